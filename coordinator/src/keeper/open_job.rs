//! One job between the store and the scheduler.

use std::collections::HashSet;
use std::mem;
use std::ops::Range;

use shorproof_engine::scheduler::Event;
use shorproof_shared::{Annotated, JobState, Record};

use crate::Error;
use crate::store::{JobCommit, JobRow, Store, unreadable};

pub struct OpenJob {
    /// With what is stored or sealed.
    row: JobRow,
    /// The next index to read.
    cursor: u64,
    wants_feed: bool,
    /// Fed and not answered. Only an answer to one of these counts, so none counts twice.
    outstanding: HashSet<u64>,
    answers: Vec<(u64, Annotated<Record>)>,
    /// The entries of its list that cannot be read.
    damaged: Vec<Range<u64>>,
}

impl OpenJob {
    pub fn new(row: JobRow) -> Self {
        Self {
            row,
            cursor: 0,
            wants_feed: false,
            outstanding: HashSet::new(),
            answers: Vec::new(),
            damaged: Vec::new(),
        }
    }

    pub fn ask_for_feed(&mut self) {
        self.wants_feed = true;
    }

    pub fn is_hungry(&self, window: usize) -> bool {
        self.wants_feed && !self.is_read() && self.held() <= window
    }

    fn held(&self) -> usize {
        self.outstanding.len() + self.answers.len()
    }

    fn is_read(&self) -> bool {
        self.cursor >= self.row.status.candidates
    }

    pub fn is_answered(&self) -> bool {
        self.is_read() && self.outstanding.is_empty()
    }

    /// Whether all its answers are sealed, and no more will come.
    pub fn is_spent(&self) -> bool {
        self.is_answered() && self.answers.is_empty()
    }

    /// Nothing for a part of the list that is finished or damaged.
    pub fn next_feed(&mut self, store: &Store) -> Result<Option<Event>, Error> {
        let run = store.unfinished(&self.row.status, self.cursor)?;
        let read = mem::replace(&mut self.cursor, run.next)..run.next;
        let candidates = run.candidates.unwrap_or_else(|| {
            self.damaged.push(read);
            Vec::new()
        });
        if candidates.is_empty() {
            return Ok(None);
        }
        self.wants_feed = false;
        self.outstanding
            .extend(candidates.iter().map(|(index, _)| index));
        let status = &self.row.status;
        Ok(Some(Event::Feed {
            job: status.job,
            candidates,
            remaining: status
                .candidates
                .saturating_sub(status.tally.total() + self.held() as u64),
        }))
    }

    pub fn take(&mut self, mut records: Vec<(u64, Annotated<Record>)>) {
        records.retain(|(index, _)| self.outstanding.remove(index));
        self.answers.append(&mut records);
    }

    /// Its new results, and its end if that has come. With a wrong tally it does not end.
    pub fn seal(&mut self) -> Option<JobCommit> {
        if self.answers.is_empty() && !self.is_answered() {
            return None;
        }
        let mut commit = JobCommit::new(self.row.clone(), mem::take(&mut self.answers));
        let (row, job) = (&mut commit.row, self.row.status.job);
        if self.is_answered() && !self.damaged.is_empty() {
            row.end_damaged(unreadable(job, &self.damaged));
        } else if self.is_answered() && row.status.tally.total() == row.status.candidates {
            row.end(JobState::Done);
        }
        self.row = row.clone();
        Some(commit)
    }
}
