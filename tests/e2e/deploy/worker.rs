//! The worker, as a supervisor sees it.

use std::process::Command;
use std::thread;

use shorproof_testing::Sandbox;

use super::{curl, output, total};
use crate::servers::{Cluster, Server, worker};
use crate::support::{BINARY, program, run, shorproof};

#[test]
fn a_worker_that_cannot_start_says_why() {
    for (options, complaint) in [
        ("--coordinator=localhost", "is not a URL"),
        ("--listen=0.0.0.0:0", "needs a token"),
        ("--advertise=node7", "needs --listen"),
        ("--listen=0 --advertise=0.0.0.0", "names no machine"),
        ("--memory=lots", "such as 512MiB"),
    ] {
        let mut command = shorproof(&["worker"]);
        command.env("SHORPROOF_COORDINATOR", "http://127.0.0.1:1");
        let ran = run(command.args(options.split(' ')), "").exits(2);
        assert!(ran.stderr.contains(complaint), "{}", ran.stderr);
    }
}

#[test]
fn a_worker_with_the_wrong_token_gives_up() {
    let cluster = Cluster::start_with(&[], &[("SHORPROOF_TOKEN", "sesame")]);
    let ran = run(worker(&cluster.grpc).env("SHORPROOF_TOKEN", "barley"), "").exits(2);
    assert!(ran.stderr.contains("token is missing or wrong") && !ran.stderr.contains("barley"));
}

#[test]
fn a_worker_without_a_coordinator_is_alive_but_not_ready_and_leaves_on_sigterm() {
    let Some(program) = program("curl") else {
        return;
    };
    let cluster = Cluster::start(&[]);
    let mut worker = cluster.worker(&["--http=127.0.0.1:0"]);
    let http = worker.url("http");
    let probe = |path: &str| {
        run(
            &mut curl(Command::new(&program), &format!("{http}{path}")),
            "",
        )
    };
    probe("/readyz").exits(0);
    drop(cluster);
    worker.event("waiting for a coordinator");
    probe("/healthz").exits(0);
    assert!(probe("/readyz").stderr.contains("503"));
    worker.signal("TERM");
    assert_eq!(worker.wait(), Some(0));
}

/// A cgroup's limits are only files, so a folder stands in for one.
#[test]
fn a_worker_takes_its_threads_and_memory_from_its_cgroup() {
    let Some(sandbox) = Sandbox::new() else {
        return;
    };
    let cores = thread::available_parallelism().unwrap().get();
    for (quota, threads) in [(100_000, 1), (150_000, cores.min(2))] {
        let script = format!(
            "mount -t tmpfs limits /sys/fs/cgroup; cd /sys/fs/cgroup
             echo 'cpu memory' > cgroup.controllers; echo '{quota} 100000' > cpu.max
             echo {limit} > memory.max; echo 0 > memory.current; echo 'anon 0' > memory.stat
             echo '0::/' > cgroup; echo '1 0 0:1 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw' > mountinfo
             for file in cgroup mountinfo; do mount --bind $file /proc/$$/$file; done
             exec {BINARY} worker --coordinator=http://127.0.0.1:1 --http=0",
            limit = 512 << 20
        );
        let worker = Server::spawn(sandbox.command("sh").args(["-ec", &script]));
        let url = format!("{}/metrics", worker.url("http"));
        let scrape = output(&mut curl(sandbox.command("curl"), &url));
        assert_eq!(total(&scrape, "shorproof_worker_threads"), threads as f64);
        let memory = total(&scrape, "shorproof_worker_memory_bytes");
        assert_eq!(memory, f64::from((512 - 32 - 64) << 20));
    }
}
