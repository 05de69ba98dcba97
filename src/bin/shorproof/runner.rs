//! Where a command runs: in this process, with or without a store, or on a cluster.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, bail};
use shorproof::{Options, Prover};
use shorproof_coordinator::Location;
use shorproof_formats::record::unpack;
use shorproof_prover::drop_confirmed_hints;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::run::{Batch, Runner};
use shorproof_shared::{Annotated, Candidate};

use crate::check::Checker;
use crate::connection::ClusterArgs;
use crate::job::JobArgs;
use crate::options::{ThreadsArg, size};
use crate::output::{INTERRUPTED, note};

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct PlaceArgs {
    #[command(flatten)]
    pub threads: ThreadsArg,
    /// The most that all statevectors together may take (512MiB, 8GiB) [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
    #[command(flatten)]
    pub cluster: ClusterArgs,
}

#[derive(clap::Args)]
pub struct RunnerArgs {
    /// Pass each record through the independent checker before it is written
    #[arg(long, help_heading = "Running")]
    check: bool,
    /// Keep progress in this file, and resume from it when the same list is run again
    #[arg(long, value_name = "FILE", help_heading = "Running")]
    store: Option<PathBuf>,
    #[command(flatten)]
    place: PlaceArgs,
}

/// A flag that Ctrl-C raises. A process may ask for it once.
pub fn interruption() -> anyhow::Result<Arc<AtomicBool>> {
    let flag = Arc::<AtomicBool>::default();
    let raised = flag.clone();
    ctrlc::set_handler(move || {
        // The second Ctrl-C does not wait for input or output that may be blocked.
        if raised.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    })?;
    Ok(flag)
}

impl PlaceArgs {
    /// `store` is a file, and whether a run with any seed may be resumed from it.
    pub fn runner(&self, store: Option<(&PathBuf, bool)>) -> anyhow::Result<Box<dyn Runner>> {
        let prover = Prover::default()
            .threads(self.threads.count())
            .memory(self.memory.unwrap_or(u64::MAX));
        Ok(match (self.cluster.if_named()?, store) {
            (Some(_), Some(_)) => {
                bail!("--store is for a run without --coordinator, which has its own")
            }
            (Some(cluster), None) => prover
                .coordinator(cluster)
                .runner()
                .context("--coordinator")?,
            (None, Some((path, any_seed))) => match Location::parse(&path.to_string_lossy()) {
                Ok(Location::File(_)) => {
                    crate::logging::show_warnings();
                    prover.store(path, any_seed).runner()?
                }
                _ => {
                    bail!("--store must be a file here; PostgreSQL is for `shorproof coordinator`")
                }
            },
            (None, None) => prover.runner()?,
        })
    }
}

impl RunnerArgs {
    /// Passes every record to `sink`, in input order, and names the hints that none bore out.
    /// Returns whether Ctrl-C cut the list short.
    pub fn run(
        &self,
        list: impl Iterator<Item = io::Result<Annotated<Candidate>>> + Send + 'static,
        (job, options): (&JobArgs, &Options),
        mut sink: impl FnMut(Batch) -> io::Result<()>,
    ) -> anyhow::Result<bool> {
        let store = self.store.as_ref().map(|path| (path, !job.is_seeded()));
        let (mut runner, stop) = (self.place.runner(store)?, interruption()?);
        let mut unconfirmed = options.hints.clone();
        let checker = self
            .check
            .then(|| Checker::new(self.place.threads.count()))
            .transpose()?;
        runner.prove(Box::new(list), options, &stop, &mut |mut batch| {
            if let Some(checker) = &checker {
                batch = checker.check(batch)?;
            }
            if unconfirmed.is_empty() {
                return sink(batch);
            }
            let records = unpack(batch)?;
            for record in &records {
                drop_confirmed_hints(&mut unconfirmed, record);
            }
            sink(Batch::Records(records))
        })?;
        let interrupted = stop.load(Ordering::Relaxed);
        for hint in unconfirmed.iter().filter(|_| !interrupted) {
            note(&format!(
                "shorproof: the hint {} was ignored: it divides no candidate, nor N−1 or N+1 for any prime in a proof",
                abbreviate(hint)
            ));
        }
        Ok(interrupted)
    }
}
