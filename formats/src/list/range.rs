//! `A..B`: every integer from A to B, both included.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};
use shorproof_shared::Candidate;

use crate::expression::{self, Dialect, Error};

#[derive(Clone, Debug)]
pub struct Range {
    line: u64,
    next: BigInt,
    remaining: u64,
}

impl Range {
    /// `None` when the text has no `..`.
    pub fn parse(text: &str, line: u64, dialect: Dialect) -> Option<Result<Self, Error>> {
        let (first, last) = text.split_once("..")?;
        Some(Self::between(first, last, line, dialect))
    }

    fn between(first: &str, last: &str, line: u64, dialect: Dialect) -> Result<Self, Error> {
        let first = expression::parse(first, dialect)?.value;
        let span = expression::parse(last, dialect)?.value - &first;
        if span.is_negative() {
            return Err(Error::Value("the range ends before it starts".into()));
        }
        let remaining = (span + 1u32).to_u64().ok_or_else(|| {
            Error::Value("the range is too long: it must hold fewer than 2^64 numbers".into())
        })?;
        Ok(Self {
            line,
            next: first,
            remaining,
        })
    }

    pub fn remaining(&self) -> u64 {
        self.remaining
    }

    /// Ends it, and says how many were left.
    pub fn skip_rest(&mut self) -> u64 {
        std::mem::take(&mut self.remaining)
    }
}

impl Iterator for Range {
    type Item = Candidate;

    fn next(&mut self) -> Option<Candidate> {
        self.remaining = self.remaining.checked_sub(1)?;
        let value = self.next.clone();
        self.next += 1u32;
        let input = value.to_u64().map_or_else(
            || value.to_string(),
            |small| itoa::Buffer::new().format(small).to_owned(),
        );
        Some(super::valid(self.line, input, value))
    }
}
