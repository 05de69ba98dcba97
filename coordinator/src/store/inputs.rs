//! Lists on their way into the store, and out again to the scheduler.

use prost::Message;
use prost::bytes::Bytes;
use ring::digest::{Context, SHA256, digest};
use shorproof_formats::list;
use shorproof_proto::wire;
use shorproof_shared::limits::MAX_JOB_CANDIDATES;
use shorproof_shared::{Annotated, Candidate, CircuitChoice, JobId, Options, Tally};

use super::jobs::option_columns;
use super::results::finished_blocks;
use super::sql::now_ms;
use super::sql::{Connection, json, parameters};
use super::{Store, Term};
use crate::Error;
use shorproof_engine::scheduler::FEED;

const MAX_NAME_BYTES: usize = 1024;

/// A list that is being stored. No one sees its job before [`Upload::finish`].
pub struct Upload {
    term: Term,
    job: JobId,
    candidates: u64,
    digest: Context,
}

impl Term {
    pub fn begin_upload(&self, name: &str, options: &Options) -> Result<Upload, Error> {
        if name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            return Err(Error::Invalid(format!(
                "a job's name is at most {MAX_NAME_BYTES} bytes of printable text"
            )));
        }
        let (columns, hints) = option_columns(options);
        let job = self.write("write_list", |connection| {
            let mut counter =
                connection.query("UPDATE last_job SET id = id + 1 RETURNING id", &[])?;
            let job = counter
                .pop()
                .ok_or_else(|| Error::damaged("it has no job counter"))?
                .integer()?;
            connection.query(
                "INSERT INTO jobs (id, state, name, options, hints, tally, candidates, submitted_ms)
                 VALUES ($1, 'uploading', $2, $3, $4, $5, 0, 0)",
                parameters![job, name, &*columns, &*hints, &*json(&Tally::default())],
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
        Ok(Upload {
            term: self.clone(),
            job,
            candidates: 0,
            digest,
        })
    }
}

impl Upload {
    pub fn job(&self) -> JobId {
        self.job
    }

    pub fn append(&mut self, batch: wire::Candidates) -> Result<(), Error> {
        if self.candidates + batch.items.len() as u64 > MAX_JOB_CANDIDATES {
            return Err(Error::Invalid(format!(
                "a job may have at most {MAX_JOB_CANDIDATES} candidates"
            )));
        }
        let (mut items, mut rows) = (batch.items.into_iter(), Vec::new());
        while items.len() > 0 {
            let items: Vec<_> = items.by_ref().take(FEED).collect();
            items.iter().try_for_each(wire::Candidate::check_limits)?;
            let first = self.candidates;
            self.candidates += items.len() as u64;
            // Encoded lists concatenate, so the digest does not depend on the batches.
            let encoded = wire::Candidates { items }.encode_to_vec();
            self.digest.update(&encoded);
            rows.push((
                first,
                self.candidates,
                lz4_flex::compress_prepend_size(&encoded),
            ));
        }
        self.term.write("write_list", |connection| {
            rows.iter().try_for_each(|(first, end, data)| {
                let sql = "INSERT INTO inputs VALUES ($1, $2, $3, $4)";
                connection
                    .query(sql, parameters![self.job, *first, *end, &data[..]])
                    .map(drop)
            })
        })
    }

    /// A key that is the same whenever the list and the options are, but for seed and timeout.
    pub fn content_key(&self) -> Vec<u8> {
        self.digest.clone().finish().as_ref().to_vec()
    }

    /// Makes the job, unless an earlier upload with this key has. Returns the one that stands.
    pub fn finish(self, key: Option<&[u8]>) -> Result<JobId, Error> {
        let (job, content) = (self.job, self.content_key());
        let key = key.map(|key| digest(&SHA256, key));
        self.term.write("write_list", |connection| {
            if let Some(key) = key.as_ref().map(AsRef::as_ref) {
                if let Some(earlier) = earlier_job(connection, key, &content)? {
                    return Ok(earlier);
                }
                connection.query(
                    "UPDATE jobs SET submission = $2, digest = $3 WHERE id = $1",
                    parameters![job, key, &content[..]],
                )?;
            }
            connection.query(
                "UPDATE jobs SET candidates = $2, submitted_ms = $3,
                     state = CASE WHEN $2 > 0 THEN 'running' ELSE 'done' END,
                     ended_ms = CASE WHEN $2 = 0 THEN $3 END
                 WHERE id = $1",
                parameters![job, self.candidates, now_ms()],
            )?;
            Ok(job)
        })
    }
}

fn earlier_job(
    connection: &mut dyn Connection,
    key: &[u8],
    content: &[u8],
) -> Result<Option<JobId>, Error> {
    let sql = "SELECT id, digest FROM jobs WHERE submission = $1";
    let Some(mut row) = connection.query(sql, parameters![key])?.pop() else {
        return Ok(None);
    };
    let job = row.integer()?;
    if row.bytes()? != content {
        return Err(Error::Conflict(format!(
            "job {job} has this key already, with another list or other options"
        )));
    }
    Ok(Some(job))
}

/// The candidates of one stored run that have no result, and the index that follows the run.
pub struct Unfinished {
    pub candidates: Vec<(u64, Annotated<Candidate>)>,
    pub next: u64,
}

impl Store {
    /// Reads the run that holds index `from`, from there on.
    pub fn unfinished(&self, job: JobId, from: u64) -> Result<Option<Unfinished>, Error> {
        let found = self.with("read_list", |connection| {
            let sql = "SELECT first_index, end_index, data FROM inputs WHERE job = $1 AND first_index <= $2
                       ORDER BY first_index DESC LIMIT 1";
            let Some(mut row) = connection.query(sql, parameters![job, from])?.pop() else {
                return Ok(None);
            };
            let run = row.integer()?..row.integer()?;
            let finished = finished_blocks(connection, job, run.clone())?;
            Ok(run.contains(&from).then_some((run, row, finished)))
        })?;
        let Some((run, mut row, finished)) = found else {
            return Ok(None);
        };
        let is_open = |index: &u64| {
            let later = finished.partition_point(|run| run.end <= *index);
            *index >= from && !finished.get(later).is_some_and(|run| run.contains(index))
        };
        let mut candidates = Vec::new();
        if run.clone().any(|index| is_open(&index)) {
            let stored =
                wire::Candidates::decode(Bytes::from(row.lz4()?)).map_err(Error::damaged)?;
            let open = run
                .clone()
                .zip(stored.items)
                .filter(|(index, _)| is_open(index));
            candidates.extend(open.map(|(index, wire)| (index, list::confirm(wire.annotated()))));
        }
        Ok(Some(Unfinished {
            candidates,
            next: run.end,
        }))
    }
}
