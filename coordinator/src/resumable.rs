//! One job in one process, with a store: run again, it goes on where it stopped.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use shorproof_proto::{JobState, Packer, v1};
use shorproof_shared::{Candidate, JobId, JobOptions};

use crate::embedded::Resources;
use crate::keeper::{Keeper, Resume};
use crate::metrics::Metrics;
use crate::store::Store;
use crate::{Error, Location};

const POLL: Duration = Duration::from_millis(5);

pub struct Request<'a> {
    pub store: &'a Path,
    pub options: JobOptions,
    /// Whether the user chose the seed. A run with a random one resumes whichever was stored.
    pub is_seeded: bool,
    pub resources: Resources,
}

/// Passes the job's results to `sink` as JSON Lines, in input order, those of earlier runs included.
///
/// The job is the stored one with the same list and options, if there is one. A longer timeout
/// retries what was undecided. When `stop` is raised, the finished results are passed on.
pub fn run(
    candidates: impl Iterator<Item = io::Result<Candidate>>,
    request: &Request,
    stop: &AtomicBool,
    sink: &mut dyn FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let metrics = Metrics::new();
    let store = Store::open(
        &Location::File(request.store.into()),
        metrics.store_seconds.clone(),
    )?;
    let term = store.stand_for_election()?.ok_or(Error::Deposed)?;
    let (sender, outputs) = crossbeam_channel::unbounded();
    let engine = request
        .resources
        .start_engine(move |output| drop(sender.send(output)))?;
    let (keeper, thread) =
        Keeper::start(term, engine.clone(), outputs, Resume::OnRequest, metrics)?;

    let mut wanted = v1::ResultsRequest {
        wait: true,
        ..Default::default()
    };
    let followed = open_job(&keeper, candidates, request, stop).and_then(|job| {
        let Some(job) = job else { return Ok(true) };
        wanted.job = job;
        follow(&keeper, &mut wanted, stop, sink)
    });
    engine.stop();
    let saved = thread
        .join()
        .map_err(|_| io::Error::other("the store's thread failed"))?;
    if !followed? {
        (wanted.wait, wanted.skip_unfinished) = (false, true);
        follow(&keeper, &mut wanted, &AtomicBool::new(false), sink)?;
    }
    Ok(saved?)
}

/// Nothing if `stop` was raised before the list was stored.
fn open_job(
    keeper: &Keeper,
    candidates: impl Iterator<Item = io::Result<Candidate>>,
    request: &Request,
    stop: &AtomicBool,
) -> io::Result<Option<JobId>> {
    let options = &request.options;
    let batches = Packer(candidates).map(|batch| match stop.load(Ordering::Relaxed) {
        true => Err(Error::stopping()),
        false => Ok(batch?),
    });
    let submitted = keeper.submit_keyed("prove", options, batches, |upload| {
        let mut key = upload.content_key();
        if request.is_seeded {
            key.extend(options.method.seed.to_le_bytes());
        }
        Some(key)
    });
    let stored = match submitted {
        Err(_) if stop.load(Ordering::Relaxed) => return Ok(None),
        submitted => submitted?,
    };
    let was_cancelled = stored.state == JobState::Cancelled;
    if options.timeout > stored.options.timeout || was_cancelled {
        let changes = v1::Options {
            timeout_seconds: Some(options.timeout.as_secs_f64()),
            ..Default::default()
        };
        keeper.cancel(stored.job)?;
        keeper.retry(stored.job, changes)?;
    }
    Ok(Some(stored.job))
}

/// Returns whether it came to the end before `stop` was raised.
fn follow(
    keeper: &Keeper,
    wanted: &mut v1::ResultsRequest,
    stop: &AtomicBool,
    sink: &mut dyn FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<bool> {
    let mut news = keeper.news.clone();
    while !stop.load(Ordering::Relaxed) {
        let trouble = news.borrow_and_update().clone();
        let next = keeper.instalment(wanted)?;
        sink(&next.page.jsonl)?;
        wanted.from = next.page.next;
        if next.last {
            return Ok(true);
        }
        if next.page.indices.is_empty() {
            trouble.map_or(Ok(()), Err)?;
            while !news
                .has_changed()
                .map_err(|_| io::Error::other("the scheduler failed"))?
                && !stop.load(Ordering::Relaxed)
            {
                thread::sleep(POLL);
            }
        }
    }
    Ok(false)
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
