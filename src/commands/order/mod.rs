//! `shorproof order`: order finding alone, in this process, on a cluster or as an MPI job.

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

use shorproof_proto::v1::OrderRequest;
use shorproof_shared::Circuit;
use shorproof_worker::executor::usable_memory;

use self::problem::{Problem, ProblemArgs};
use self::report::Report;
use crate::connection::ClusterArgs;
use crate::options::{FormatArg, ThreadsArg, size};
use crate::output::INTERRUPTED;
use crate::runner::interruption;

const EXAMPLES: &str = "\
Examples:
  shorproof order 21 --base 2
  shorproof order 21 --base 2 --shots 1000 --svg histogram.svg
  shorproof order 3233 --circuit textbook --format jsonl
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
                let mut client = client.stop_flag(stop);
                client.order(request(&problem), |shot| report.add(&[shot]))
            }),
            None => {
                let plan = local::Plan::new(&problem, self.allowance(1))?;
                self.follow(&problem, |stop, report| {
                    plan.run(self.threads.count(), &stop, report)
                })
            }
        }
    }

    /// Reports what `shoot` measures, up to its end or to Ctrl-C.
    fn follow(
        &self,
        problem: &Problem,
        shoot: impl FnOnce(Arc<AtomicBool>, &mut Report) -> anyhow::Result<()>,
    ) -> anyhow::Result<ExitCode> {
        let (stop, mut report) = (interruption()?, self.report(problem)?);
        let ended = shoot(stop.clone(), &mut report);
        let interrupted = stop.load(Ordering::Relaxed);
        if !interrupted {
            ended?;
        }
        report.finish(interrupted)?;
        Ok(ExitCode::from(if interrupted { INTERRUPTED } else { 0 }))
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

fn request(problem: &Problem) -> OrderRequest {
    OrderRequest {
        modulus: problem.modulus,
        base: Some(problem.base),
        textbook: problem.circuit == Circuit::Textbook,
        seed: problem.seed,
        first: 0,
        shots: problem.shots,
        shards: problem.shards,
    }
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
