//! The state after the head: a table from residue to amplitude, behind a filter.
//!
//! Entries are sorted into buckets of about four. Each bucket has one word of the filter, with four
//! bits set for each of its keys. Nearly every look-up misses, and the filter, a tenth of the
//! memory, turns away 199 in 200 of those.

use std::collections::BTreeMap;

use super::bins::Regions;
use super::keys::{BLOCK, Entry};
use crate::hashing::Span;
use crate::kernel::prefetch;

pub const ENTRIES_PER_BUCKET: u64 = 4;

/// Its entries with some slack, its filter word, its end, and an eighth more entries for bins.
pub const BUCKET_BYTES: u64 = 67 + 8 + 4 + 8;

/// How many filter words are asked for ahead of their use.
const AHEAD: usize = 48;

/// A filter of more words than this does not stay in the second-level cache.
const MAX_NEAR: usize = 1 << 15;

pub struct Table<'a> {
    pub(super) regions: Regions,
    pub(super) filter: &'a mut [u64],
    /// Where each bucket ends among the entries of its region.
    pub(super) ends: &'a mut [u32],
    pub(super) entries: &'a mut [Entry],
    /// The few entries that their region had no room for.
    pub(super) spill: BTreeMap<u64, u64>,
}

/// A key's bits in the filter word of its bucket.
#[inline(always)]
pub fn mark(key: u64) -> u64 {
    let bit = |shift: u32| 1u64.rotate_left((key >> shift) as u32);
    bit(26) | bit(20) | bit(14) | bit(8)
}

/// The room for the entries of so many buckets: 1/32 more than they have on average.
pub fn room(buckets: usize) -> usize {
    let mean = buckets * ENTRIES_PER_BUCKET as usize;
    // A whole number of pages would put the same place of every region into one set of the cache.
    mean + mean / 32 + mean / 4096 * 4
}

impl<'a> Table<'a> {
    /// The pairs of words that so many buckets take.
    pub fn pairs(buckets: u64) -> u64 {
        (buckets * BUCKET_BYTES).div_ceil(16) + 1
    }

    /// A table with any contents, until it is filled, and the memory that is left for bins.
    pub fn new(span: Span, words: &'a mut [u64]) -> (Self, &'a mut [Entry]) {
        let (regions, len) = (Regions::new(span), span.len as usize);
        let (whole, rest) = (len / regions.size(), len % regions.size());
        let (entries, words) = words.split_at_mut(2 * (whole * room(regions.size()) + room(rest)));
        let (filter, words) = words.split_at_mut(len);
        let (ends, spare) = words.split_at_mut(len.div_ceil(2));
        let table = Self {
            regions,
            filter,
            ends: &mut bytemuck::cast_slice_mut(ends)[..len],
            entries: entries.as_chunks_mut().0,
            spill: BTreeMap::new(),
        };
        (table, spare.as_chunks_mut().0)
    }

    /// Calls `found` with the position and the amplitude of each key of a block that is here.
    #[inline(always)]
    pub fn find(&self, keys: &[u64], sieve: &mut Sieve, mut found: impl FnMut(usize, u64)) {
        let passed = sieve.sift(self.regions.span, self.filter, keys);
        let bucket_of = |position: u32| self.bucket(keys[position as usize]);
        for &position in passed {
            let bucket = bucket_of(position).as_ptr_range();
            prefetch(bucket.start);
            prefetch(bucket.end.wrapping_sub(1));
        }
        for &position in passed {
            let key = keys[position as usize];
            let entry = bucket_of(position).iter().find(|entry| entry[0] == key);
            if let Some(&amplitude) = entry
                .map(|entry| &entry[1])
                .or_else(|| self.spill.get(&key))
            {
                found(position as usize, amplitude);
            }
        }
    }

    /// Streams the filter of a key's region into the cache, if so many look-ups need most of it.
    #[inline(always)]
    pub fn load_region(&self, key: u64, lookups: usize) {
        let region = self.regions.of_bucket(self.regions.span.home(key));
        let words = self.filter.chunks(self.regions.size()).nth(region);
        if let Some(words) = words.filter(|words| 16 * lookups >= words.len()) {
            std::hint::black_box(words.iter().step_by(8).fold(0, |all, word| all | word));
        }
    }

    #[inline(always)]
    fn bucket(&self, key: u64) -> &[Entry] {
        let (home, size) = (self.regions.span.home(key), self.regions.size());
        let entries = &self.entries[self.regions.of_bucket(home) * room(size)..];
        let home = home as usize;
        let start = match home & (size - 1) {
            0 => 0,
            _ => self.ends[home - 1],
        };
        &entries[start as usize..self.ends[home] as usize]
    }
}

/// Room for a block's way through the filter.
pub struct Sieve {
    homes: Vec<u64>,
    marks: Vec<u64>,
    passed: Vec<u32>,
}

impl Sieve {
    /// For blocks out of `keys` keys.
    pub fn new(keys: usize) -> Self {
        let len = keys.min(BLOCK);
        Self {
            homes: vec![0; len + AHEAD],
            marks: vec![0; len],
            passed: vec![0; len],
        }
    }

    /// The positions of the keys that the filter lets through.
    #[inline(always)]
    fn sift(&mut self, span: Span, filter: &[u64], keys: &[u64]) -> &[u32] {
        let (homes, marks) = (&mut self.homes[..], &mut self.marks[..keys.len()]);
        for ((&key, home), bits) in keys.iter().zip(&mut *homes).zip(&mut *marks) {
            (*home, *bits) = (span.home(key), mark(key));
        }
        let (passed, mut count) = (&mut self.passed[..], 0);
        let probes = (0..).zip(homes.iter().zip(&*marks));
        let mut probe = |(position, (&home, &mark)): (u32, (&u64, &u64))| {
            if !filter[home as usize] & mark == 0 {
                passed[count] = position;
                count += 1;
            }
        };
        if filter.len() > MAX_NEAR {
            let ask = |&home: &u64| prefetch(filter.as_ptr().wrapping_add(home as usize));
            homes[..AHEAD].iter().for_each(ask);
            for (next, ahead) in probes.zip(&homes[AHEAD..]) {
                ask(ahead);
                probe(next);
            }
        } else {
            probes.for_each(probe);
        }
        &self.passed[..count]
    }
}
