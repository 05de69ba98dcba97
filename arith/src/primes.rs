//! Primes in order, from a segmented sieve of Eratosthenes with one bit for each odd number.
//!
//! Those below 2¹⁶ come from a table, which also sieves everything up to 2³².

use std::ops::RangeInclusive;
use std::sync::LazyLock;

/// The table holds the primes below this.
pub(crate) const TABLE_END: u64 = 1 << 16;

/// 32 KiB: a segment stays in the first-level cache.
const SEGMENT_WORDS: u64 = 4096;

pub(crate) static TABLE: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let mut composite = vec![false; TABLE_END as usize / 2];
    let mut table = vec![2];
    for half in 1..composite.len() {
        if !composite[half] {
            let prime = 2 * half + 1;
            table.push(prime as u16);
            for multiple in (prime * prime / 2..composite.len()).step_by(prime) {
                composite[multiple] = true;
            }
        }
    }
    table
});

/// The primes in a range, up to 2³² at most.
pub fn primes(range: RangeInclusive<u64>) -> impl Iterator<Item = u64> + Send {
    let (start, end) = (*range.start(), (*range.end()).min(1 << 32));
    let below = |bound: u64| TABLE.partition_point(|&prime| u64::from(prime) < bound);
    let listed = TABLE.get(below(start)..below(end + 1)).unwrap_or(&[]);
    let sieved = (start.max(TABLE_END) | 1..=end)
        .step_by(128 * SEGMENT_WORDS as usize)
        .flat_map(move |first| segment(first, ((end - first) / 128 + 1).min(SEGMENT_WORDS)))
        .take_while(move |&prime| prime <= end);
    listed.iter().map(|&prime| u64::from(prime)).chain(sieved)
}

/// The primes among the 64·`words` odd numbers from `first`, which lies beyond the table.
fn segment(first: u64, words: u64) -> Vec<u64> {
    let count = 64 * words;
    let mut alive = vec![u64::MAX; words as usize];
    for prime in TABLE[1..].iter().map(|&prime| u64::from(prime)) {
        if prime * prime > first + 2 * count {
            break;
        }
        let mut index = ((first.div_ceil(prime) | 1) * prime - first) / 2;
        while let Some(word) = alive.get_mut((index / 64) as usize) {
            *word &= !(1 << (index % 64));
            index += prime;
        }
    }
    let mut found = Vec::with_capacity(alive.iter().map(|word| word.count_ones() as usize).sum());
    for (start, mut word) in (first..).step_by(128).zip(alive) {
        while word != 0 {
            found.push(start + 2 * u64::from(word.trailing_zeros()));
            word &= word - 1;
        }
    }
    found
}
