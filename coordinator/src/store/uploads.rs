//! Lists on their way into the store.

use std::ops::Range;

use prost::Message;
use ring::digest::{Context, SHA256, digest};
use shorproof_engine::scheduler::FEED;
use shorproof_formats::{excerpt, printable};
use shorproof_proto::{Batches, wire};
use shorproof_shared::limits::MAX_JOB_CANDIDATES;
use shorproof_shared::{CircuitChoice, Hints, JobId, JobState, JobStatus, Options};

use super::Term;
use super::jobs::{JobRow, hide, read_hints, write_hints};
use super::lists::{self, Run};
use super::sql::{Connection, insert_new, now_ms, parameters};
use crate::Error;

const MAX_NAME_BYTES: usize = 1024;

const MOST_READINGS: usize = 10;

/// What makes two uploads one job.
#[derive(Clone)]
pub enum Key {
    /// A user's text. An empty one is no key.
    Named(String),
    /// The list and the options, but for seed and timeout, and then these bytes.
    Content(Vec<u8>),
}

impl Key {
    /// As [`JobRow::identity`].
    fn with(&self, content: Context) -> Option<[Vec<u8>; 2]> {
        let content = content.finish().as_ref().to_vec();
        let key = match self {
            Self::Named(text) if text.is_empty() => return None,
            Self::Named(text) => text.clone().into_bytes(),
            Self::Content(suffix) => [&content[..], suffix].concat(),
        };
        Some([digest(&SHA256, &key).as_ref().to_vec(), content])
    }
}

/// A list that is being stored. No one sees its job before [`Upload::finish`].
///
/// The last batch waits in memory, so a short list takes one transaction.
pub struct Upload {
    term: Term,
    key: Key,
    status: JobStatus,
    /// Until the job has its row.
    hints: Option<Hints>,
    hint_bytes: usize,
    unwritten: Vec<(Range<u64>, Vec<u8>)>,
    /// Of the options alone, and with the list.
    digests: [Context; 2],
    has_ranges: bool,
}

impl Term {
    pub fn begin_upload(&self, name: &str, key: Key, options: &Options) -> Result<Upload, Error> {
        if name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(Error::Invalid(format!(
                "a job's name is at most {MAX_NAME_BYTES} bytes of printable text"
            )));
        }
        // A second try draws another seed, and may well allow more time.
        let mut identity = wire::Options {
            seed: None,
            timeout_seconds: None,
            ..options.into()
        };
        // The default counts as not named, as it was in a release that had no such option.
        if options.circuit == CircuitChoice::default() {
            identity.circuit = 0;
        }
        identity.screen.take_if(|screens| !*screens);
        let mut digest = Context::new(&SHA256);
        digest.update(&identity.encode_length_delimited_to_vec());
        let mut status = JobStatus::new(0, name.into(), JobState::Running);
        status.options = options.clone().hints(Vec::new());
        Ok(Upload {
            term: self.clone(),
            key,
            status,
            hints: Some(options.hints.clone()),
            hint_bytes: options.hints.bytes(),
            unwritten: Vec::new(),
            digests: [digest.clone(), digest],
            has_ranges: false,
        })
    }
}

impl Upload {
    /// The id of its row, or of the one that a write which failed may have made.
    pub fn job(&self) -> JobId {
        self.status.job
    }

    pub fn has_row(&self) -> bool {
        self.hints.is_none()
    }

    pub fn hint_bytes(&self) -> usize {
        self.hint_bytes
    }

    /// Takes all of the batch or none.
    pub fn append(&mut self, batch: &wire::Candidates) -> Result<(), Error> {
        if !self.unwritten.is_empty() {
            self.flush()?;
        }
        let (mut end, mut digest, mut runs) =
            (self.status.candidates, self.digests[1].clone(), Vec::new());
        let mut readings = self.status.readings.clone();
        for items in batch.items.chunks(FEED) {
            let (run, first) = (
                wire::Candidates {
                    items: items.into(),
                },
                end,
            );
            let mut identity = Vec::new();
            for item in run.decoded() {
                let item = item?;
                item.check_limits()?;
                readings.extend(reading_of(&item).filter(|_| readings.len() < MOST_READINGS));
                self.status.keeps_columns |= !item.fields.is_empty();
                let item = self.identity_of(item);
                end = end.saturating_add(item.followers).saturating_add(1);
                prost::encoding::message::encode(1, &item, &mut identity);
            }
            if end > MAX_JOB_CANDIDATES {
                return Err(Error::Invalid(format!(
                    "a job may have at most {MAX_JOB_CANDIDATES} candidates"
                )));
            }
            // Encoded lists concatenate, so the digest does not depend on the batches.
            digest.update(&identity);
            runs.push((
                first..end,
                lz4_flex::compress_prepend_size(&run.encode_to_vec()),
            ));
        }
        self.status.readings = readings;
        self.has_ranges |= end - self.status.candidates > batch.items.len() as u64;
        (self.status.candidates, self.digests[1], self.unwritten) = (end, digest, runs);
        Ok(())
    }

    /// The first release named no dialect, group, sieve or reading, and its jobs must be found again.
    fn identity_of(&self, mut item: wire::Candidate) -> wire::Candidate {
        let is_sound = || item.read_group().is_none_or(|group| group.flaw.is_none());
        if self.status.options.expect.is_none() && is_sound() {
            item.group.clear();
        }
        (item.pfgw, item.sieved_to, item.reading) = Default::default();
        item
    }

    /// Writes what waits in memory.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.write(|_, _| Ok(()))
    }

    fn write<T>(
        &mut self,
        then: impl FnOnce(&mut dyn Connection, &JobStatus) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let outcome = self.term.write("write_list", |connection| {
            if let Some(hints) = &self.hints {
                self.status.job = new_job(connection)?;
                write_hints(connection, self.status.job, hints)?;
            }
            let (job, runs) = (self.status.job, self.unwritten.iter());
            let rows = runs
                .map(|(indices, data)| *parameters![job, indices.start, indices.end, &data[..]]);
            insert_new(connection, "inputs", &rows.collect::<Vec<_>>())?;
            then(connection, &self.status)
        })?;
        (self.hints, self.unwritten) = (None, Vec::new());
        Ok(outcome)
    }

    /// The first release stored a range number by number. Where one of its jobs may have this list,
    /// this takes the digest as it did, which is slow.
    pub fn match_earlier_releases(&mut self) -> Result<(), Error> {
        let Some([key, content]) = self
            .key
            .with(self.digests[1].clone())
            .filter(|_| self.has_ranges)
        else {
            return Ok(());
        };
        let count = self.status.candidates;
        let store = self.term.store().clone();
        let others = store.with("read_job", |connection| {
            let same_key = connection.query(
                "SELECT digest FROM jobs WHERE submission = $1",
                parameters![&*key],
            )?;
            match self.key {
                Key::Content(_) if same_key.is_empty() => connection.query(
                    "SELECT digest FROM jobs WHERE candidates = $1",
                    parameters![count],
                ),
                _ => Ok(same_key),
            }
        })?;
        let others = others.into_iter().filter_map(|mut row| row.bytes().ok());
        let others = Vec::from_iter(others.filter(|other| *other != content));
        if others.is_empty() {
            return Ok(());
        }
        self.flush()?;
        let (mut digest, mut next) = (self.digests[0].clone(), 0);
        while next < count {
            let run = store.with("read_list", |connection| {
                Run::load(connection, self.job(), next)
            })?;
            let run = run.and_then(|run| Some((run.indices.end, run.items()?)));
            let items;
            (next, items) = run.ok_or_else(lists::just_stored)?;
            let items =
                (items.into_iter()).flat_map(|(_, item)| self.identity_of(item).one_by_one());
            for batch in Batches(items.map(Ok::<_, Error>)) {
                digest.update(&batch?.encode_to_vec());
            }
        }
        if others.contains(&digest.clone().finish().as_ref().to_vec()) {
            self.digests[1] = digest;
        }
        Ok(())
    }

    /// Makes the job, unless an earlier upload with this key has. Returns the one that stands.
    pub fn finish(&mut self) -> Result<JobId, Error> {
        let identity = self.key.with(self.digests[1].clone());
        self.write(|connection, status| {
            if let Some(identity) = &identity
                && let Some(earlier) = earlier_job(connection, identity)?
            {
                return restore(connection, status, earlier);
            }
            let mut row = JobRow {
                status: status.clone(),
                identity,
            };
            row.status.submitted_ms = now_ms();
            if status.candidates == 0 {
                row.end(JobState::Done);
            }
            row.replace(connection, "uploading").map(|()| status.job)
        })
    }
}

fn reading_of(item: &wire::Candidate) -> Option<String> {
    let reading = Some(&item.reading).filter(|it| (1..=MAX_NAME_BYTES).contains(&it.len()))?;
    let file = item.file.as_deref().map(|file| excerpt(file) + ": ");
    Some(file.unwrap_or_default() + &printable(reading))
}

fn new_job(connection: &mut dyn Connection) -> Result<JobId, Error> {
    // The jobs have their say too, in case the counter is damaged.
    let sql = "UPDATE last_job SET id = 1 + (SELECT max(id) FROM
               (SELECT id FROM last_job UNION SELECT max(id) FROM jobs UNION SELECT 0) AS ids)
               RETURNING id";
    let counter = connection.query(sql, &[])?.pop();
    let job = counter
        .ok_or_else(|| Error::damaged("it has no job counter"))?
        .integer()?;
    connection.query(
        "INSERT INTO jobs (id, state, name, options, tally, candidates, submitted_ms)
         VALUES ($1, 'uploading', '', '', '', 0, 0)",
        parameters![job],
    )?;
    Ok(job)
}

/// A job that damage has ended gets this copy of its list, and goes on.
fn restore(
    connection: &mut dyn Connection,
    copy: &JobStatus,
    mut earlier: JobRow,
) -> Result<JobId, Error> {
    let job = earlier.status.job;
    if earlier.status.damage.is_some() {
        lists::copy(connection, copy, job)?;
        let hints = read_hints(connection, copy.job)??;
        write_hints(connection, job, &hints)?;
        earlier.resume();
        earlier.replace(connection, JobState::Cancelled.name())?;
    }
    Ok(job)
}

fn earlier_job(
    connection: &mut dyn Connection,
    identity: &[Vec<u8>; 2],
) -> Result<Option<JobRow>, Error> {
    let sql = "SELECT id FROM jobs WHERE submission = $1";
    let Some(mut found) = connection.query(sql, parameters![&*identity[0]])?.pop() else {
        return Ok(None);
    };
    let job = found.integer()?;
    match JobRow::load(connection, job)? {
        Ok(row) if row.identity.as_ref() == Some(identity) => Ok(Some(row)),
        Ok(_) => Err(Error::Conflict(format!(
            "job {job} has this key already, with another list or other options"
        ))),
        Err(_) => {
            tracing::warn!(
                job,
                "a job's own row is damaged, so a new job takes its place"
            );
            hide(connection, job).map(|()| None)
        }
    }
}
