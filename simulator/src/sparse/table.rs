//! The state after the head: a table from residue to amplitude, behind a filter.
//!
//! A bucket holds eight entries in two cache lines, and has one word of the filter: a count of its
//! entries, and three bits for each key whose home it is. A key that finds its home full goes to
//! the next bucket with room. Nearly every look-up misses, and the filter, a seventeenth of the
//! memory, turns away 97 in 100 of those. It also tells that a key is new, so an insertion seldom
//! reads a bucket, and buckets need no clearing.

use std::collections::BTreeMap;

use num_complex::Complex;

use super::probes::{Block, COUNT_BITS, Span, mark};
use crate::kernel::prefetch;

/// An amplitude in units that [`super::head`] sets. A partial sum may wrap round; a whole one cannot.
pub type Fixed = Complex<i32>;

const SLOTS: usize = 8;

/// A key, and its amplitude.
type Entry = [u64; 2];

pub const BUCKET_BYTES: u64 = (size_of::<[Entry; SLOTS]>() + size_of::<u64>()) as u64;

/// How many filter words are asked for ahead of their use.
const AHEAD: usize = 48;

/// A filter of more words than this does not stay in the first-level cache.
const MAX_NEAR: usize = 1 << 12;

pub struct Table<'a> {
    pub(super) span: Span,
    filter: &'a mut [u64],
    buckets: &'a mut [[Entry; SLOTS]],
    /// The few keys that ran past the last bucket.
    spill: BTreeMap<u64, u64>,
}

impl<'a> Table<'a> {
    /// The pairs of words that so many buckets take.
    pub fn pairs(buckets: u64) -> u64 {
        (buckets * BUCKET_BYTES).div_ceil(16)
    }

    /// With any contents, until [`Table::clear`].
    pub fn new(span: Span, words: &'a mut [u64]) -> Self {
        let (buckets, filter) = words.split_at_mut(span.len as usize * 2 * SLOTS);
        Self {
            span,
            filter: &mut filter[..span.len as usize],
            buckets: bytemuck::cast_slice_mut(buckets),
            spill: BTreeMap::new(),
        }
    }

    pub fn clear(&mut self, mut proceed: impl FnMut() -> bool) {
        let stretches = self.filter.chunks_mut(1 << 18);
        stretches
            .take_while(|_| proceed())
            .for_each(|stretch| stretch.fill(0));
    }

    /// Lends the buckets out as up to `count` tables of their own, and takes back what those spill.
    pub fn divided<E>(
        &mut self,
        count: usize,
        work: impl FnOnce(&mut [Table]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (span, size) = (self.span, self.filter.len().div_ceil(count).max(1));
        let pieces = self
            .filter
            .chunks_mut(size)
            .zip(self.buckets.chunks_mut(size));
        let mut parts = Vec::new();
        for ((filter, buckets), first) in pieces.zip((span.first..).step_by(size)) {
            let len = buckets.len() as u64;
            parts.push(Table {
                span: Span { first, len, ..span },
                filter,
                buckets,
                spill: BTreeMap::new(),
            });
        }
        work(&mut parts)?;
        let spilled: Vec<_> = parts.into_iter().flat_map(|part| part.spill).collect();
        for (key, amplitude) in spilled {
            self.add(key, amplitude);
        }
        Ok(())
    }

    /// Adds an amplitude for each key of a block, in which no key occurs twice.
    #[inline(always)]
    pub fn add_block(&mut self, block: &Block, amplitudes: &[u64], later: &mut Vec<usize>) {
        let is_far = self.filter.len() > MAX_NEAR;
        later.clear();
        for (index, (&home, &mark)) in block.homes.iter().zip(block.marks).enumerate() {
            if is_far && let Some(&ahead) = block.homes.get(index + AHEAD) {
                prefetch(self.filter.as_ptr().wrapping_add(ahead as usize));
            }
            let word = &mut self.filter[home as usize];
            let count = (*word & COUNT_BITS) as usize;
            if count < SLOTS && !*word & mark != 0 {
                *word = (*word | mark) + 1;
                let position = block.positions[index] as usize;
                self.buckets[home as usize][count] = [block.keys[index], amplitudes[position]];
            } else {
                self.ask_for(home);
                later.push(index);
            }
        }
        for &index in &*later {
            self.add(
                block.keys[index],
                amplitudes[block.positions[index] as usize],
            );
        }
    }

    #[inline]
    fn add(&mut self, key: u64, amplitude: u64) {
        let (home, mark) = (self.span.home(key) as usize, mark(key));
        let may_be_here = !self.filter[home] & mark == 0;
        self.filter[home] |= mark;
        let chain = self.filter[home..]
            .iter_mut()
            .zip(&mut self.buckets[home..]);
        for (word, bucket) in chain {
            let count = (*word & COUNT_BITS) as usize;
            if may_be_here && let Some(met) = bucket[..count].iter_mut().find(|met| met[0] == key) {
                return met[1] = sum(met[1], amplitude);
            }
            if count < SLOTS {
                *word += 1;
                return bucket[count] = [key, amplitude];
            }
        }
        let met = self.spill.entry(key).or_default();
        *met = sum(*met, amplitude);
    }

    /// Calls `found` with the position and the amplitude of each key of a block that is here.
    #[inline(always)]
    pub fn find_block(
        &self,
        block: &Block,
        later: &mut Vec<usize>,
        mut found: impl FnMut(usize, Fixed),
    ) {
        let filter = &*self.filter;
        let mut sift = |index, home: u64, mark: u64| {
            if !filter[home as usize] & mark == 0 {
                self.ask_for(home);
                later.push(index);
            }
        };
        let ask = |&home: &u64| prefetch(filter.as_ptr().wrapping_add(home as usize));
        let mut probes = block.homes.iter().zip(block.marks).enumerate();
        if filter.len() > MAX_NEAR
            && let Some((first, rest)) = block.homes.split_at_checked(AHEAD)
        {
            first.iter().for_each(ask);
            for (ahead, (index, (&home, &mark))) in rest.iter().zip(&mut probes) {
                ask(ahead);
                sift(index, home, mark);
            }
        }
        probes.for_each(|(index, (&home, &mark))| sift(index, home, mark));
        for index in later.drain(..) {
            if let Some(amplitude) = self.get(block.keys[index], block.homes[index] as usize) {
                found(block.positions[index] as usize, bytemuck::cast(amplitude));
            }
        }
    }

    #[inline(always)]
    fn get(&self, key: u64, home: usize) -> Option<u64> {
        for (word, bucket) in self.filter[home..].iter().zip(&self.buckets[home..]) {
            let count = word & COUNT_BITS;
            // All eight at once, since a loop up to the count would end unpredictably.
            let matches = bucket.iter().rev();
            let matches = matches.fold(0u32, |bits, met| bits << 1 | u32::from(met[0] == key));
            match u64::from(matches.trailing_zeros()) {
                slot if slot < count => return Some(bucket[slot as usize][1]),
                _ if count < SLOTS as u64 => return None,
                _ => {}
            }
        }
        self.spill.get(&key).copied()
    }

    #[inline(always)]
    fn ask_for(&self, home: u64) {
        let bucket = self.buckets.as_ptr().wrapping_add(home as usize);
        prefetch(bucket);
        prefetch(bucket.cast::<Entry>().wrapping_add(SLOTS / 2));
    }
}

fn sum(a: u64, b: u64) -> u64 {
    let [a, b]: [Fixed; 2] = bytemuck::cast([a, b]);
    bytemuck::cast(Fixed::new(a.re.wrapping_add(b.re), a.im.wrapping_add(b.im)))
}
