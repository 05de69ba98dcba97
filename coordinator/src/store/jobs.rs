//! A job's row, and the changes of its state.

use shorproof_proto::wire;
use shorproof_shared::{JobId, Options, Tally, decimal};
use shorproof_shared::{JobState, JobStatus};

use super::results::Kind;
use super::sql::now_ms;
use super::sql::{Connection, Row, json, parameters};
use super::{Store, Term};
use crate::Error;

/// A job that is still uploading, or is deleted, does not exist for users.
const VISIBLE_JOBS: &str = "
    SELECT id, name, state, candidates, tally, options, submitted_ms, ended_ms FROM jobs
    WHERE state IN ('running', 'done', 'cancelled')";

/// A retry that names no timeout multiplies the last one by this.
const RETRY_GROWTH: u32 = 4;

fn read_status(mut row: Row) -> Result<JobStatus, Error> {
    let (job, name) = (row.integer()?, row.text()?);
    let state = match row.text()?.as_str() {
        "running" => JobState::Running,
        "done" => JobState::Done,
        _ => JobState::Cancelled,
    };
    let mut status = JobStatus::new(job, name, state);
    status.candidates = row.integer()?;
    status.tally = row.json()?;
    status.options = Options::from_json(&row.text()?).map_err(Error::damaged)?;
    status.submitted_ms = row.integer()?;
    status.ended_ms = row.optional_integer()?;
    Ok(status)
}

fn status(connection: &mut dyn Connection, job: JobId) -> Result<JobStatus, Error> {
    let mut rows = connection.query(&format!("{VISIBLE_JOBS} AND id = $1"), parameters![job])?;
    read_status(rows.pop().ok_or(Error::NoSuchJob(job))?)
}

fn status_with_hints(connection: &mut dyn Connection, job: JobId) -> Result<JobStatus, Error> {
    let mut status = status(connection, job)?;
    for mut row in connection.query("SELECT hints FROM jobs WHERE id = $1", parameters![job])? {
        let hints = row.json::<Vec<String>>()?.into_iter();
        let hints = hints.map(|hint| decimal::read(&hint).map_err(Error::damaged));
        status.options.hints = hints.collect::<Result<_, _>>()?;
    }
    Ok(status)
}

/// The columns `options` and `hints`. They are apart because hints may be long, and are seldom read.
pub(super) fn option_columns(options: &Options) -> (String, String) {
    let mut options = options.clone();
    let hints = std::mem::take(&mut options.hints);
    let hints: Vec<_> = hints.iter().map(ToString::to_string).collect();
    (json(&options), json(&hints))
}

impl Store {
    pub fn job(&self, job: JobId) -> Result<JobStatus, Error> {
        self.with("read_job", |connection| status(connection, job))
    }

    pub fn job_with_hints(&self, job: JobId) -> Result<JobStatus, Error> {
        self.with("read_job", |connection| status_with_hints(connection, job))
    }

    /// Newest first.
    pub fn jobs(&self, before: JobId, limit: u64) -> Result<Vec<JobStatus>, Error> {
        let sql = format!("{VISIBLE_JOBS} AND id < $1 ORDER BY id DESC LIMIT $2");
        let rows = self.with("read_job", |connection| {
            connection.query(&sql, parameters![before, limit])
        })?;
        rows.into_iter().map(read_status).collect()
    }

    pub fn running_jobs(&self) -> Result<Vec<JobId>, Error> {
        let sql = "SELECT id FROM jobs WHERE state = 'running'";
        let mut rows = self.with("read_job", |connection| connection.query(sql, &[]))?;
        rows.iter_mut().map(Row::integer).collect()
    }
}

impl Term {
    /// A job that has ended stays as it is.
    pub fn cancel(&self, job: JobId) -> Result<JobStatus, Error> {
        self.write("change_job", |connection| {
            let sql = "UPDATE jobs SET state = 'cancelled', ended_ms = $2 WHERE id = $1 AND state = 'running'";
            connection.query(sql, parameters![job, now_ms()])?;
            status(connection, job)
        })
    }

    /// Hides a job, finished or still uploading. [`Term::purge_some`] removes its rows.
    pub fn delete(&self, job: JobId) -> Result<(), Error> {
        let sql = "UPDATE jobs SET state = 'deleted', submission = NULL WHERE id = $1";
        self.write("change_job", |connection| {
            connection.query(sql, parameters![job]).map(drop)
        })
    }

    /// Forgets an ended job's undecided results, and sets it running again if anything is left to do.
    pub fn retry(&self, job: JobId, changes: &wire::Options) -> Result<JobStatus, Error> {
        self.write("change_job", |connection| {
            let mut old = status_with_hints(connection, job)?;
            if old.state == JobState::Running {
                return Err(Error::Conflict(format!(
                    "job {job} is still running; wait for it or cancel it first"
                )));
            }
            old.options.timeout = old.options.timeout.saturating_mul(RETRY_GROWTH);
            let (options, hints) = option_columns(&changes.over(old.options)?);
            let tally = Tally { undecided: 0, ..old.tally };
            if tally.total() < old.candidates {
                connection.query(
                    "DELETE FROM results WHERE job = $1 AND any_verdict = $2",
                    parameters![job, Kind::Undecided as u64],
                )?;
                connection.query(
                    "UPDATE jobs SET state = 'running', ended_ms = NULL, options = $2, hints = $3, tally = $4
                     WHERE id = $1",
                    parameters![job, &*options, &*hints, &*json(&tally)],
                )?;
            }
            status(connection, job)
        })
    }

    /// For the start of a term, when no upload of an earlier one can go on.
    pub fn abandon_uploads(&self) -> Result<(), Error> {
        let sql = "UPDATE jobs SET state = 'deleted' WHERE state = 'uploading'";
        self.write("purge", |connection| connection.query(sql, &[]).map(drop))
    }

    /// Removes a few rows of a deleted job, so that others never wait long. False when none are left.
    pub fn purge_some(&self) -> Result<bool, Error> {
        self.write("purge", |connection| {
            let sql = "SELECT id FROM jobs WHERE state = 'deleted' LIMIT 1";
            let Some(mut row) = connection.query(sql, &[])?.pop() else {
                return Ok(false);
            };
            let job = row.integer()?;
            for table in ["results", "inputs"] {
                let sql = format!(
                    "DELETE FROM {table} WHERE job = $1 AND first_index IN
                     (SELECT first_index FROM {table} WHERE job = $1 LIMIT 128) RETURNING job"
                );
                if !connection.query(&sql, parameters![job])?.is_empty() {
                    return Ok(true);
                }
            }
            connection.query("DELETE FROM jobs WHERE id = $1", parameters![job])?;
            Ok(true)
        })
    }
}
