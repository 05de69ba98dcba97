//! A bounded log of costly findings, from which a restarted coordinator retraces unfinished proofs.

use super::Store;
use super::sql::{Connection, insert_new, json, parameters};
use crate::Error;
use shorproof_engine::scheduler::StoredFinding;

/// About what the scheduler's cache holds. Older findings are dropped.
const LOG_BYTES: u64 = 12 << 20;

pub struct Entry {
    bytes_so_far: u64,
    data: String,
}

impl Entry {
    /// The entry that follows a log of this length, which it updates.
    pub fn new(finding: &StoredFinding, log_length: &mut u64) -> Self {
        let data = json(finding);
        *log_length += data.len() as u64;
        Self {
            bytes_so_far: *log_length,
            data,
        }
    }
}

pub(super) fn append(connection: &mut dyn Connection, entries: &[Entry]) -> Result<(), Error> {
    let Some(last) = entries.last() else {
        return Ok(());
    };
    let rows = entries
        .iter()
        .map(|entry| *parameters![entry.bytes_so_far, entry.data.as_bytes()]);
    insert_new(connection, "findings", &rows.collect::<Vec<_>>())?;
    let oldest = last.bytes_so_far.saturating_sub(LOG_BYTES);
    connection.query(
        "DELETE FROM findings WHERE bytes_so_far < $1",
        parameters![oldest],
    )?;
    Ok(())
}

impl Store {
    /// The findings, oldest first, and the log's length.
    pub fn findings(&self) -> Result<(Vec<StoredFinding>, u64), Error> {
        let sql = "SELECT bytes_so_far, data FROM findings ORDER BY bytes_so_far";
        let (mut findings, mut length) = (Vec::new(), 0);
        for mut row in self.with("read_findings", |connection| connection.query(sql, &[]))? {
            length = row.integer()?;
            // One that this release cannot read is merely found again.
            findings.extend(serde_json::from_slice::<StoredFinding>(&row.bytes()?).ok());
        }
        Ok((findings, length))
    }
}
