//! Results as text, JSON Lines and CSV.

pub(crate) mod annotations;
mod csv;
mod json;
mod text;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use serde::Serialize;
use shorproof_shared::{Annotated, Record, Verdict};

pub use csv::put_text as put_csv_text;
pub use json::from_json;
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
        let start = out.len();
        self.write(record, out);
        let shor_splits = match &record.verdict {
            Verdict::Prime { cost, .. } => cost.shor_splits,
            Verdict::Composite {
                factorization: Some(found),
                ..
            } => found.cost.shor_splits,
            _ => 0,
        };
        if self == Self::Jsonl && shor_splits > 0 {
            annotations::insert(record.annotations(), out, start);
        }
    }
}

/// The JSON of anything that holds steps or splits, with its annotations.
pub fn annotated_json(value: &Annotated<impl Serialize>) -> serde_json::Result<Vec<u8>> {
    let mut json = serde_json::to_vec(&**value)?;
    annotations::insert(value.annotations(), &mut json, 0);
    Ok(json)
}

/// Reads one line of `--format jsonl`, with its annotations.
pub fn read_line(line: &[u8]) -> Result<Annotated<Record>, String> {
    let record = from_json(line)?;
    let annotations = annotations::extract(line).map_err(|error| json_cause(&error))?;
    Ok(Annotated::new(record, annotations))
}

/// Reads whole lines of `--format jsonl`.
pub fn read_lines(lines: &[u8]) -> Result<Vec<Annotated<Record>>, String> {
    let mut start = 0;
    let line = |end| read_line(&lines[std::mem::replace(&mut start, end + 1)..end]);
    memchr::memchr_iter(b'\n', lines).map(line).collect()
}

#[inline]
fn put(out: &mut Vec<u8>, text: &str) {
    out.extend_from_slice(text.as_bytes());
}

#[inline]
fn put_integer(out: &mut Vec<u8>, integer: impl itoa::Integer) {
    put(out, itoa::Buffer::new().format(integer));
}

#[inline]
fn put_decimal(out: &mut Vec<u8>, number: &BigUint) {
    match (number.to_u64(), number.bits()) {
        (Some(word), _) => put_integer(out, word),
        (None, ..=128) => put_integer(out, number.to_u128().unwrap_or_default()),
        _ => put(out, &number.to_str_radix(10)),
    }
}

/// Written without an early exit, so that it is vectorised.
#[inline]
fn is_all(text: &str, test: impl Fn(u8) -> bool) -> bool {
    text.bytes().fold(true, |all, byte| all & test(byte))
}
