//! Entries sorted by the region of the table that they concern.
//!
//! A scattered access to a large table misses the cache and the address translation both, and takes
//! some 20 ns. Writes to a few hundred bins, and then work within one region at a time, take half.

use super::keys::Entry;
use crate::hashing::Span;
use crate::kernel::prefetch;

/// More bins than this no longer stay in the cache themselves.
const MOST_REGIONS: u64 = 1 << 9;

/// A region of 2¹² buckets, with a copy of its entries, fits the second-level cache.
const LEAST_SHIFT: u32 = 12;

/// A span's buckets, in runs of a power of two.
#[derive(Clone, Copy)]
pub struct Regions {
    pub span: Span,
    shift: u32,
}

impl Regions {
    pub fn new(span: Span) -> Self {
        let size = span.len.div_ceil(MOST_REGIONS).next_power_of_two();
        let shift = size.ilog2().max(LEAST_SHIFT);
        Self { span, shift }
    }

    pub fn count(self) -> usize {
        self.span.len.div_ceil(1 << self.shift) as usize
    }

    /// The buckets of each region but the last.
    pub fn size(self) -> usize {
        1 << self.shift
    }

    #[inline(always)]
    pub fn of_bucket(self, home: u64) -> usize {
        (home >> self.shift) as usize
    }
}

pub struct Bin<'a> {
    slots: &'a mut [Entry],
    pub len: usize,
}

/// One thread's bin for each region.
pub struct Bins<'a> {
    regions: Regions,
    pub bins: Vec<Bin<'a>>,
}

impl<'a> Bins<'a> {
    pub fn new(regions: Regions, slots: impl IntoIterator<Item = &'a mut [Entry]>) -> Self {
        let bins = slots.into_iter().map(|slots| Bin { slots, len: 0 });
        let bins = bins.collect();
        Self { regions, bins }
    }

    /// Files the entries, and passes on those whose bin is full.
    #[inline(always)]
    pub fn push(&mut self, keys: &[u64], values: &[u64], left_over: &mut Vec<Entry>) {
        let (regions, bins) = (self.regions, &mut self.bins[..]);
        for (&key, &value) in keys.iter().zip(values) {
            let bin = &mut bins[regions.of_bucket(regions.span.home(key))];
            match bin.slots.get_mut(bin.len) {
                Some(slot) => {
                    prefetch(std::ptr::from_ref(slot).wrapping_add(16));
                    *slot = [key, value];
                    bin.len += 1;
                }
                None => left_over.push([key, value]),
            }
        }
    }

    pub fn of_key(&mut self, key: u64) -> &mut Bin<'a> {
        &mut self.bins[self.regions.of_bucket(self.regions.span.home(key))]
    }
}

impl Bin<'_> {
    pub fn is_full(&self) -> bool {
        self.len == self.slots.len()
    }

    /// Empties it.
    pub fn take(&mut self) -> &[Entry] {
        &self.slots[..std::mem::take(&mut self.len)]
    }
}
