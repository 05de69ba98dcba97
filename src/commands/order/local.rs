//! Shots in this process.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::ensure;
use bytesize::ByteSize;
use rayon::prelude::*;
use shorproof_shared::Shot;
use shorproof_simulator::{Layout, Partition};

use super::problem::Problem;
use super::report::Report;

/// Each shard is a thread with a channel to every other.
const MAX_SHARDS: u32 = 256;

/// Small registers gain little from threads, so several run side by side within this many more bytes.
const SPARE_BYTES: u64 = 32 << 20;

/// Shots are reported in batches of about this much work to a thread.
const BATCH_TIME: Duration = Duration::from_millis(20);
const MAX_BATCH: u128 = 2048;

/// A problem that fits this machine.
pub struct Plan<'a> {
    problem: &'a Problem,
    partition: Option<Partition>,
    bytes: u64,
    most_at_once: u64,
}

impl<'a> Plan<'a> {
    pub fn new(
        problem: &'a Problem,
        (allowed, source): (u64, &str),
        threads: usize,
    ) -> anyhow::Result<Self> {
        let (bytes, shards) = (
            problem.bytes(allowed, 1, threads)?,
            problem.shards.unwrap_or(1),
        );
        ensure!(
            bytes <= allowed || problem.is_sparse,
            "{}, and {source} {}{}",
            problem.needs(),
            ByteSize(allowed),
            problem.advice()
        );
        ensure!(
            shards <= MAX_SHARDS,
            "one process holds at most {MAX_SHARDS} shards; more need --coordinator or MPI"
        );
        Ok(Self {
            problem,
            partition: (shards > 1).then(|| Partition::even(problem.modulus, shards as usize)),
            bytes,
            most_at_once: (allowed.min(bytes + SPARE_BYTES) / bytes).max(1),
        })
    }

    pub fn run(
        &self,
        threads: usize,
        stop: &AtomicBool,
        report: &mut Report,
    ) -> anyhow::Result<()> {
        let (problem, pool) = (self.problem, rayon::ThreadPoolBuilder::new());
        pool.num_threads(threads).build_global()?;
        if self.partition.is_some() || problem.until_order {
            for number in 0..problem.shots {
                let layout = self
                    .partition
                    .as_ref()
                    .map_or(Layout::Whole, Layout::InProcess);
                report.add(&[problem.shoot(self.bytes, layout, number, stop)?])?;
                if report.is_done() {
                    break;
                }
            }
            return Ok(());
        }
        let lanes = self.most_at_once.min(threads as u64) as u32;
        let batch = (BATCH_TIME.as_nanos() / problem.shot_time(self.bytes).as_nanos().max(1))
            .clamp(1, MAX_BATCH) as u32;
        let shoot = |numbers: Range<u32>| -> anyhow::Result<Vec<Shot>> {
            let shots =
                numbers.map(|number| problem.shoot(self.bytes, Layout::Whole, number, stop));
            shots.collect()
        };
        let mut done = 0;
        while done < problem.shots {
            let count = (problem.shots - done).min(lanes * batch);
            let edge =
                |lane: u32| done + (u64::from(count) * u64::from(lane) / u64::from(lanes)) as u32;
            let batches = (0..lanes).into_par_iter();
            let batches: Vec<_> = batches
                .map(|lane| shoot(edge(lane)..edge(lane + 1)))
                .collect();
            for shots in batches {
                report.add(&shots?)?;
            }
            done += count;
        }
        Ok(())
    }
}
