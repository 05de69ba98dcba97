//! Which shard holds which amplitudes.

use std::ops::Range;

use crate::Error;

/// Consecutive ranges that tile the amplitudes from zero to the modulus. A range may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    ends: Vec<u64>,
}

impl Partition {
    pub fn new(ranges: impl IntoIterator<Item = Range<u64>>) -> Result<Self, Error> {
        let mut ends = Vec::new();
        for range in ranges {
            if range.start != ends.last().copied().unwrap_or(0) || range.end < range.start {
                return Err(Error::Partition);
            }
            ends.push(range.end);
        }
        if ends.is_empty() {
            return Err(Error::Partition);
        }
        Ok(Self { ends })
    }

    /// `count` ranges, at least one, whose lengths differ by at most one.
    pub fn even(modulus: u64, count: usize) -> Self {
        let count = count.max(1) as u128;
        let ends = (1..=count).map(|rank| (u128::from(modulus) * rank / count) as u64);
        Self {
            ends: ends.collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    pub fn range(&self, rank: usize) -> Range<u64> {
        rank.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[rank]
    }

    pub(crate) fn modulus(&self) -> u64 {
        self.ends[self.ends.len() - 1]
    }

    pub(crate) fn owner(&self, y: u64) -> usize {
        self.ends.partition_point(|&end| end <= y)
    }
}
