//! What a store keeps through `kill -9` and a full disk.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use shorproof_testing::inside_own_namespaces;

use super::start_as;
use crate::servers::{Server, coordinator, eventually, worker};
use crate::support::{run, shorproof};

#[test]
fn prove_resumes_after_kill_9() {
    let folder = tempfile::tempdir().unwrap();
    let prove = || {
        let mut prove = shorproof(&[
            "prove",
            "1000303",
            "2^200..2^200+12000",
            "--store",
            "progress.db",
            "--threads",
            "1",
        ]);
        prove.args(["--format", "jsonl"]).current_dir(&folder);
        prove
    };
    let mut child = prove().stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let before: Vec<_> = lines.by_ref().take(2000).map(Result::unwrap).collect();
    child.kill().and_then(|()| child.wait()).unwrap();

    // A new job would draw a new seed, and so another base for the first one's Shor split.
    assert!(before.iter().any(|line| line.contains("\"measurement\"")));
    let after = run(&mut prove(), "").exits(0);
    assert!(after.stdout.lines().take(2000).eq(&before));
    assert_eq!(after.stdout.lines().count(), 12_002);
    run(&mut shorproof(&["verify", "-"]), &after.stdout).exits(0);
    assert!(run(&mut prove(), "").exits(0).stdout == after.stdout);
}

#[test]
fn a_longer_timeout_takes_up_what_was_undecided() {
    let folder = tempfile::tempdir().unwrap();
    let prove = |timeout| {
        let mut prove = shorproof(&[
            "prove",
            "2^400+181",
            "--store",
            "progress.db",
            "--timeout",
            timeout,
        ]);
        run(prove.current_dir(&folder), "")
    };
    assert!(prove("1us").exits(1).stdout.contains("undecided"));
    assert!(prove("5m").exits(0).stdout.contains("prime"));
}

#[test]
fn a_full_disk_is_a_clear_error_and_then_a_pause() {
    if !inside_own_namespaces() {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let disk = folder.path().to_str().unwrap();
    run(
        Command::new("mount").args(["-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]),
        "",
    )
    .exits(0);
    let filler = folder.path().join("filler");
    let fill = || fs::write(&filler, vec![0; 8 << 20]).unwrap_err();
    let list = ["10^18..10^18+60000", "--factoring", "classical"];

    let mut prove = shorproof(&["prove", "--store", &format!("{disk}/alone.db")]);
    prove.args(list);
    fs::write(&filler, vec![0; 7 << 20]).unwrap();
    let refused = run(&mut prove, "").exits(2);
    assert!(
        refused.stderr.contains("disk is full"),
        "{}",
        refused.stderr
    );
    fs::remove_file(&filler).unwrap();
    let expected = run(&mut prove, "").exits(0).stdout;
    fs::remove_file(folder.path().join("alone.db")).unwrap();

    let start = || start_as("active", &mut coordinator(&format!("{disk}/cluster.db")));
    let head = start();
    let client = |head: &Server, args: &[&str]| {
        run(
            shorproof(args).args(["--coordinator", &head.url("grpc")]),
            "",
        )
    };
    let submit = [&["submit"][..], &list].concat();
    let job = client(&head, &submit).exits(0).stdout.trim().to_owned();
    fill();
    assert!(
        client(&head, &submit)
            .exits(2)
            .stderr
            .contains("disk is full")
    );
    let first_worker = Server::spawn(&mut worker(&head.url("grpc")));
    eventually("the pause", || {
        client(&head, &["status", &job])
            .stdout
            .contains("paused: the store's disk is full")
            .then_some(())
    });

    drop((head, first_worker));
    let head = start();
    assert_eq!(client(&head, &["jobs"]).exits(0).stdout.lines().count(), 1);
    let _worker = Server::spawn(&mut worker(&head.url("grpc")));
    head.event("paused");
    fs::remove_file(&filler).unwrap();
    assert!(client(&head, &["results", &job, "--wait"]).exits(0).stdout == expected);
    run(Command::new("umount").args(["--lazy", disk]), "").exits(0);
}

#[test]
fn factor_and_explain_use_a_store_only_when_told_to() {
    let folder = tempfile::tempdir().unwrap();
    let (own, other) = (folder.path().join("own.db"), folder.path().join("other.db"));
    for command in ["factor", "explain"] {
        let output = |words: &[&str]| {
            let mut call = shorproof(&[command, "36796213", "--format=jsonl"]);
            run(call.args(words).env("SHORPROOF_STORE", &other), "")
                .exits(0)
                .stdout
        };
        // Without a seed, only a store gives the same measurements twice.
        let stored = ["--store", own.to_str().unwrap()];
        assert_eq!(output(&stored), output(&stored));
        assert_ne!(output(&[]), output(&stored));
    }
    assert!(!other.exists());
}
