//! What the keeper knows of the open jobs: what was fed, what came back, and what is stored.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::mem;
use std::time::{Duration, Instant};

use shorproof_shared::JobState;
use shorproof_shared::{Annotated, JobId, Record, Tally};
use tokio::sync::watch;

use super::Resume;
use crate::Error;
use crate::metrics::Metrics;
use crate::store::{Commit, Entry, JobCommit, Term};
use shorproof_engine::Engine;
use shorproof_engine::scheduler::{Event, Output};

/// Results gather for this long, so that they share rows and a sync to disk.
const COMMIT_DELAY: Duration = Duration::from_millis(50);

/// The candidates in memory for all jobs together, beyond a feed for each.
const WINDOW: usize = 200_000;

/// A job with no more than this many in memory is always fed, so that hard ones do not stall it.
const SMALLEST_WINDOW: usize = 256;

struct OpenJob {
    /// Of what is stored or sealed.
    tally: Tally,
    /// The next index to read, and how many candidates from there on have no result.
    cursor: u64,
    unfed: u64,
    wants_feed: bool,
    /// Fed and not answered. Only an answer to one of these counts, so none counts twice.
    outstanding: HashSet<u64>,
    answers: Vec<(u64, Annotated<Record>)>,
}

impl OpenJob {
    fn is_answered(&self) -> bool {
        self.unfed == 0 && self.outstanding.is_empty()
    }

    fn is_hungry(&self, window: usize) -> bool {
        self.wants_feed && self.unfed > 0 && self.outstanding.len() + self.answers.len() <= window
    }
}

pub struct Ledger {
    term: Term,
    engine: Engine,
    metrics: Metrics,
    news: watch::Sender<Option<Error>>,
    jobs: BTreeMap<JobId, OpenJob>,
    /// Jobs whose rows may have changed since the scheduler was told of them.
    unsettled: BTreeSet<JobId>,
    findings: Vec<Entry>,
    log_length: u64,
    commit_due: Option<Instant>,
    /// A commit that may or may not have happened. It is repeated as it is until it has.
    sealed: Option<Commit>,
    has_rubbish: bool,
}

impl Ledger {
    pub fn open(
        term: Term,
        engine: Engine,
        resume: Resume,
        metrics: Metrics,
        news: watch::Sender<Option<Error>>,
    ) -> Result<Self, Error> {
        match term.abandon_uploads() {
            // A full store is still worth opening, to read from.
            Ok(()) | Err(Error::Full(_)) => {}
            Err(error) => return Err(error),
        }
        let (findings, log_length) = term.store().findings()?;
        engine.send(Event::Recall(findings));
        let unsettled = match resume {
            Resume::All => term.store().running_jobs()?.into_iter().collect(),
            Resume::OnRequest => BTreeSet::new(),
        };
        Ok(Self {
            term,
            engine,
            metrics,
            news,
            jobs: BTreeMap::new(),
            unsettled,
            findings: Vec::new(),
            log_length,
            commit_due: None,
            sealed: None,
            has_rubbish: true,
        })
    }

    pub fn take(&mut self, output: Output) {
        let delay = match output {
            Output::Wants { job, .. } => {
                self.jobs.entry(job).and_modify(|job| job.wants_feed = true);
                return;
            }
            Output::Results { job, mut records } => {
                let Some(job) = self.jobs.get_mut(&job) else {
                    return;
                };
                records.retain(|(index, _)| job.outstanding.remove(index));
                job.answers.append(&mut records);
                if job.is_answered() {
                    Duration::ZERO
                } else {
                    COMMIT_DELAY
                }
            }
            Output::Store(finding) => {
                self.findings
                    .push(Entry::new(&finding, &mut self.log_length));
                COMMIT_DELAY
            }
            _ => return,
        };
        let due = Instant::now() + delay;
        self.commit_due = Some(self.commit_due.map_or(due, |earlier| earlier.min(due)));
    }

    /// When [`Ledger::advance`] next has something to do.
    pub fn next_due(&self) -> Option<Instant> {
        let window = self.window();
        let is_behind = self.sealed.is_some()
            || self.has_rubbish
            || !self.unsettled.is_empty()
            || self.jobs.values().any(|job| job.is_hungry(window));
        is_behind.then(Instant::now).or(self.commit_due)
    }

    fn window(&self) -> usize {
        (WINDOW / self.jobs.len().max(1)).max(SMALLEST_WINDOW)
    }

    /// Does a bounded share of what is due, and publishes whether the store works.
    pub fn advance(&mut self) -> Result<(), Error> {
        let outcome = self.try_advance();
        let trouble = outcome.clone().err();
        if *self.news.borrow() != trouble {
            match &trouble {
                Some(error) => tracing::error!(%error, "paused"),
                None => tracing::info!("resumed"),
            }
            self.news.send_replace(trouble);
        }
        outcome
    }

    fn try_advance(&mut self) -> Result<(), Error> {
        self.settle()?;
        if self.sealed.is_some() || self.commit_due.is_some_and(|due| due <= Instant::now()) {
            self.commit()?;
        }
        if self.has_rubbish {
            self.has_rubbish = self.term.purge_some()?;
        }
        self.feed()
    }

    pub fn change<T>(
        &mut self,
        job: JobId,
        change: impl FnOnce(&Term) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.commit()?;
        // Even a change that fails may have been committed.
        self.unsettled.insert(job);
        let outcome = change(&self.term);
        self.news.send_modify(|_| ());
        outcome
    }

    /// Opens or closes each unsettled job in the scheduler, as its row says.
    fn settle(&mut self) -> Result<(), Error> {
        while let Some(&job) = self.unsettled.first() {
            match self.term.store().job_with_hints(job) {
                Ok(status) if status.state == JobState::Running => {
                    self.jobs.entry(job).or_insert_with(|| {
                        tracing::info!(job, candidates = status.candidates, "job opened");
                        let options = status.options;
                        self.engine.send(Event::Open { job, options });
                        OpenJob {
                            tally: status.tally,
                            cursor: 0,
                            unfed: status.candidates.saturating_sub(status.tally.total()),
                            wants_feed: false,
                            outstanding: HashSet::new(),
                            answers: Vec::new(),
                        }
                    });
                }
                Ok(status) => self.close(job, status.state.name()),
                Err(Error::NoSuchJob(_)) => {
                    self.close(job, "deleted");
                    self.has_rubbish = true;
                }
                Err(error) => return Err(error),
            }
            self.unsettled.remove(&job);
        }
        Ok(())
    }

    fn close(&mut self, job: JobId, state: &str) {
        if self.jobs.remove(&job).is_some() {
            tracing::info!(job, state, "job closed");
            self.engine.send(Event::Close { job });
        }
    }

    /// Stores everything that has come back.
    pub fn commit(&mut self) -> Result<(), Error> {
        self.settle()?;
        self.write_sealed()?;
        if self.commit_due.take().is_some() {
            let answered = self
                .jobs
                .iter_mut()
                .filter(|(_, job)| !job.answers.is_empty());
            let jobs = answered.map(|(&id, job)| {
                let commit = JobCommit::new(id, job.tally, mem::take(&mut job.answers));
                job.tally = commit.tally;
                commit
            });
            self.sealed = Some(Commit {
                jobs: jobs.collect(),
                findings: mem::take(&mut self.findings),
            });
        }
        self.write_sealed()
    }

    fn write_sealed(&mut self) -> Result<(), Error> {
        let Some(commit) = &self.sealed else {
            return Ok(());
        };
        self.term.commit(commit)?;
        for JobCommit { job, added, .. } in self
            .sealed
            .take()
            .into_iter()
            .flat_map(|commit| commit.jobs)
        {
            self.metrics.count_verdicts(added);
            if self
                .jobs
                .get(&job)
                .is_some_and(|job| job.is_answered() && job.answers.is_empty())
            {
                self.close(job, JobState::Done.name());
            }
        }
        self.news.send_modify(|_| ());
        Ok(())
    }

    /// Reads one stored run for each job that has room. One job's damaged list holds up no other.
    fn feed(&mut self) -> Result<(), Error> {
        let (window, mut outcome) = (self.window(), Ok(()));
        for (&id, job) in self
            .jobs
            .iter_mut()
            .filter(|(_, job)| job.is_hungry(window))
        {
            let missing = || Error::damaged(format!("part of job {id}'s list is missing"));
            let read = self.term.store().unfinished(id, job.cursor);
            let run = match read.and_then(|run| run.ok_or_else(missing)) {
                Ok(run) => run,
                Err(error @ Error::Unavailable(_)) => return Err(error),
                Err(error) => {
                    outcome = Err(error);
                    continue;
                }
            };
            job.cursor = run.next;
            if !run.candidates.is_empty() {
                job.wants_feed = false;
                job.unfed = job.unfed.saturating_sub(run.candidates.len() as u64);
                job.outstanding
                    .extend(run.candidates.iter().map(|(index, _)| index));
                self.engine.send(Event::Feed {
                    job: id,
                    candidates: run.candidates,
                    remaining: job.unfed,
                });
            }
        }
        outcome
    }
}
