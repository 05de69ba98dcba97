//! `shorproof order`: order finding alone, in this process, on a cluster or as an MPI job.

mod cluster;
mod histogram;
mod local;
#[cfg(feature = "mpi")]
mod mpi;
mod problem;
mod report;
mod svg;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use shorproof_engine::machine::usable_memory;

use self::problem::{Problem, ProblemArgs};
use self::report::Report;
use crate::connection::ClusterArgs;
use crate::options::{FormatArg, ThreadsArg, size};
use crate::output::{INTERRUPTED, note};
use crate::runner::interruption;

const TOO_LATE: &str = "shorproof: time ran out; a longer --timeout may help";

const EXAMPLES: &str = "\
Examples:
  shorproof order 21 --base 2
  shorproof order 21 --base 2 --shots 1000 --svg histogram.svg
  shorproof order 3233 --circuit textbook --format jsonl
  shorproof order 16777213*16777199 --circuit short
  shorproof order 4093*4099 --shards 4 --seed 1
  shorproof order 2^28-57 --coordinator http://127.0.0.1:50051
  mpirun -n 4 shorproof order 2^28-57     (built with --features mpi)";

/// Find the order of a base on the simulator, and show the measurements
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    format: FormatArg,
    /// Draw the histogram of the measurements in this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// The most that this process's statevectors may take (512MiB, 8GiB) [default: what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
    #[command(flatten)]
    threads: ThreadsArg,
    #[command(flatten)]
    cluster: ClusterArgs,
}

impl Args {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        #[cfg(feature = "mpi")]
        if mpi::is_launched() {
            return mpi::run(&self);
        }
        #[cfg(not(feature = "mpi"))]
        refuse_mpi_launch()?;

        let problem = self.problem.read()?;
        match self.cluster.client_if_named()? {
            Some(client) => self.follow(&problem, |stop, report| {
                cluster::run(client.stop_flag(stop), &problem, report)
            }),
            None => {
                let plan = local::Plan::new(&problem, self.allowance(1), self.threads.count())?;
                self.follow(&problem, |stop, report| {
                    plan.run(self.threads.count(), &stop, report)
                })
            }
        }
    }

    /// Reports what `shoot` measures, up to its end, the timeout or Ctrl-C.
    fn follow(
        &self,
        problem: &Problem,
        shoot: impl FnOnce(Arc<AtomicBool>, &mut Report) -> anyhow::Result<()>,
    ) -> anyhow::Result<ExitCode> {
        let (stop, mut report) = (interruption()?, self.report(problem)?);
        let is_late = deadline(problem, stop.clone());
        let ended = shoot(stop.clone(), &mut report);
        let (cut, status) = match ended {
            Ok(()) => ("", 0),
            Err(_) if is_late() => ("Time ran out. ", 1),
            Err(_) if stop.load(Ordering::Relaxed) => ("Interrupted. ", INTERRUPTED),
            Err(error) => return Err(error),
        };
        report.finish(cut)?;
        if status == 1 {
            note(TOO_LATE);
        }
        Ok(ExitCode::from(status))
    }

    fn report<'a>(&self, problem: &'a Problem) -> anyhow::Result<Report<'a>> {
        Report::new(problem, self.format.format, self.svg.as_deref())
    }

    /// The bytes for each of the `processes` that share this machine, and what sets that limit.
    fn allowance(&self, processes: usize) -> (u64, &'static str) {
        let free = usable_memory() / processes as u64;
        match self.memory {
            Some(limit) if limit <= free => (limit, "--memory allows"),
            _ => (free, "this machine has"),
        }
    }
}

/// Raises the flag at the problem's timeout, and returns a test of whether that has come.
fn deadline(problem: &Problem, stop: Arc<AtomicBool>) -> impl Fn() -> bool + use<> {
    let (started, timeout) = (Instant::now(), problem.timeout);
    if let Some(timeout) = timeout {
        std::thread::spawn(move || {
            std::thread::sleep(timeout);
            stop.store(true, Ordering::Relaxed);
        });
    }
    move || timeout.is_some_and(|timeout| started.elapsed() >= timeout)
}

/// Each rank would otherwise hold the whole register, and print the same shots.
#[cfg(not(feature = "mpi"))]
fn refuse_mpi_launch() -> anyhow::Result<()> {
    let has_peers = |name| std::env::var(name).is_ok_and(|ranks| ranks != "1");
    anyhow::ensure!(
        !has_peers("OMPI_COMM_WORLD_SIZE"),
        "this is one rank of an MPI job, but shorproof was built without `--features mpi`"
    );
    Ok(())
}
