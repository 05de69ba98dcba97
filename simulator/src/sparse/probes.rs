//! From a block of residues to the places where the table would have them.

use crate::kernel::Instructions;
use crate::modular::Multiplier;
use crate::{Error, Partition};

pub const KEY_SHIFT: i32 = 29;
pub const KEY_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// The low bits of a filter word count its bucket's entries.
pub const COUNT_BITS: u64 = 15;

/// A residue's name in the table: one to one, and evenly spread even if the residues form an
/// arithmetic progression, as they can modulo a prime power.
#[inline(always)]
pub fn key(residue: u64) -> u64 {
    (residue ^ residue >> KEY_SHIFT).wrapping_mul(KEY_FACTOR)
}

/// The buckets that one shard, or one thread, holds.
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

    /// A key's bucket, counted from the first here. It is `len` or more for another's key.
    #[inline(always)]
    pub fn home(self, key: u64) -> u64 {
        (((key >> 32) * u64::from(self.all as u32)) >> 32).wrapping_sub(self.first)
    }
}

/// A key's three bits in the filter word of its home.
#[inline(always)]
pub fn mark(key: u64) -> u64 {
    (1 << (key >> 26 & 63) | 1 << (key >> 20 & 63) | 1 << (key >> 14 & 63)) & !COUNT_BITS
}

/// Room for one block of look-ups.
pub struct Probes {
    span: Span,
    words: Vec<u64>,
}

/// The look-ups of a block that fall to one span.
pub struct Block<'a> {
    pub keys: &'a [u64],
    pub homes: &'a [u64],
    pub marks: &'a [u64],
    /// Which point of the block each came from.
    pub positions: &'a [u64],
}

impl Probes {
    /// For blocks of up to `len` points.
    pub fn new(span: Span, len: usize) -> Self {
        let mut words = vec![0; 3 * len];
        words.extend(0..len as u64);
        Self { span, words }
    }

    #[inline(always)]
    pub fn of<I: Instructions>(&mut self, by: Multiplier, points: &[u64]) -> Block<'_> {
        let (span, room) = (self.span, self.words.len() / 4);
        let (keys, rest) = self.words.split_at_mut(room);
        let (homes, rest) = rest.split_at_mut(room);
        let (marks, positions) = rest.split_at_mut(room);
        let mut len = points.len();
        I::keys(by, points, &mut keys[..len]);
        if !span.is_whole() {
            len = I::keep(span, &mut keys[..len], &mut positions[..len]);
        }
        let (keys, homes, marks) = (&keys[..len], &mut homes[..len], &mut marks[..len]);
        for ((&key, home), bits) in keys.iter().zip(&mut *homes).zip(&mut *marks) {
            (*home, *bits) = (span.home(key), mark(key));
        }
        Block {
            keys,
            homes,
            marks,
            positions: &positions[..len],
        }
    }
}
