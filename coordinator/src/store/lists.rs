//! Lists on their way out of the store, a run of candidates at a time.

use std::ops::Range;

use prost::Message;
use prost::bytes::Bytes;
use shorproof_formats::list;
use shorproof_proto::wire;
use shorproof_shared::{Annotated, Candidate, JobId, JobStatus};

use super::Store;
use super::checksum::Damage;
use super::results::finished_blocks;
use super::sql::{Connection, Row, insert_new, parameters};
use crate::Error;

/// One row of a list, which has passed its checksum.
pub(super) struct Run {
    pub indices: Range<u64>,
    data: Vec<u8>,
}

impl Run {
    /// The one that holds this index, unless it is damaged or missing.
    pub fn load(
        connection: &mut dyn Connection,
        job: JobId,
        index: u64,
    ) -> Result<Option<Self>, Error> {
        let sql = "SELECT * FROM inputs WHERE job = $1 AND first_index <= $2
                   ORDER BY first_index DESC LIMIT 1";
        let row = connection.query(sql, parameters![job, index])?.pop();
        let read = |mut row: Row| {
            row.integer().ok()?;
            let indices = row.integer().ok()?..row.integer().ok()?;
            let data = row.bytes().ok()?;
            indices.contains(&index).then_some(Self { indices, data })
        };
        Ok(row.and_then(Row::verified).and_then(read))
    }

    /// With their indices. A row may have been damaged before it got its checksum.
    pub fn candidates(&self) -> Option<impl Iterator<Item = (u64, wire::Candidate)> + use<>> {
        let encoded = lz4_flex::decompress_size_prepended(&self.data).ok()?;
        let items = wire::Candidates::decode(Bytes::from(encoded)).ok()?.items;
        let is_whole = items.len() as u64 == self.indices.end - self.indices.start;
        is_whole.then(|| self.indices.clone().zip(items))
    }
}

/// Replaces a job's list by that of another.
pub(super) fn copy(
    connection: &mut dyn Connection,
    from: &JobStatus,
    to: JobId,
) -> Result<(), Error> {
    connection.query("DELETE FROM inputs WHERE job = $1", parameters![to])?;
    let mut next = 0;
    while next < from.candidates {
        let run = Run::load(connection, from.job, next)?;
        let Run { indices, data } =
            run.ok_or_else(|| Error::damaged("a list that was just stored cannot be read"))?;
        insert_new(
            connection,
            "inputs",
            &[*parameters![to, indices.start, indices.end, &*data]],
        )?;
        next = indices.end;
    }
    Ok(())
}

/// Counts from 1, as people do.
pub fn unreadable(job: JobId, entries: &[Range<u64>]) -> Damage {
    const MOST_NAMED: usize = 5;
    let name = |indices: &Range<u64>| format!("{} to {}", indices.start + 1, indices.end);
    let named = Vec::from_iter(entries.iter().take(MOST_NAMED).map(name)).join(", ");
    let others = if entries.len() > MOST_NAMED {
        " and others"
    } else {
        ""
    };
    Damage(format!(
        "entries {named}{others} of job {job}'s list cannot be read; \
         the same list, sent again with the same key or store, restores them"
    ))
}

/// Candidates that have no result, and the index to go on from.
pub struct Unfinished {
    /// Absent if all up to `next` are damaged.
    pub candidates: Option<Vec<(u64, Annotated<Candidate>)>>,
    pub next: u64,
}

impl Store {
    /// Reads on from an index of the job, as far as one stored run or one finished stretch goes.
    pub fn unfinished(&self, status: &JobStatus, from: u64) -> Result<Unfinished, Error> {
        let job = status.job;
        let finished = self.with("read_list", |connection| {
            finished_blocks(connection, job, from)
        })?;
        let reach = |next: u64, block: &Range<u64>| {
            if block.contains(&next) {
                block.end
            } else {
                next
            }
        };
        let next = finished.iter().fold(from, reach).min(status.candidates);
        if next > from {
            let candidates = Some(Vec::new());
            return Ok(Unfinished { candidates, next });
        }
        let run = self.with("read_list", |connection| Run::load(connection, job, from))?;
        let Some((next, stored)) = run.and_then(|run| Some((run.indices.end, run.candidates()?)))
        else {
            let next = self
                .next_run(job, from)?
                .unwrap_or(u64::MAX)
                .min(status.candidates);
            return Ok(Unfinished {
                candidates: None,
                next,
            });
        };
        let is_open = |&(index, _): &(u64, _)| {
            let later = finished.partition_point(|block| block.end <= index);
            index >= from
                && !finished
                    .get(later)
                    .is_some_and(|block| block.contains(&index))
        };
        let confirmed =
            |(index, stored): (u64, wire::Candidate)| (index, list::confirm(stored.annotated()));
        let candidates = Some(stored.filter(is_open).map(confirmed).collect());
        Ok(Unfinished { candidates, next })
    }

    fn next_run(&self, job: JobId, after: u64) -> Result<Option<u64>, Error> {
        let sql = "SELECT min(first_index) FROM inputs WHERE job = $1 AND first_index > $2";
        let rows = self.with("read_list", |connection| {
            connection.query(sql, parameters![job, after])
        })?;
        Ok(rows.first().and_then(Row::first_integer))
    }
}
