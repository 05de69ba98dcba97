//! One register on several threads, workers or MPI ranks.

mod gangs;
mod relay;

use std::process::Command;
use std::sync::Arc;

use serde_json::Value;
use shorproof_simulator::Schedule;

use self::relay::Wire;
use crate::order::shots;
use crate::servers::Cluster;
use crate::support::{BINARY, Ran, program, run};

const COUNTS: [u64; 5] = [1, 2, 3, 5, 8];

/// Fewer amplitudes than shards; one tile; many tiles; the least table; one of several regions.
const PROBLEMS: [&str; 5] = [
    "5 --shots 3 --seed 1",
    "3233 --shots 3 --seed 2",
    "1022117 --shots 1 --seed 3",
    "21 --circuit short --seed 4",
    "65521*65519 --circuit short --seed 5",
];

#[track_caller]
fn shots_on(cluster: &Cluster, words: &str) -> Vec<Value> {
    shots(&format!("{words} --coordinator {}", cluster.grpc))
}

#[test]
fn one_seed_gives_the_same_measurements_in_process_and_over_grpc() {
    let cluster = Cluster::start(&[]);
    let workers = [(); 8].map(|()| cluster.worker(&["--log-level", "debug"]));
    for problem in PROBLEMS {
        let expected = shots(problem);
        for count in COUNTS {
            let words = format!("{problem} --shards {count}");
            assert_eq!(shots(&words), expected, "{words}");
            assert_eq!(shots_on(&cluster, &words), expected, "{words}");
        }
    }
    let started = workers
        .iter()
        .flat_map(|worker| worker.events("shard started"));
    let mut sizes: Vec<_> = started
        .filter_map(|shard| shard["members"].as_u64())
        .collect();
    sizes.sort_unstable();
    sizes.dedup();
    assert_eq!(sizes, COUNTS[1..]);
}

#[test]
fn a_cluster_gives_the_same_long_runs_and_textbook_shots() {
    let cluster = Cluster::start(&[]);
    let _workers = [(); 2].map(|()| cluster.worker(&[]));
    for problem in ["21 --shots 2100", "21 --shots 5 --circuit textbook"] {
        let words = format!("{problem} --seed 4");
        assert!(shots_on(&cluster, &words) == shots(&words), "{words}");
    }
}

/// `order` as a job of Open MPI on this machine alone, or a skip.
fn mpirun(ranks: u64, words: &str) -> Option<Ran> {
    if !cfg!(feature = "mpi") {
        shorproof_testing::announce_skip("it needs --features mpi");
        return None;
    }
    let mut command = Command::new(program("mpirun")?);
    command
        .args(["--allow-run-as-root", "--oversubscribe", "--timeout", "120"])
        .args(["--mca", "pml", "ob1", "--mca", "btl", "self,vader"])
        .args([
            "--mca",
            "oob_tcp_if_include",
            "lo",
            "-n",
            &ranks.to_string(),
        ])
        .args([BINARY, "order", "--threads", "1", "--format", "jsonl"]);
    Some(run(command.args(words.split(' ')), ""))
}

#[test]
fn one_seed_gives_the_same_measurements_over_mpi() {
    let [tiny, _, large, tiny_short, short] = PROBLEMS;
    let jobs = COUNTS.map(|ranks| (ranks, large)).into_iter();
    for (ranks, problem) in jobs.chain([(8, tiny), (2, tiny_short), (3, short)]) {
        let Some(ran) = mpirun(ranks, problem) else {
            return;
        };
        assert_eq!(ran.exits(0).records(), shots(problem), "{ranks} ranks");
    }
}

#[test]
fn mpi_ranks_agree_on_a_random_seed_and_pool_their_memory() {
    let words = "1009*1013 --base 2 --shots 12 --memory 4MiB";
    let Some(ran) = mpirun(4, words) else {
        return;
    };
    let records = ran.exits(0).records();
    assert_eq!(records.len(), 12);
    assert!(records.iter().any(|shot| shot["order"] == "11592"));

    let refused = mpirun(3, words).unwrap().exits(2).stderr;
    let reason = "5.2 MiB on each of 3 ranks, and --memory allows 4.0 MiB";
    assert_eq!(refused.matches(reason).count(), 1, "{refused}");
}

#[test]
fn only_amplitudes_cross_the_wire() {
    let (cluster, wire) = (Cluster::start(&[]), Arc::<Wire>::default());
    let _workers = [(); 5].map(|()| wire.worker(&cluster, &[]));
    for count in [2, 3, 5] {
        let (before, mut amplitude_rounds) = (wire.bytes(), 0);
        for modulus in [2_205_221, 2_989_441] {
            shots_on(
                &cluster,
                &format!("{modulus} --shards {count} --seed {count}"),
            );
            amplitude_rounds += modulus * u64::from(Schedule::new(modulus).dense);
        }
        let bytes = (wire.bytes() - before) * count;
        let bytes = bytes as f64 / (amplitude_rounds * (count - 1)) as f64;
        println!("{count} shards: {bytes:.3}·(K−1)/K bytes per amplitude per dense round");
        assert!((7.5..=8.1).contains(&bytes), "{bytes}");
    }
}
