//! `shorproof order`: order finding alone, in this process, on a cluster or as an MPI job.

mod histogram;
#[cfg(feature = "mpi")]
mod mpi;
mod printer;
mod problem;
mod svg;

use std::path::PathBuf;
use std::process::ExitCode;

use shorproof_engine::order::follow;
use shorproof_shared::run::{self, OrderProblem};

use self::printer::ShotPrinter;
use self::problem::ProblemArgs;
use crate::interruption::{interrupted_status, interruption};
use crate::options::FormatArg;
use crate::output::note;
use crate::runner::PlaceArgs;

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
    #[command(flatten)]
    place: PlaceArgs,
}

impl Args {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        #[cfg(feature = "mpi")]
        if mpi::is_launched() {
            return mpi::run(&self);
        }
        #[cfg(not(feature = "mpi"))]
        refuse_mpi_launch()?;

        let problem = self.problem.read(self.problem.seed())?;
        let (mut runner, stop) = (self.place.runner(None)?, interruption()?);
        let mut printer = self.printer(&problem)?;
        let measure = |sink: run::ShotSink| runner.measure(&problem, &stop, sink);
        let (cut, status) = match follow(&problem, &stop, measure, |shots| printer.add(shots)) {
            Ok(_) => ("", 0),
            Err(run::Error::OutOfTime) => ("Time ran out. ", 1),
            Err(run::Error::Stopped) => ("Interrupted. ", interrupted_status()),
            Err(error) => return Err(error.into()),
        };
        printer.finish(cut)?;
        if status == 1 {
            note(TOO_LATE);
        }
        Ok(ExitCode::from(status))
    }

    fn printer<'a>(&self, problem: &'a OrderProblem) -> anyhow::Result<ShotPrinter<'a>> {
        ShotPrinter::new(problem, self.format.format, self.svg.as_deref())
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
