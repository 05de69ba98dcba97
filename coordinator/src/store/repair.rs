//! Making a job's results, its tally and its state agree again.

use shorproof_shared::{JobId, JobState, Tally};

use super::Term;
use super::results::{Block, tally_of};
use super::sql::{Connection, parameters};
use crate::Error;

impl Term {
    /// Drops the results that are damaged and counts the others. A job that was done and now lacks
    /// some runs again. Returns whether anything was amiss.
    pub fn repair(&self, job: JobId) -> Result<bool, Error> {
        let mut was_amiss = false;
        self.change_job(job, |connection, row| {
            let (tally, dropped) = sift(connection, job, row.status.candidates)?;
            was_amiss = dropped || tally != row.status.tally;
            row.status.tally = tally;
            if row.status.state == JobState::Done && tally.total() < row.status.candidates {
                row.resume();
            }
            Ok(())
        })?;
        if was_amiss {
            tracing::warn!(job, "stored results are damaged, and will be proved again");
        }
        Ok(was_amiss)
    }
}

/// The tally of the sound blocks, and whether there were others.
fn sift(
    connection: &mut dyn Connection,
    job: JobId,
    candidates: u64,
) -> Result<(Tally, bool), Error> {
    let strays =
        "DELETE FROM results WHERE job = $1 AND first_index NOT BETWEEN 0 AND $2 - 1 RETURNING job";
    let mut dropped = !connection
        .query(strays, parameters![job, candidates])?
        .is_empty();
    let (mut tally, mut from, mut covered) = (Tally::default(), 0, 0);
    loop {
        let sql = "SELECT * FROM results WHERE job = $1 AND first_index >= $2 ORDER BY first_index LIMIT 32";
        let rows = connection.query(sql, parameters![job, from])?;
        if rows.is_empty() {
            return Ok((tally, dropped));
        }
        for row in rows {
            let first = row.integer_at(1).filter(|&first| first >= from);
            let first = first
                .ok_or_else(|| Error::damaged(format!("job {job}'s results are out of order")))?;
            from = first + 1;
            match Block::read(row).filter(|_| first >= covered) {
                Some(block) => {
                    covered = block.end();
                    block
                        .verdicts
                        .iter()
                        .for_each(|&code| tally += tally_of(code));
                }
                None => {
                    let sql = "DELETE FROM results WHERE job = $1 AND first_index = $2";
                    connection.query(sql, parameters![job, first])?;
                    dropped = true;
                }
            }
        }
    }
}
