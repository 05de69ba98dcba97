//! What the keeper knows of the open jobs: what was fed, what came back, and what is stored.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::time::{Duration, Instant};

use shorproof_engine::Engine;
use shorproof_engine::scheduler::{Event, Output};
use shorproof_shared::{JobId, JobState};
use tokio::sync::watch;

use super::Resume;
use super::open_job::OpenJob;
use crate::Error;
use crate::metrics::Metrics;
use crate::store::{Commit, Damage, Entry, JobCommit, JobRow, Term};

/// Results gather for this long, so that they share rows and a sync to disk.
const COMMIT_DELAY: Duration = Duration::from_millis(50);

/// The candidates in memory for all jobs together, beyond a feed for each.
const WINDOW: usize = 200_000;

/// A job with no more than this many in memory is always fed, so that hard ones do not stall it.
const SMALLEST_WINDOW: usize = 256;

pub struct Ledger {
    term: Term,
    engine: Engine,
    metrics: Metrics,
    news: watch::Sender<Option<Error>>,
    jobs: BTreeMap<JobId, OpenJob>,
    /// Jobs whose rows may have changed since the scheduler was told of them.
    unsettled: BTreeSet<JobId>,
    /// Jobs that came to the end of their lists with a wrong tally, and those repaired for that.
    miscounted: BTreeSet<JobId>,
    recounted: BTreeSet<JobId>,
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
        let (findings, log_length) = term.findings()?;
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
            miscounted: BTreeSet::new(),
            recounted: BTreeSet::new(),
            findings: Vec::new(),
            log_length,
            commit_due: None,
            sealed: None,
            has_rubbish: true,
        })
    }

    pub fn take(&mut self, output: Output) {
        match output {
            Output::Wants { job, .. } if let Some(job) = self.jobs.get_mut(&job) => {
                job.ask_for_feed()
            }
            Output::Results { job, records } if let Some(job) = self.jobs.get_mut(&job) => {
                job.take(records);
                let delay = if job.is_answered() {
                    Duration::ZERO
                } else {
                    COMMIT_DELAY
                };
                self.commit_within(delay);
            }
            Output::Store(finding) => {
                self.findings
                    .push(Entry::new(&finding, &mut self.log_length));
                self.commit_within(COMMIT_DELAY);
            }
            _ => {}
        }
    }

    fn commit_within(&mut self, delay: Duration) {
        let due = Instant::now() + delay;
        self.commit_due = Some(self.commit_due.map_or(due, |earlier| earlier.min(due)));
    }

    /// When [`Ledger::advance`] next has something to do.
    pub fn next_due(&self) -> Option<Instant> {
        let window = self.window();
        let is_behind = self.sealed.is_some()
            || self.has_rubbish
            || !self.unsettled.is_empty()
            || !self.miscounted.is_empty()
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
        self.recount()?;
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

    /// As [`Term::repair`]. A job that was amiss starts again from its rows.
    pub fn repair(&mut self, job: JobId) -> Result<bool, Error> {
        let was_amiss = self.change(job, |term| term.repair(job));
        if was_amiss != Ok(false) {
            self.close(job, "repaired");
        }
        was_amiss
    }

    /// A job whose tally is wrong twice running ends, so that no damage keeps it running for ever.
    fn recount(&mut self) -> Result<(), Error> {
        while let Some(&job) = self.miscounted.first() {
            if self.recounted.contains(&job) || !succeeded(self.repair(job))? {
                let damage = Damage(format!("job {job}'s results do not add up"));
                succeeded(self.change(job, |term| term.end_damaged(job, damage)))?;
            }
            self.miscounted.remove(&job);
            self.recounted.insert(job);
        }
        Ok(())
    }

    /// Opens or closes each unsettled job in the scheduler, as its row says.
    fn settle(&mut self) -> Result<(), Error> {
        while let Some(&job) = self.unsettled.first() {
            match self.term.store().job_row(job) {
                Ok(Ok(row)) if row.status.state != JobState::Running => {
                    self.recounted.remove(&job);
                    self.close(job, row.status.state.name())
                }
                Ok(Ok(_)) if self.jobs.contains_key(&job) => {}
                Ok(Ok(row)) => self.start(row)?,
                Ok(Err(Damage(damage))) => {
                    tracing::error!(job, damage, "a job is damaged");
                    self.close(job, "damaged");
                }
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

    fn start(&mut self, row: JobRow) -> Result<(), Error> {
        let job = row.status.job;
        match self.term.store().hints(job)? {
            Ok(hints) => {
                tracing::info!(job, candidates = row.status.candidates, "job opened");
                let options = row.status.options.clone().hints(hints);
                self.engine.send(Event::Open { job, options });
                self.jobs.insert(job, OpenJob::new(row));
            }
            Err(damage) => {
                self.term.end_damaged(job, damage)?;
                self.news.send_modify(|_| ());
            }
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
            self.sealed = Some(Commit {
                jobs: self.jobs.values_mut().filter_map(OpenJob::seal).collect(),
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
        let jobs = self
            .sealed
            .take()
            .into_iter()
            .flat_map(|commit| commit.jobs);
        for JobCommit { row, added, .. } in jobs {
            let (job, state) = (row.status.job, row.status.state);
            self.metrics.count_verdicts(added);
            if state != JobState::Running {
                self.recounted.remove(&job);
                self.close(job, state.name());
            } else if self.jobs.get(&job).is_some_and(OpenJob::is_spent) {
                self.miscounted.insert(job);
                self.close(job, "miscounted");
            }
        }
        self.news.send_modify(|_| ());
        Ok(())
    }

    /// Reads one stored run for each job that has room. One job's trouble holds up no other.
    fn feed(&mut self) -> Result<(), Error> {
        let (window, mut outcome, mut any_ended) = (self.window(), Ok(()), false);
        for job in self.jobs.values_mut().filter(|job| job.is_hungry(window)) {
            match job.next_feed(self.term.store()) {
                Ok(Some(feed)) => self.engine.send(feed),
                Ok(None) => any_ended |= job.is_answered(),
                Err(error @ Error::Unavailable(_)) => return Err(error),
                Err(error) => outcome = Err(error),
            }
        }
        if any_ended {
            self.commit_within(Duration::ZERO);
        }
        outcome
    }
}

/// An error only if it is the whole store's, and not one job's.
fn succeeded<T>(outcome: Result<T, Error>) -> Result<bool, Error> {
    match outcome {
        Err(error @ (Error::Unavailable(_) | Error::Deposed | Error::Full(_))) => Err(error),
        outcome => Ok(outcome.is_ok()),
    }
}
