//! Where a list runs: in this process, with or without a store, or on a cluster.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::bail;
use shorproof_coordinator::Location;
use shorproof_coordinator::stored::StoredRun;
use shorproof_engine::local::{self, Resources};
use shorproof_engine::machine::usable_memory;
use shorproof_proto::jobs;
use shorproof_prover::drop_confirmed_hints;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::{Annotated, Candidate, Options, Record, Tally};

use crate::connection::ClusterArgs;
use crate::options::{ThreadsArg, size};
use crate::output::{INTERRUPTED, Printer, note, read_jsonl};

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct RunnerArgs {
    #[command(flatten)]
    threads: ThreadsArg,
    /// The most that all statevectors together may take (512MiB, 8GiB) [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
    #[command(flatten)]
    cluster: ClusterArgs,
}

pub struct Store<'a> {
    pub path: &'a Path,
    pub is_seeded: bool,
}

/// Where a list's results go.
pub trait Sink {
    fn records(&mut self, records: Vec<Annotated<Record>>) -> io::Result<()>;

    /// Records that a store has already written as JSON Lines.
    fn lines(&mut self, lines: &[u8], _tally: Tally) -> io::Result<()> {
        self.records(read_jsonl(lines)?)
    }
}

impl<F: FnMut(Vec<Annotated<Record>>) -> io::Result<()>> Sink for F {
    fn records(&mut self, records: Vec<Annotated<Record>>) -> io::Result<()> {
        self(records)
    }
}

impl Sink for Printer {
    fn records(&mut self, records: Vec<Annotated<Record>>) -> io::Result<()> {
        self.write(records)
    }

    fn lines(&mut self, lines: &[u8], tally: Tally) -> io::Result<()> {
        self.write_jsonl(lines, tally)
    }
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

impl RunnerArgs {
    /// Passes every record to `sink`, in input order. Returns whether Ctrl-C cut the list short.
    pub fn run(
        &self,
        list: impl Iterator<Item = io::Result<Candidate>> + Send + 'static,
        options: Options,
        sink: &mut impl FnMut(Vec<Annotated<Record>>) -> io::Result<()>,
    ) -> anyhow::Result<bool> {
        self.run_with(None, list, options, sink)
    }

    /// As [`RunnerArgs::run`]. It also names the hints that no record bore out.
    pub fn run_with(
        &self,
        store: Option<Store>,
        list: impl Iterator<Item = io::Result<Candidate>> + Send + 'static,
        options: Options,
        sink: &mut dyn Sink,
    ) -> anyhow::Result<bool> {
        let mut unconfirmed = options.hints.clone();
        if unconfirmed.is_empty() {
            return self.deliver(store, list, options, sink);
        }
        let interrupted = self.deliver(store, list, options, &mut |records: Vec<
            Annotated<Record>,
        >| {
            records
                .iter()
                .for_each(|record| drop_confirmed_hints(&mut unconfirmed, record));
            sink.records(records)
        })?;
        for hint in unconfirmed.iter().filter(|_| !interrupted) {
            note(&format!(
                "shorproof: the hint {} was ignored: it divides no candidate, nor N−1 or N+1 for any prime in a proof",
                abbreviate(hint)
            ));
        }
        Ok(interrupted)
    }

    fn deliver(
        &self,
        store: Option<Store>,
        list: impl Iterator<Item = io::Result<Candidate>> + Send + 'static,
        options: Options,
        sink: &mut dyn Sink,
    ) -> anyhow::Result<bool> {
        let stop = interruption()?;
        match (self.cluster.client_if_named()?, store) {
            (Some(_), Some(_)) => {
                bail!("--store is for a run without --coordinator, which has its own")
            }
            (Some(client), None) => {
                let list = list.map(|candidate| candidate.map_err(anyhow::Error::from));
                let name = if options.factor { "factor" } else { "prove" };
                let on_page = |page: &jobs::Page| Ok(sink.lines(&page.jsonl, page.tally)?);
                match client
                    .stop_flag(stop.clone())
                    .prove(name, &options, list, on_page)
                {
                    Err(error) if !matches!(error.downcast_ref(), Some(jobs::Error::Stopped)) => {
                        return Err(error);
                    }
                    _ => {}
                }
            }
            (None, Some(Store { path, is_seeded })) => {
                if !matches!(
                    Location::parse(&path.to_string_lossy()),
                    Ok(Location::File(_))
                ) {
                    bail!("--store must be a file here; PostgreSQL is for `shorproof coordinator`");
                }
                let run = StoredRun::new(path.into(), is_seeded, self.resources());
                run.run(list, &options, &stop, &mut |lines, tally| {
                    sink.lines(lines, tally)
                })?;
            }
            (None, None) => {
                let on_records = &mut |records| sink.records(records);
                local::run(list, options, self.resources(), &stop, on_records)?;
            }
        }
        Ok(stop.load(Ordering::Relaxed))
    }

    fn resources(&self) -> Resources {
        Resources {
            threads: self.threads.count(),
            memory: self
                .memory
                .map_or_else(usable_memory, |limit| limit.min(usable_memory())),
        }
    }
}
