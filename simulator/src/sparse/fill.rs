//! Multiplies the head out into the table, in two passes that both stay in the cache.
//!
//! First each thread takes a share of the terms, and files them in its own slice of each region's
//! memory. Then each region is sorted into its buckets, and the terms that met are added up.
//! A shard walks all the terms, which is cheap, and files only its own, which is not.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use super::bins::Bins;
use super::keys::{BLOCK, Entry, Keys, add};
use super::table::{Table, mark, room};
use crate::error::proceed;
use crate::hashing::Span;
use crate::head::Head;
use crate::kernel::{Instructions, Work};
use crate::modular::Multiplier;
use crate::{Error, Kernel};

/// Smaller slices overflow too often.
const MIN_SLICE: usize = 1 << 11;

type Sums = BTreeMap<u64, u64>;

pub fn fill(
    table: &mut Table,
    head: &Head<f64>,
    scale: f64,
    kernel: Kernel,
    stop: &AtomicBool,
) -> Result<(), Error> {
    let (regions, stride) = (table.regions, room(table.regions.size()));
    let threads = match regions.count() {
        0 => return Ok(()),
        1 => 1,
        _ => rayon::current_num_threads().min(stride / MIN_SLICE),
    };
    let mut slices: Vec<_> = (0..threads).map(|_| Vec::new()).collect();
    for region in table.entries.chunks_mut(stride) {
        let mut rest = region;
        let size = rest.len() / threads;
        for own in &mut slices {
            own.extend(rest.split_off_mut(..size));
        }
    }
    let file = |(thread, slices): (usize, Vec<&mut [Entry]>)| {
        kernel.run(File {
            bins: Bins::new(regions, slices),
            span: regions.span,
            head,
            share: (thread, threads),
            scale,
            stop,
        })
    };
    let filed = in_parallel(
        slices.into_iter().enumerate().collect(),
        |_: &mut (), share| file(share),
    )?;
    let mut left_over = vec![Vec::new(); regions.count()];
    for (&key, &amplitude) in filed.iter().flat_map(|(_, sums)| sums) {
        left_over[regions.of_bucket(regions.span.home(key))].push([key, amplitude]);
    }

    let buckets = table.filter.chunks_mut(regions.size());
    let buckets = buckets.zip(table.ends.chunks_mut(regions.size()));
    let parts = table.entries.chunks_mut(stride).zip(buckets).enumerate();
    let sort = |terms: &mut Vec<Entry>, part| {
        let (index, (entries, (filter, ends))): (usize, (&mut [Entry], _)) = part;
        proceed(stop)?;
        terms.clone_from(&left_over[index]);
        for (thread, (lengths, _)) in filed.iter().enumerate() {
            let start = thread * (entries.len() / threads);
            terms.extend_from_slice(&entries[start..][..lengths[index]]);
        }
        let first = regions.span.first + (index * regions.size()) as u64;
        Ok(kernel.run(Region {
            span: Span {
                first,
                ..regions.span
            },
            terms,
            filter,
            ends,
            entries,
        }))
    };
    let spilled = in_parallel(parts.collect(), sort)?;
    table.spill = spilled.into_iter().flatten().map(Into::into).collect();
    Ok(())
}

/// Each thread has a `Scratch` of its own. A lone task stays here, and wakes no pool.
fn in_parallel<Scratch: Default, T: Send, U: Send>(
    tasks: Vec<T>,
    run: impl Fn(&mut Scratch, T) -> Result<U, Error> + Send + Sync,
) -> Result<Vec<U>, Error> {
    if tasks.len() == 1 {
        return tasks
            .into_iter()
            .map(|task| run(&mut Scratch::default(), task))
            .collect();
    }
    let least = tasks.len().div_ceil(4 * rayon::current_num_threads());
    let tasks = tasks.into_par_iter().with_min_len(least);
    tasks.map_init(Scratch::default, run).collect()
}

struct File<'a> {
    bins: Bins<'a>,
    span: Span,
    head: &'a Head<f64>,
    /// Which thread this is, of how many.
    share: (usize, usize),
    scale: f64,
    stop: &'a AtomicBool,
}

impl Work for File<'_> {
    /// How full each bin is, and the terms that found theirs full.
    type Output = Result<(Vec<usize>, Sums), Error>;

    #[inline(always)]
    fn run<I: Instructions>(mut self) -> Self::Output {
        let Head {
            modulus,
            sparse,
            shifts,
        } = self.head;
        let mut keys = Keys::new(self.span, sparse.len());
        let (mut left_over, mut sums) = (Vec::new(), Sums::new());
        for (shift, weight) in shifts.iter().skip(self.share.0).step_by(self.share.1) {
            proceed(self.stop)?;
            let shift = (Multiplier::new(*modulus, shift), weight * self.scale);
            for block in sparse
                .points
                .chunks(BLOCK)
                .zip(sparse.weights.chunks(BLOCK))
            {
                let (keys, amplitudes) = keys.weighted::<I>(shift, block);
                self.bins.push(keys, amplitudes, &mut left_over);
            }
            for [key, amplitude] in left_over.drain(..) {
                let sum = sums.entry(key).or_default();
                *sum = add(*sum, amplitude);
            }
        }
        Ok((self.bins.bins.iter().map(|bin| bin.len).collect(), sums))
    }
}

struct Region<'a> {
    span: Span,
    terms: &'a mut Vec<Entry>,
    filter: &'a mut [u64],
    ends: &'a mut [u32],
    entries: &'a mut [Entry],
}

impl Work for Region<'_> {
    /// What it has no room for.
    type Output = Vec<Entry>;

    /// A counting sort. The filter names the few buckets in which terms may have met.
    #[inline(always)]
    fn run<I: Instructions>(self) -> Vec<Entry> {
        let Self {
            span,
            terms,
            filter,
            ends,
            entries,
        } = self;
        filter.fill(0);
        ends.fill(0);
        let mut spilled = Vec::new();
        if terms.len() > entries.len() {
            let distinct = merge(terms);
            terms.truncate(distinct);
            spilled = terms.split_off(distinct.min(entries.len()));
            for &[key, _] in &spilled {
                filter[span.home(key) as usize] |= mark(key);
            }
        }
        let mut meetings = Vec::new();
        for block in terms.chunks(64) {
            let mut places = [[0; 64]; 2];
            for (index, &[key, _]) in block.iter().enumerate() {
                (places[0][index], places[1][index]) = (span.home(key), mark(key));
            }
            for (&home, &mark) in places[0][..block.len()].iter().zip(&places[1]) {
                let word = &mut filter[home as usize];
                if !*word & mark == 0 {
                    meetings.push(home as usize);
                }
                *word |= mark;
                ends[home as usize] += 1;
            }
        }
        let mut start = 0;
        for end in &mut *ends {
            start += std::mem::replace(end, start);
        }
        for &term in &*terms {
            let end = &mut ends[span.home(term[0]) as usize];
            entries[*end as usize] = term;
            *end += 1;
        }
        let mut is_merged = vec![false; ends.len()];
        for home in meetings {
            if !std::mem::replace(&mut is_merged[home], true) {
                let start = home.checked_sub(1).map_or(0, |before| ends[before]);
                merge(&mut entries[start as usize..ends[home] as usize]);
            }
        }
        spilled
    }
}

/// Leaves each key once at the front, with the sum of its amplitudes, and counts those. A look-up
/// stops at its first match, so what stays behind them is never read.
fn merge(terms: &mut [Entry]) -> usize {
    terms.sort_unstable_by_key(|term| term[0]);
    let mut distinct = 0;
    for index in 0..terms.len() {
        let term = terms[index];
        match terms[..distinct].last_mut() {
            Some(met) if met[0] == term[0] => met[1] = add(met[1], term[1]),
            _ => {
                terms[distinct] = term;
                distinct += 1;
            }
        }
    }
    distinct
}
