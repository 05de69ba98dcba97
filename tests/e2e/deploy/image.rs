//! The image, and the compose file.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde_json::Value;
use shorproof_testing::Sandbox;

use super::container::{Container, Mount};
use super::node::{Node, USER, assemble_image};
use super::{BY_SHOR, assert_decided, items, list, output, repository, text};
use crate::servers::Server;
use crate::support::{program, run};

#[test]
fn the_image_proves_a_list_as_its_user_on_a_read_only_root() {
    let Some(buildah) = program("buildah") else {
        return;
    };
    let Some(sandbox) = Sandbox::new() else {
        return;
    };
    let Some(stage) = assemble_image() else {
        return;
    };
    let storage = tempfile::tempdir().unwrap();
    let buildah = |line: &str| {
        let mut command = sandbox.command(&buildah);
        command.arg("--root").arg(storage.path().join("root"));
        command.arg("--runroot").arg(storage.path().join("run"));
        output(
            command
                .arg("--storage-driver=vfs")
                .args(line.split_whitespace()),
        )
    };
    let (stage, deploy) = (stage.path().display(), repository("deploy"));
    buildah(&format!(
        "bud --isolation=chroot --pull-never --build-context=build={stage} --tag=shorproof {deploy}"
    ));
    let image: Value = serde_json::from_str(&buildah("inspect shorproof")).unwrap();
    let config = &image["OCIv1"]["config"];
    assert_eq!(config["User"], USER);
    assert_eq!(config["WorkingDir"], "/data");
    buildah("from --pull-never --name=container shorproof");
    let root = buildah("mount container");
    let root = Path::new(root.trim());
    assert!(!root.join("bin").exists(), "it has no shell");
    // A new volume takes its owner from here.
    assert_eq!(fs::metadata(root.join("data")).unwrap().uid(), 65532);

    let container = Container::new(root, USER, &[]);
    let entrypoint: Vec<_> = items(&config["Entrypoint"]).iter().map(text).collect();
    let shorproof =
        |args: &[&str], stdin: &str| run(container.command(&entrypoint).args(args), stdin);
    let list = list(100);
    let proved = shorproof(
        &[&["prove", "--format=jsonl"], &BY_SHOR[..]].concat(),
        &list,
    )
    .exits(0);
    assert_decided(&list, &proved.records());
    shorproof(&["verify", "-"], &proved.stdout).exits(0);
    let refused = shorproof(&["prove", "7", "--store=progress.db"], "").exits(2);
    assert!(refused.stderr.contains("progress.db"), "{}", refused.stderr);
}

#[test]
fn the_compose_files_services_prove_a_list() {
    let Some(compose) = program("docker-compose") else {
        return;
    };
    let Some(mut node) = Node::new() else { return };
    let mut compose = node.sandbox.command(compose);
    compose.args(["--file", &repository("deploy/compose.yaml")]);
    compose.args(["config", "--format=json"]);
    let project = output(compose.env("SHORPROOF_TOKEN", "sesame"));
    let project: Value = serde_json::from_str(&project).unwrap();

    let mut start = |name: &str| {
        let service = &project["services"][name];
        let volumes = items(&service["volumes"]).iter().map(|volume| Mount {
            source: node.volume(text(&volume["source"])),
            target: text(&volume["target"]).into(),
            read_only: false,
        });
        let scratch = items(&service["tmpfs"]).iter().map(|tmpfs| Mount {
            source: node.volume(&format!("{name}-tmpfs")),
            target: text(tmpfs).split(':').next().unwrap().into(),
            read_only: false,
        });
        let mounts = volumes.chain(scratch).collect();
        let (mut container, address) = node.container(USER, mounts);
        node.name(name, &address);
        for (variable, value) in service["environment"].as_object().unwrap() {
            container
                .variables
                .push((variable.clone(), text(value).into()));
        }
        let mut command = container.command(&["shorproof"]);
        let process = Server::spawn(command.args(items(&service["command"]).iter().map(text)));
        (process, container, address)
    };
    // The workers start first, and wait until the coordinator's name resolves.
    let workers = [start("worker"), start("worker")];
    let (_coordinator, container, _) = start("coordinator");
    for (worker, _, address) in &workers {
        let offered = &worker.event("joined")["shard_address"];
        assert_eq!(*offered, format!("http://{address}:50052"));
    }
    let list = list(100);
    let proved = run(
        &mut container.command(&["shorproof", "prove", "--format=jsonl"]),
        &list,
    );
    assert_decided(&list, &proved.exits(0).records());

    // With no --listen, a worker on another machine must not offer its loopback port.
    let alone = Server::spawn(&mut workers[0].1.command(&["shorproof", "worker"]));
    assert_eq!(alone.event("joined")["shard_address"], Value::Null);
}
