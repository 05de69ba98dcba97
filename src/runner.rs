//! Where a list runs: in this process, with or without a store, or on a cluster.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use shorproof_coordinator::embedded::{self, Resources};
use shorproof_prover::drop_confirmed_hints;
use shorproof_shared::checker::abbreviate;
use shorproof_shared::{Candidate, JobOptions, Record};
use shorproof_worker::executor::usable_memory;

use crate::options::ThreadsArg;
use crate::output::note;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct RunnerArgs {
    #[command(flatten)]
    threads: ThreadsArg,
}

impl RunnerArgs {
    /// Passes every record to `sink`, in input order. Returns whether Ctrl-C cut the list short.
    pub fn run(
        &self,
        list: impl Iterator<Item = anyhow::Result<Candidate>> + Send + 'static,
        options: JobOptions,
        sink: &mut dyn FnMut(Vec<Record>) -> io::Result<()>,
    ) -> anyhow::Result<bool> {
        ctrlc::set_handler(|| {
            // The second Ctrl-C does not wait for output that may be blocked.
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(crate::output::INTERRUPTED.into());
            }
        })?;
        let list =
            list.map(|candidate| candidate.map_err(|error| io::Error::other(format!("{error:#}"))));
        let resources = Resources {
            threads: self.threads.count(),
            memory: usable_memory(),
        };
        let mut unconfirmed = options.method.hints.clone();
        let sink = &mut |records: Vec<Record>| {
            records
                .iter()
                .for_each(|record| drop_confirmed_hints(&mut unconfirmed, record));
            sink(records)
        };
        embedded::run(list, options, resources, &INTERRUPTED, sink)?;
        let interrupted = INTERRUPTED.load(Ordering::Relaxed);
        for hint in unconfirmed.iter().filter(|_| !interrupted) {
            note(&format!(
                "shorproof: the hint {} was ignored: it divides no candidate, nor N−1 or N+1 for any prime in a proof",
                abbreviate(hint)
            ));
        }
        Ok(interrupted)
    }
}
