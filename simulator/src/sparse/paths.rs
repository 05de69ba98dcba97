//! The tail: one amplitude, as a sum over the paths back to the table.
//!
//! A path takes or skips each round since the head. The first rounds are multiplied out into two
//! short lists, whose product is one task, and the bits of a task's number choose among the rest.
//! So the paths take no memory. If they are many and the filter is large, they wait in bins.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use num_complex::Complex64;
use rayon::prelude::*;

use super::UNIT;
use super::bins::Bins;
use super::keys::{BLOCK, Entry, Keys, fixed, unpack};
use super::table::{Sieve, Table};
use crate::error::proceed;
use crate::kernel::{Instructions, Work};
use crate::modular::{Modulus, Multiplier};
use crate::sampler::Round;
use crate::tail::Share;
use crate::terms::{Terms, widen};
use crate::{Error, Kernel};

/// With a block for each, some 50 µs of work: a thread's time between looks at the flag.
const MIDDLE: usize = 1 << 5;

/// A filter of up to this many words, 4 MiB, is quick enough to read anywhere.
const MAX_UNBINNED: u64 = 1 << 19;

/// Bins pay once each page of the filter gets several look-ups from them.
const MOST_BUCKETS_PER_LOOKUP: u64 = 128;

pub struct Paths {
    modulus: Modulus,
    kernel: Kernel,
    inner: Terms<f64>,
    middle: Terms<f64>,
    outer: Vec<Round>,
}

impl Paths {
    pub fn new(modulus: Modulus, kernel: Kernel) -> Self {
        Self {
            modulus,
            kernel,
            inner: Terms::new(modulus, UNIT, BLOCK.ilog2()),
            middle: Terms::new(modulus, 1.0, MIDDLE.ilog2()),
            outer: Vec::new(),
        }
    }

    pub fn include(&mut self, round: Round) {
        if self.inner.len() < BLOCK {
            self.inner.include(round.inverse, round.weight);
        } else if self.middle.len() < MIDDLE {
            self.middle.include(round.inverse, round.weight);
        } else {
            self.outer.push(round);
        }
    }

    /// What the table's entries add to the present amplitude of `y`. `spare` is for the bins.
    pub fn share(
        &self,
        (table, spare): (&Table, &mut [Entry]),
        y: u64,
        stop: &AtomicBool,
    ) -> Result<Share, Error> {
        // No machine gets through 2⁶³ tasks, so the count may as well stop there.
        let (tasks, next_task) = (1u64 << self.outer.len().min(63), AtomicU64::new(0));
        let sum = |spare: &mut [Entry], threads: usize| {
            let span = table.regions.span;
            let lookups = (tasks / threads as u64).saturating_mul((BLOCK * MIDDLE) as u64);
            let binned = (lookups / (span.all / span.len.max(1))).min(spare.len() as u64);
            let has_bins = span.len > MAX_UNBINNED && binned > span.len / MOST_BUCKETS_PER_LOOKUP;
            self.kernel.run(Sum {
                paths: self,
                table,
                y,
                tasks,
                next_task: &next_task,
                spare: has_bins.then_some(spare),
                stop,
            })
        };
        if tasks < 4 || spare.is_empty() {
            return sum(spare, 1);
        }
        let threads = rayon::current_num_threads().min(tasks as usize);
        spare
            .par_chunks_mut(spare.len().div_ceil(threads))
            .map(|spare| sum(spare, threads))
            .try_reduce(Share::default, |a, b| Ok(a + b))
    }

    /// Where the outer rounds of a task lead from `y`, and with what weight.
    fn origin(&self, y: u64, task: u64) -> (u64, Complex64) {
        let taken = (0..u64::BITS).zip(&self.outer);
        let taken = taken.filter(|(bit, _)| task >> bit & 1 == 1);
        taken.fold((y, Complex64::ONE), |(y, weight), (_, round)| {
            (
                self.modulus.mul(y, round.inverse),
                weight * widen(round.weight),
            )
        })
    }
}

/// One thread's part of an amplitude.
struct Sum<'a> {
    paths: &'a Paths,
    table: &'a Table<'a>,
    y: u64,
    tasks: u64,
    next_task: &'a AtomicU64,
    spare: Option<&'a mut [Entry]>,
    stop: &'a AtomicBool,
}

impl Work for Sum<'_> {
    type Output = Result<Share, Error>;

    #[inline(always)]
    fn run<I: Instructions>(self) -> Self::Output {
        let (paths, regions) = (self.paths, self.table.regions);
        let (modulus, inner) = (paths.modulus, &paths.inner);
        let mut keys = Keys::new(regions.span, inner.len());
        let mut reader = Reader {
            table: self.table,
            sieve: Sieve::new(inner.len()),
            keys: Vec::new(),
            total: Share::default(),
        };
        let mut bins = self.spare.map(|spare| {
            // An odd length keeps the bins' ends in different sets of the cache.
            let size = (spare.len() / regions.count() - 1) | 1;
            Bins::new(regions, spare.chunks_mut(size).take(regions.count()))
        });
        let mut left_over = Vec::new();
        while let task = self.next_task.fetch_add(1, Ordering::Relaxed)
            && task < self.tasks
        {
            proceed(self.stop)?;
            let (y, outer_weight) = paths.origin(self.y, task);
            for (point, weight) in paths.middle.iter() {
                let by = Multiplier::new(modulus, modulus.mul(y, point));
                let weight = weight * outer_weight;
                let Some(bins) = &mut bins else {
                    let (keys, positions) = keys.of::<I>(by, &inner.points);
                    self.table
                        .find(keys, &mut reader.sieve, |index, amplitude| {
                            let weight = fixed(weight * inner.weights[positions[index] as usize]);
                            reader.total += product(weight, amplitude);
                        });
                    continue;
                };
                let (keys, weights) =
                    keys.weighted::<I>((by, weight), (&inner.points, &inner.weights));
                bins.push(keys, weights, &mut left_over);
                for &[key, _] in &left_over {
                    let bin = bins.of_key(key);
                    if bin.is_full() {
                        reader.read_bin(bin.take());
                    }
                }
                reader.read(&left_over);
                left_over.clear();
            }
        }
        for bin in bins.iter_mut().flat_map(|bins| &mut bins.bins) {
            proceed(self.stop)?;
            reader.read_bin(bin.take());
        }
        Ok(reader.total)
    }
}

struct Reader<'a> {
    table: &'a Table<'a>,
    sieve: Sieve,
    keys: Vec<u64>,
    total: Share,
}

impl Reader<'_> {
    #[inline(always)]
    fn read_bin(&mut self, paths: &[Entry]) {
        if let Some(&[key, _]) = paths.first() {
            self.table.load_region(key, paths.len());
        }
        self.read(paths);
    }

    /// Adds what the table has for these paths.
    #[inline(always)]
    fn read(&mut self, paths: &[Entry]) {
        for block in paths.chunks(BLOCK) {
            self.keys.resize(block.len(), 0);
            for (key, path) in self.keys.iter_mut().zip(block) {
                *key = path[0];
            }
            self.table
                .find(&self.keys, &mut self.sieve, |index, amplitude| {
                    self.total += product(block[index][1], amplitude);
                });
        }
    }
}

#[inline(always)]
fn product(weight: u64, amplitude: u64) -> Share {
    let [a, b] = [weight, amplitude].map(unpack);
    let times = |x: i32, y: i32| i128::from(i64::from(x) * i64::from(y));
    Share::new(
        times(a.re, b.re) - times(a.im, b.im),
        times(a.re, b.im) + times(a.im, b.re),
    )
}
