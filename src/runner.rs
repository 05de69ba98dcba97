//! Where a list runs: in this process, with or without a store, or on a cluster.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::bail;
use shorproof_coordinator::embedded::{self, Resources};
use shorproof_coordinator::{Location, resumable};
use shorproof_proto::client;
use shorproof_prover::drop_confirmed_hints;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::{Candidate, JobOptions, Record};
use shorproof_worker::executor::usable_memory;

use crate::connection::ClusterArgs;
use crate::options::{ThreadsArg, size};
use crate::output::{INTERRUPTED, note, read_jsonl};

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
        options: JobOptions,
        sink: &mut dyn FnMut(Vec<Record>) -> io::Result<()>,
    ) -> anyhow::Result<bool> {
        self.run_with(None, list, options, sink)
    }

    pub fn run_with(
        &self,
        store: Option<Store>,
        list: impl Iterator<Item = io::Result<Candidate>> + Send + 'static,
        options: JobOptions,
        sink: &mut dyn FnMut(Vec<Record>) -> io::Result<()>,
    ) -> anyhow::Result<bool> {
        let stop = interruption()?;
        let mut unconfirmed = options.method.hints.clone();
        let sink = &mut |records: Vec<Record>| {
            if !unconfirmed.is_empty() {
                records
                    .iter()
                    .for_each(|record| drop_confirmed_hints(&mut unconfirmed, record));
            }
            sink(records)
        };
        match (self.cluster.client_if_named()?, store) {
            (Some(_), Some(_)) => {
                bail!("--store is for a run without --coordinator, which has its own")
            }
            (Some(client), None) => {
                let list = list.map(|candidate| candidate.map_err(anyhow::Error::from));
                let name = if options.factor { "factor" } else { "prove" };
                let on_page = |page: &client::Page| Ok(sink(read_jsonl(&page.jsonl)?)?);
                match client
                    .stop_flag(stop.clone())
                    .prove(name, &options, list, on_page)
                {
                    Err(error) if !matches!(error.downcast_ref(), Some(client::Error::Stopped)) => {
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
                let request = resumable::Request {
                    store: path,
                    options,
                    is_seeded,
                    resources: self.resources(),
                };
                let on_page = &mut |lines: &[u8]| sink(read_jsonl(lines)?);
                resumable::run(list, &request, &stop, on_page)?;
            }
            (None, None) => embedded::run(list, options, self.resources(), &stop, sink)?,
        }
        let interrupted = stop.load(Ordering::Relaxed);
        for hint in unconfirmed.iter().filter(|_| !interrupted) {
            note(&format!(
                "shorproof: the hint {} was ignored: it divides no candidate, nor N−1 or N+1 for any prime in a proof",
                abbreviate(hint)
            ));
        }
        Ok(interrupted)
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
