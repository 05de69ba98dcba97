//! Results: stored in blocks of consecutive indices as they finish, and read in input order.

use std::ops::Range;

use shorproof_formats::record::Format;
use shorproof_shared::{Annotated, JobId, Record, Tally, Verdict};

use super::findings::{self, Entry};
use super::sql::now_ms;
use super::sql::{Connection, Row, insert_new, json, parameters};
use super::{Store, Term};
use crate::Error;

/// Part of the format: readers look no further back than this for the block that holds an index.
const LONGEST_BLOCK: u64 = 4096;

/// A block is closed once it holds this much text, and a page once it holds that much.
const BLOCK_BYTES: usize = 256 << 10;
const PAGE_BYTES: u64 = 1 << 20;

/// A verdict without its contents. The values are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Prime = 1,
    Composite = 2,
    Neither = 4,
    Invalid = 8,
    Undecided = 16,
    /// A prime whose proof has a Shor split.
    Simulated = 32,
}

impl Kind {
    pub fn admits(self, verdict: &Verdict) -> bool {
        code(verdict) & self as u8 != 0
    }
}

fn code(verdict: &Verdict) -> u8 {
    match verdict {
        Verdict::Prime { cost, .. } if cost.shor_splits > 0 => {
            Kind::Prime as u8 | Kind::Simulated as u8
        }
        Verdict::Prime { .. } => Kind::Prime as u8,
        Verdict::Composite { .. } => Kind::Composite as u8,
        Verdict::Neither => Kind::Neither as u8,
        Verdict::Invalid { .. } => Kind::Invalid as u8,
        Verdict::Undecided { .. } => Kind::Undecided as u8,
    }
}

fn tally_of(code: u8) -> Tally {
    let has = |kind: Kind| u64::from(code & kind as u8 != 0);
    Tally {
        prime: has(Kind::Prime),
        composite: has(Kind::Composite),
        neither: has(Kind::Neither),
        invalid: has(Kind::Invalid),
        undecided: has(Kind::Undecided),
        simulated: has(Kind::Simulated),
    }
}

struct Block {
    first: u64,
    verdicts: Vec<u8>,
    size: u64,
    data: Vec<u8>,
}

/// New results of one job, ready to be written.
pub struct JobCommit {
    pub job: JobId,
    pub added: Tally,
    /// Of the whole job, with these.
    pub tally: Tally,
    blocks: Vec<Block>,
}

impl JobCommit {
    pub fn new(job: JobId, mut tally: Tally, mut records: Vec<(u64, Annotated<Record>)>) -> Self {
        records.sort_by_cached_key(|(index, _)| *index);
        let is_undecided = |record: &Record| matches!(record.verdict, Verdict::Undecided { .. });
        let (mut blocks, mut added, mut text) = (Vec::new(), Tally::default(), Vec::new());
        // Undecided results have blocks to themselves, which a retry deletes whole.
        for mut rest in
            records.chunk_by(|a, b| a.0 + 1 == b.0 && is_undecided(&a.1) == is_undecided(&b.1))
        {
            while let Some(&(first, _)) = rest.first() {
                let mut verdicts = Vec::new();
                text.clear();
                while text.len() < BLOCK_BYTES
                    && (verdicts.len() as u64) < LONGEST_BLOCK
                    && let Some((_, record)) = rest.split_off_first()
                {
                    Format::Jsonl.put(record, &mut text);
                    verdicts.push(code(&record.verdict));
                    added.count(&record.verdict);
                }
                blocks.push(Block {
                    first,
                    verdicts,
                    size: text.len() as u64,
                    data: lz4_flex::compress_prepend_size(&text),
                });
            }
        }
        tally += added;
        Self {
            job,
            added,
            tally,
            blocks,
        }
    }

    fn write(&self, connection: &mut dyn Connection) -> Result<(), Error> {
        let rows = self.blocks.iter().map(|block| {
            let end = block.first + block.verdicts.len() as u64;
            let any = block
                .verdicts
                .iter()
                .fold(0, |any, code| any | u64::from(*code));
            *parameters![
                self.job,
                block.first,
                end,
                block.size,
                any,
                &block.verdicts[..],
                &block.data[..]
            ]
        });
        insert_new(connection, "results", &rows.collect::<Vec<_>>())?;
        connection.query(
            "UPDATE jobs SET tally = $2,
                 state = CASE WHEN candidates = $3 THEN 'done' ELSE state END,
                 ended_ms = CASE WHEN candidates = $3 THEN $4 END
             WHERE id = $1",
            parameters![self.job, &*json(&self.tally), self.tally.total(), now_ms()],
        )?;
        Ok(())
    }
}

/// What one transaction stores. Writing it twice in a row has the effect of writing it once.
pub struct Commit {
    pub jobs: Vec<JobCommit>,
    pub findings: Vec<Entry>,
}

impl Term {
    pub fn commit(&self, commit: &Commit) -> Result<(), Error> {
        self.write("write_results", |connection| {
            commit
                .jobs
                .iter()
                .try_for_each(|job| job.write(connection))?;
            findings::append(connection, &commit.findings)
        })
    }
}

/// The blocks of job `$1` that reach index `$2` or beyond; `$3` is [`earliest_start`].
const BLOCKS_FROM: &str = "FROM results WHERE job = $1 AND end_index > $2 AND first_index >= $3";

fn earliest_start(index: u64) -> u64 {
    index.saturating_sub(LONGEST_BLOCK)
}

/// The stored blocks that overlap these indices, in order.
pub(super) fn finished_blocks(
    connection: &mut dyn Connection,
    job: JobId,
    Range { start, end }: Range<u64>,
) -> Result<Vec<Range<u64>>, Error> {
    let sql = format!(
        "SELECT first_index, end_index {BLOCKS_FROM} AND first_index < $4 ORDER BY first_index"
    );
    let mut rows = connection.query(&sql, parameters![job, start, earliest_start(start), end])?;
    rows.iter_mut()
        .map(|row| Ok(row.integer()?..row.integer()?))
        .collect()
}

#[derive(Clone, Copy, Debug)]
pub struct Query {
    pub job: JobId,
    /// The first index, counted from 0.
    pub from: u64,
    /// A page also ends at about 1 MiB.
    pub limit: usize,
    /// Step over candidates that have no result, instead of stopping at the first.
    pub skip_unfinished: bool,
    /// Only results of this kind. It steps over unfinished candidates too.
    pub only: Option<Kind>,
}

impl Query {
    fn stops_before(&self, first: u64, next: u64) -> bool {
        first > next && !self.skip_unfinished && self.only.is_none()
    }
}

/// Results in input order. A page is empty only if no result that the query asks for is stored.
#[derive(Debug, Default)]
pub struct Page {
    /// As `--format jsonl` writes them.
    pub jsonl: Vec<u8>,
    /// One for each line.
    pub indices: Vec<u64>,
    pub tally: Tally,
    /// The `from` of the next page.
    pub next: u64,
}

impl Page {
    /// Each line, without its newline, and its index.
    pub fn lines(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.indices
            .iter()
            .copied()
            .zip(self.jsonl.split(|&byte| byte == b'\n'))
    }

    fn add(&mut self, first: u64, mut row: Row, query: &Query) -> Result<(), Error> {
        let (verdicts, text) = (row.bytes()?, row.lz4()?);
        let mut start = 0;
        for ((index, code), newline) in (first..)
            .zip(verdicts)
            .zip(memchr::memchr_iter(b'\n', &text))
        {
            let line = &text[std::mem::replace(&mut start, newline + 1)..=newline];
            if index >= self.next
                && self.indices.len() < query.limit
                && query.only.is_none_or(|kind| code & kind as u8 != 0)
            {
                self.jsonl.extend_from_slice(line);
                self.indices.push(index);
                self.tally += tally_of(code);
                self.next = index + 1;
            }
        }
        Ok(())
    }
}

impl Store {
    pub fn page(&self, query: &Query) -> Result<Page, Error> {
        let mut page = Page {
            next: query.from,
            ..Page::default()
        };
        for mut row in self.with("read_results", |connection| {
            blocks_of_page(connection, query)
        })? {
            let first = row.integer()?;
            if query.stops_before(first, page.next) {
                break;
            }
            page.add(first, row, query)?;
        }
        Ok(page)
    }
}

/// Looks at the blocks' sizes first, so that no more than a page of data is fetched.
fn blocks_of_page(connection: &mut dyn Connection, query: &Query) -> Result<Vec<Row>, Error> {
    let (job, from) = (query.job, query.from);
    let kinds = query.only.map_or(u64::from(u8::MAX), |kind| kind as u64);
    let blocks = format!("{BLOCKS_FROM} AND any_verdict & $4 <> 0");
    let sql =
        format!("SELECT first_index, end_index, size {blocks} ORDER BY first_index LIMIT 1024");
    let (mut next, mut bytes) = (from, 0);
    for mut row in connection.query(&sql, parameters![job, from, earliest_start(from), kinds])? {
        let (first, end, size) = (row.integer()?, row.integer()?, row.integer()?);
        let has_enough =
            query.only.is_none() && !query.skip_unfinished && next - from >= query.limit as u64;
        if has_enough || bytes >= PAGE_BYTES || query.stops_before(first, next) {
            break;
        }
        // The first block may hold little or nothing that is wanted, so it does not fill a page.
        bytes += if first < from { 0 } else { size };
        next = end;
    }
    if next == from {
        return Ok(Vec::new());
    }
    let sql = format!(
        "SELECT first_index, verdicts, data {blocks} AND first_index < $5 ORDER BY first_index"
    );
    connection.query(
        &sql,
        parameters![job, from, earliest_start(from), kinds, next],
    )
}
