//! Results as text, JSON Lines and CSV.

mod csv;
mod json;
mod text;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use shorproof_shared::Record;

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
