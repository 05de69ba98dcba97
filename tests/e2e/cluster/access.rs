//! The token and TLS.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use shorproof_testing::{Postgres, free_port};

use super::start_as;
use crate::servers::{Cluster, Server, coordinator, worker};
use crate::support::{program, run, shorproof};

const TOKEN: &str = "a-token-that-no-log-may-hold";

/// A self-signed certificate for 127.0.0.1, and its key.
pub fn certificate(folder: &Path, name: &str) -> Option<(PathBuf, PathBuf)> {
    let (chain, key) = (
        folder.join(format!("{name}.crt")),
        folder.join(format!("{name}.key")),
    );
    let options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
                   -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    let mut openssl = Command::new(program("openssl")?);
    openssl
        .args(options.split(' '))
        .arg("-out")
        .arg(&chain)
        .arg("-keyout")
        .arg(&key);
    run(&mut openssl, "").exits(0);
    Some((chain, key))
}

/// The HTTP status, or 000 if there was no answer.
fn http_status(url: &str, options: &[&str]) -> String {
    let mut curl = Command::new("curl");
    curl.args([
        "--silent",
        "--noproxy",
        "*",
        "--output",
        "/dev/null",
        "--write-out",
        "%{http_code}",
        url,
    ]);
    run(curl.args(options), "").stdout
}

#[test]
fn everything_but_the_probes_needs_the_token() {
    let (Some(grpcurl), Some(_)) = (program("grpcurl"), program("curl")) else {
        return;
    };
    let cluster = Cluster::start_with(&[], &[("SHORPROOF_TOKEN", TOKEN)]);
    let member = cluster.worker(&["--http", "0"]);
    cluster.run(&["prove", "97"], "").exits(0);

    for command in ["jobs", "submit", "worker"] {
        let refused = run(
            cluster.command(&[command]).env("SHORPROOF_TOKEN", "wrong"),
            "7",
        )
        .exits(2);
        assert!(
            refused.stderr.contains("the token is missing or wrong"),
            "{refused:?}"
        );
    }
    let bearer = format!("Authorization: Bearer {TOKEN}");
    for base in [&cluster.http, &member.url("http")] {
        let status = |path: &str, options| http_status(&format!("{base}{path}"), options);
        assert_eq!(
            [status("/healthz", &[]), status("/readyz", &[])],
            ["200"; 2]
        );
        assert_eq!(status("/metrics", &[]), "401");
        assert_eq!(status("/metrics", &["--header", &bearer]), "200");
    }
    let protos = Path::new(env!("CARGO_MANIFEST_DIR")).join("proto/proto/shorproof/v1");
    let mut pull = Command::new(&grpcurl);
    pull.arg("-import-path")
        .arg(protos)
        .args(["-proto", "shards.proto", "-plaintext"]);
    pull.args([
        member.url("shards").trim_start_matches("http://"),
        "shorproof.v1.Shards/Pull",
    ]);
    let mut reflect = Command::new(&grpcurl);
    reflect.args([
        "-plaintext",
        cluster.grpc.trim_start_matches("http://"),
        "list",
    ]);
    for mut call in [pull, reflect] {
        let refused = run(&mut call, "");
        assert!(refused.stderr.contains("Unauthenticated"), "{refused:?}");
    }
}

#[test]
fn a_server_without_a_token_stays_on_loopback() {
    let folder = tempfile::tempdir().unwrap();
    for option in ["--listen", "--http"] {
        let mut open = coordinator("store.db");
        let refused = run(open.args([option, "0.0.0.0:0"]).current_dir(&folder), "").exits(2);
        assert!(refused.stderr.contains("needs a token"), "{refused:?}");
    }
}

#[test]
fn an_absent_coordinator_is_named() {
    let url = format!("http://127.0.0.1:{}", free_port());
    let failed = run(&mut shorproof(&["jobs", "--coordinator", &url]), "").exits(2);
    assert!(
        failed
            .stderr
            .contains(&format!("cannot reach a coordinator: {url}")),
        "{failed:?}"
    );
}

#[test]
fn every_link_speaks_tls_and_no_secret_reaches_a_log() {
    let folder = tempfile::tempdir().unwrap();
    let certificates = certificate(folder.path(), "ours").zip(certificate(folder.path(), "other"));
    let Some(((chain, key), (stranger, _))) = certificates.filter(|_| program("curl").is_some())
    else {
        return;
    };
    let Some(database) = Postgres::start_with_tls(&chain, &key) else {
        return;
    };
    let store = |authority: &Path| {
        format!(
            "{}?sslmode=verify-full&sslrootcert={}",
            database.url(),
            authority.display()
        )
    };
    let (token_file, store_file) = (folder.path().join("token"), folder.path().join("store"));
    fs::write(&token_file, format!("{TOKEN}\n")).unwrap();
    fs::write(&store_file, store(&chain)).unwrap();
    let variables = [
        ("SHORPROOF_TOKEN_FILE", &*token_file),
        ("SHORPROOF_TLS_CERT", &chain),
        ("SHORPROOF_TLS_KEY", &key),
        ("SHORPROOF_TLS_CA", &chain),
        ("SHORPROOF_LOG_LEVEL", Path::new("debug")),
    ];

    let head = start_as(
        "active",
        coordinator("unused")
            .arg("--store-file")
            .arg(&store_file)
            .envs(variables),
    );
    let url = head.url("grpc");
    let members = [(); 2].map(|()| Server::spawn(worker(&url).envs(variables)));
    assert!(members.iter().all(|member| {
        member.event("joined")["shard_address"]
            .as_str()
            .unwrap()
            .starts_with("https://")
    }));
    let order = ["order", "1000003", "--seed", "3", "--format", "jsonl"];
    let sharded = run(
        shorproof(&order)
            .args(["--shards", "2", "--coordinator", &url])
            .envs(variables),
        "",
    );
    assert_eq!(
        sharded.exits(0).stdout,
        run(&mut shorproof(&order), "").stdout
    );

    let probe = format!("{}/readyz", head.url("http"));
    assert_eq!(
        http_status(&probe, &["--cacert", chain.to_str().unwrap()]),
        "200"
    );
    assert_eq!(http_status(&probe.replace("https", "http"), &[]), "000");
    let mut wary = shorproof(&["jobs", "--coordinator", &url, "--reconnect-timeout", "0s"]);
    let refused = run(wary.envs(variables).arg("--tls-ca").arg(&stranger), "").exits(2);
    assert!(refused.stderr.contains("certificate"), "{refused:?}");

    let mut logs = head.log() + &members[0].log() + &members[1].log();
    let wrong_password =
        store(&chain).replace(Postgres::PASSWORD, &format!("{}8", Postgres::PASSWORD));
    for (store, cause) in [
        (store(&stranger), "certificate"),
        (wrong_password, "password authentication failed"),
        (format!("{}?nonsense=1", database.url()), "nonsense"),
        (
            database.url().replace("postgres://", "mysql://"),
            "postgres://",
        ),
    ] {
        let refused = run(&mut coordinator(&store), "").exits(2);
        assert!(refused.stderr.contains(cause), "{refused:?}");
        logs += &refused.stderr;
    }
    assert!(
        !logs.contains(TOKEN) && !logs.contains(Postgres::PASSWORD),
        "{logs}"
    );
}
