//! Lists on their way into the store.

use num_bigint::BigUint;
use prost::Message;
use ring::digest::{Context, SHA256, digest};
use shorproof_engine::scheduler::FEED;
use shorproof_proto::wire;
use shorproof_shared::limits::MAX_JOB_CANDIDATES;
use shorproof_shared::{CircuitChoice, JobId, JobState, JobStatus, Options};

use super::Term;
use super::jobs::{JobRow, hide, write_hints};
use super::lists;
use super::sql::{Connection, insert_new, now_ms, parameters};
use crate::Error;

const MAX_NAME_BYTES: usize = 1024;

/// A list that is being stored. No one sees its job before [`Upload::finish`].
pub struct Upload {
    term: Term,
    status: JobStatus,
    hints: Vec<BigUint>,
    digest: Context,
}

impl Term {
    pub fn begin_upload(&self, name: &str, options: &Options) -> Result<Upload, Error> {
        if name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(Error::Invalid(format!(
                "a job's name is at most {MAX_NAME_BYTES} bytes of printable text"
            )));
        }
        let job = self.write("write_list", |connection| {
            // The jobs have their say too, in case the counter is damaged.
            let sql = "UPDATE last_job SET id = 1 + (SELECT max(id) FROM
                       (SELECT id FROM last_job UNION SELECT max(id) FROM jobs UNION SELECT 0) AS ids)
                       RETURNING id";
            let mut counter = connection.query(sql, &[])?;
            let counter = counter.first_mut().ok_or_else(|| Error::damaged("it has no job counter"));
            let job = counter?.integer()?;
            connection.query(
                "INSERT INTO jobs (id, state, name, options, tally, candidates, submitted_ms)
                 VALUES ($1, 'uploading', '', '', '', 0, 0)",
                parameters![job],
            )?;
            Ok(job)
        })?;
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
        let mut digest = Context::new(&SHA256);
        digest.update(&identity.encode_length_delimited_to_vec());
        let mut status = JobStatus::new(job, name.into(), JobState::Running);
        status.options = options.clone();
        Ok(Upload {
            term: self.clone(),
            hints: std::mem::take(&mut status.options.hints),
            status,
            digest,
        })
    }
}

impl Upload {
    pub fn job(&self) -> JobId {
        self.status.job
    }

    pub fn append(&mut self, batch: wire::Candidates) -> Result<(), Error> {
        let (job, count) = (self.job(), &mut self.status.candidates);
        if *count + batch.items.len() as u64 > MAX_JOB_CANDIDATES {
            return Err(Error::Invalid(format!(
                "a job may have at most {MAX_JOB_CANDIDATES} candidates"
            )));
        }
        let (mut items, mut runs) = (batch.items.into_iter(), Vec::new());
        while items.len() > 0 {
            let items: Vec<_> = items.by_ref().take(FEED).collect();
            items.iter().try_for_each(wire::Candidate::check_limits)?;
            let first = *count;
            *count += items.len() as u64;
            let mut run = wire::Candidates { items };
            let mut encoded = run.encode_to_vec();
            runs.push((first, *count, lz4_flex::compress_prepend_size(&encoded)));
            // The first release named no dialect, and its jobs must be found again.
            if run.items.iter().any(|item| item.pfgw) {
                run.items.iter_mut().for_each(|item| item.pfgw = false);
                encoded = run.encode_to_vec();
            }
            // Encoded lists concatenate, so the digest does not depend on the batches.
            self.digest.update(&encoded);
        }
        let rows = runs
            .iter()
            .map(|(first, end, data)| *parameters![job, *first, *end, &data[..]]);
        let rows: Vec<_> = rows.collect();
        self.term.write("write_list", |connection| {
            insert_new(connection, "inputs", &rows)
        })
    }

    /// A key that is the same whenever the list and the options are, but for seed and timeout.
    pub fn content_key(&self) -> Vec<u8> {
        self.digest.clone().finish().as_ref().to_vec()
    }

    /// Makes the job, unless an earlier upload with this key has. Returns the one that stands.
    pub fn finish(self, key: Option<&[u8]>) -> Result<JobId, Error> {
        let identity = key.map(|key| [digest(&SHA256, key).as_ref().to_vec(), self.content_key()]);
        let mut row = JobRow {
            status: self.status.clone(),
            identity,
        };
        row.status.submitted_ms = now_ms();
        if row.status.candidates == 0 {
            row.end(JobState::Done);
        }
        self.term.write("write_list", |connection| {
            if let Some(identity) = &row.identity
                && let Some(earlier) = earlier_job(connection, identity)?
            {
                return self.restore(connection, earlier);
            }
            write_hints(connection, self.job(), &self.hints)?;
            row.replace(connection, "uploading")?;
            Ok(self.job())
        })
    }

    /// A job that damage has ended gets this copy of its list, and goes on.
    fn restore(
        &self,
        connection: &mut dyn Connection,
        mut earlier: JobRow,
    ) -> Result<JobId, Error> {
        let job = earlier.status.job;
        if earlier.status.damage.is_some() {
            lists::copy(connection, &self.status, job)?;
            write_hints(connection, job, &self.hints)?;
            earlier.resume();
            earlier.replace(connection, JobState::Cancelled.name())?;
        }
        Ok(job)
    }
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
