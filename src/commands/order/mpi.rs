//! Shots as an MPI job: each rank holds one shard, and the first reports.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::ensure;
use bytesize::ByteSize;
use shorproof_simulator::{Layout, Mpi, Partition, Shard};

use super::problem::{CircuitArg, Problem};
use super::report::Report;
use super::{Args, TOO_LATE, deadline};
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
        Ok((problem, _)) if mpi.rank() == 0 => args.report(problem).map(Some),
        Ok(_) => Ok(None),
        Err(error) => Err(anyhow::anyhow!("{error:#}")),
    };
    // Of the ranks that cannot start, only the first says why, and before any other can end the job.
    let first_to_fail = mpi.least(report.as_ref().map_or(mpi.rank() as u64, |_| u64::MAX));
    match (&problem, report) {
        (Ok((problem, bytes)), Ok(report)) if first_to_fail == u64::MAX => {
            if let Err(error) = shoot(args, problem, *bytes, &mut mpi, report) {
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

/// The problem, and the bytes of its state on all ranks together.
///
/// Every rank takes part in the same collective calls before any can fail.
fn prepare(args: &Args, mpi: &Mpi) -> anyhow::Result<(Problem, u64)> {
    let seed = mpi.least(args.problem.seed());
    let (allowed, source) = args.allowance(mpi.count_here());
    let least_allowed = mpi.least(allowed);
    let (problem, ranks) = (args.problem.read_with_seed(seed)?, mpi.count() as u64);
    ensure!(
        args.cluster.client_if_named()?.is_none(),
        "an MPI job holds the register itself; leave out --coordinator"
    );
    ensure!(
        problem.circuit != CircuitArg::Textbook,
        "the textbook circuit cannot be divided into shards"
    );
    ensure!(
        problem
            .shards
            .is_none_or(|shards| u64::from(shards) == ranks),
        "--shards must be left out, or match the {ranks} ranks of this MPI job"
    );
    let bytes = problem.bytes(
        least_allowed.saturating_mul(ranks),
        ranks as u32,
        args.threads.count(),
    )?;
    let share = bytes.div_ceil(ranks);
    ensure!(
        share <= allowed || problem.is_sparse,
        "{}, which is {} on each of {ranks} ranks, and {source} {} for rank {}{}",
        problem.needs(),
        ByteSize(share),
        ByteSize(allowed),
        mpi.rank(),
        problem.advice()
    );
    Ok((problem, bytes))
}

fn shoot(
    args: &Args,
    problem: &Problem,
    bytes: u64,
    mpi: &mut Mpi,
    mut report: Option<Report>,
) -> anyhow::Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(args.threads.count());
    pool.build_global()?;
    let (partition, rank) = (Partition::even(problem.modulus, mpi.count()), mpi.rank());
    // The launcher handles Ctrl-C, by ending every rank.
    let stop = Arc::<AtomicBool>::default();
    let (is_late, mut found) = (deadline(problem, stop.clone()), problem.cumulative());
    for number in 0..problem.shots {
        let shard = Shard::new(&partition, rank, mpi)?;
        let shot = problem.shoot(bytes, Layout::Member(shard), number, &stop);
        if shot.is_err() && is_late() {
            note(TOO_LATE);
            mpi.abort(1);
        }
        // Every rank has the measurement, so all stop at the same shot.
        let shot = found.add(shot?);
        if let Some(report) = &mut report {
            report.add(&[shot])?;
        }
        if problem.until_order && found.order.is_some() {
            break;
        }
    }
    report.map_or(Ok(()), |report| report.finish(""))
}
