//! Shots as an MPI job: each rank holds one shard, and the first reports.

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use anyhow::ensure;
use bytesize::ByteSize;
use shorproof_shared::{BYTES_PER_AMPLITUDE, Circuit};
use shorproof_simulator::{Layout, Mpi, Partition, Shard};

use super::Args;
use super::problem::Problem;
use super::report::Report;
use crate::output::note;
use crate::{CANNOT_RUN, is_closed_pipe};

/// What Open MPI's `mpirun`, PMIx (`srun --mpi=pmix`) and PMI (MPICH, Intel MPI) tell a rank.
const LAUNCHER_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];

pub fn is_launched() -> bool {
    LAUNCHER_VARIABLES
        .iter()
        .any(|name| std::env::var_os(name).is_some())
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut mpi = Mpi::join()?;
    let problem = prepare(args, &mpi);
    let report = match &problem {
        Ok(problem) if mpi.rank() == 0 => args.report(problem).map(Some),
        Ok(_) => Ok(None),
        Err(error) => Err(anyhow::anyhow!("{error:#}")),
    };
    // Of the ranks that cannot start, only the first says why, and before any other can end the job.
    let first_to_fail = mpi.least(report.as_ref().map_or(mpi.rank() as u64, |_| u64::MAX));
    match (&problem, report) {
        (Ok(problem), Ok(report)) if first_to_fail == u64::MAX => {
            if let Err(error) = shoot(args, problem, &mut mpi, report) {
                if !is_closed_pipe(&error) {
                    note(&format!("shorproof: rank {}: {error:#}", mpi.rank()));
                }
                mpi.abort(CANNOT_RUN);
            }
            return Ok(ExitCode::SUCCESS);
        }
        (_, Err(error)) if first_to_fail == mpi.rank() as u64 => {
            note(&format!("shorproof: {error:#}"))
        }
        _ => {}
    }
    Ok(ExitCode::from(CANNOT_RUN))
}

/// Every rank takes part in the same collective calls before any can fail.
fn prepare(args: &Args, mpi: &Mpi) -> anyhow::Result<Problem> {
    let seed = mpi.least(args.problem.seed());
    let (allowed, source) = args.allowance(mpi.count_here());
    let (problem, ranks) = (args.problem.read_with_seed(seed)?, mpi.count() as u64);
    ensure!(
        args.cluster.client_if_named()?.is_none(),
        "an MPI job holds the register itself; leave out --coordinator"
    );
    ensure!(
        problem.circuit == Circuit::Semiclassical,
        "the textbook circuit cannot be divided into shards"
    );
    ensure!(
        problem
            .shards
            .is_none_or(|shards| u64::from(shards) == ranks),
        "--shards must be left out, or match the {ranks} ranks of this MPI job"
    );
    let share = problem.modulus.div_ceil(ranks) * BYTES_PER_AMPLITUDE;
    ensure!(
        share <= allowed,
        "{}, which is {} on each of {ranks} ranks, and {source} {} for rank {}",
        problem.needs(),
        ByteSize(share),
        ByteSize(allowed),
        mpi.rank()
    );
    Ok(problem)
}

fn shoot(
    args: &Args,
    problem: &Problem,
    mpi: &mut Mpi,
    mut report: Option<Report>,
) -> anyhow::Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.threads.count());
    pool.build_global()?;
    let (partition, rank) = (Partition::even(problem.modulus, mpi.count()), mpi.rank());
    // The launcher handles Ctrl-C, by ending every rank.
    let running = AtomicBool::new(false);
    for number in 0..problem.shots {
        let shard = Shard::new(&partition, rank, mpi)?;
        let shot = problem.shoot(Layout::Member(shard), number, &running)?;
        if let Some(report) = &mut report {
            report.add(&[shot])?;
        }
    }
    report.map_or(Ok(()), |report| report.finish(false))
}
