//! Results as text, JSON Lines and CSV.

pub(crate) mod annotations;
mod csv;
mod factors;
pub(crate) mod json;
mod text;

use crate::Malformed;
use std::io;

use serde::Serialize;
use shorproof_shared::run::Batch;
use shorproof_shared::{Annotated, Record};

pub use crate::released::in_record::*;
pub use csv::Columns;
pub use factors::Factors;
pub(crate) use json::json_cause;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Jsonl,
    Csv,
}

impl Format {
    /// What comes before the first record; empty or a whole line.
    pub fn header(self) -> &'static str {
        match self {
            Self::Csv => csv::HEADER,
            Self::Text | Self::Jsonl => "",
        }
    }

    /// Appends one line.
    pub fn write(self, record: &Record, out: &mut Vec<u8>) {
        match self {
            Self::Text => text::write(record, out),
            Self::Jsonl => json::write(record, out),
            Self::Csv => csv::write(record, out),
        }
        out.push(b'\n');
    }

    /// Appends one line, with the record's annotations where the format has room for them.
    #[inline]
    pub fn put(self, record: &Annotated<Record>, out: &mut Vec<u8>) {
        match self {
            Self::Text => text::write_annotated(record, out),
            Self::Jsonl => annotations::write(record, out),
            Self::Csv => csv::write(record, out),
        }
        out.push(b'\n');
    }
}

/// The JSON of anything that holds steps or splits, with its annotations.
pub fn annotated_json(value: &Annotated<impl Serialize>) -> serde_json::Result<Vec<u8>> {
    let mut json = serde_json::to_vec(&**value)?;
    annotations::insert(value.annotations(), &mut json, 0);
    Ok(json)
}

/// Reads one line of JSON Lines, with its annotations.
pub fn read_line(line: &[u8]) -> Result<Annotated<Record>, Malformed> {
    json::read(line)
}

/// False means that no record in these JSON Lines has a shot from a device.
pub fn may_have_device_shots(lines: &[u8]) -> bool {
    memchr::memmem::find(lines, annotations::BY_DEVICE.as_bytes()).is_some()
}

fn read_lines(lines: &[u8]) -> Result<Vec<Annotated<Record>>, Malformed> {
    let mut start = 0;
    let line = |end| read_line(&lines[std::mem::replace(&mut start, end + 1)..end]);
    memchr::memchr_iter(b'\n', lines).map(line).collect()
}

/// The records of a batch, parsed if a store has written them.
pub fn unpack(batch: Batch) -> io::Result<Vec<Annotated<Record>>> {
    let records = match batch {
        Batch::Records(records) => Ok(records),
        Batch::Lines(lines, _) => read_lines(lines),
        Batch::Powers(_) => Ok(Vec::new()),
        _ => Err("it is of a later release".into()),
    };
    records.map_err(|cause| io::Error::other(format!("a stored result cannot be read: {cause}")))
}
