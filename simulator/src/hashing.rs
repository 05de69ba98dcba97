//! Where a residue belongs in a sparse table: its key, and the shard and bucket of that key.

use crate::{Error, Partition};

pub const KEY_SHIFT: i32 = 29;
pub const KEY_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// A residue's name in the table: one to one, and evenly spread even if the residues form an
/// arithmetic progression, as they can modulo a prime power.
#[inline(always)]
pub fn key(residue: u64) -> u64 {
    (residue ^ residue >> KEY_SHIFT).wrapping_mul(KEY_FACTOR)
}

/// The buckets that one shard holds.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// Of all shards together, and below 2³².
    pub all: u64,
    pub first: u64,
    pub len: u64,
}

impl Span {
    /// A share of the buckets in proportion to the rank's range.
    pub fn of(all: u64, partition: &Partition, rank: usize) -> Result<Self, Error> {
        let edge = |at: u64| {
            let edge = (u128::from(all) * u128::from(at)).checked_div(partition.modulus().into());
            edge.map(|edge| edge as u64).ok_or(Error::Partition)
        };
        let range = partition.range(rank);
        let first = edge(range.start)?;
        let len = edge(range.end)? - first;
        Ok(Self { all, first, len })
    }

    pub fn is_whole(self) -> bool {
        self.len == self.all
    }

    /// A key's bucket, counted from the first here. It is `len` or more for another shard's key,
    /// and it rises with the key.
    #[inline(always)]
    pub fn home(self, key: u64) -> u64 {
        (((key >> 32) * u64::from(self.all as u32)) >> 32).wrapping_sub(self.first)
    }
}
