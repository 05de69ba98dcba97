//! The first rounds, while most of the register is empty.
//!
//! After h rounds at most 2ʰ amplitudes are not zero. The first half of those rounds runs on a
//! sorted list. The second half is only multiplied out, and the one amplitude that each asks for is
//! summed from the list. So the h bits cost about 2^(h/2) steps, and then the state is written into
//! the register in one go: 2ʰ scattered additions, with no list of that size.
//!
//! Threads and shards each walk all the terms and keep those in their own range. Every amplitude
//! therefore receives its terms in the same order, however the register is divided.

use std::sync::atomic::AtomicBool;

use rayon::prelude::*;

use crate::error::proceed;
use crate::hits::{Hits, visit};
use crate::kernel::{Instructions, Work};
use crate::modular::{Modulus, Multiplier};
use crate::sampler::Sampler;
use crate::terms::{BLOCK, Real, Terms, widen};
use crate::{Amplitude, Error, Kernel};

/// A part repeats the walk over the terms, which pays only while its writes miss the cache.
const MIN_PART: usize = 1 << 20;
const MAX_PARTS: usize = 8;

/// The state `shifts`·`sparse`.
pub struct Head<F = f32> {
    pub modulus: Modulus,
    /// Merged, so each point occurs once.
    pub sparse: Terms<F>,
    pub shifts: Terms<F>,
}

impl<F: Real> Head<F> {
    pub fn run(modulus: Modulus, sampler: &mut Sampler, rounds: u32) -> Result<Self, Error> {
        let (listed, expanded) = (rounds - rounds / 2, rounds / 2);
        let mut sparse = Terms::new(modulus, F::one(), listed);
        for _ in 0..listed {
            let round = sampler.round(|y| Ok(widen(sparse.weight_at(y).unwrap_or_default())))?;
            sparse.include(round.multiplier, round.weight);
            sparse.merge();
        }

        let mut shifts = Terms::new(modulus, F::one(), expanded);
        let mut inverses = Terms::new(modulus, F::one(), expanded);
        for _ in 0..expanded {
            let round = sampler.round(|y| {
                let term = |(inverse, weight)| {
                    Some(widen(weight) * widen(sparse.weight_at(modulus.mul(y, inverse))?))
                };
                Ok(inverses.iter().filter_map(term).sum())
            })?;
            shifts.include(round.multiplier, round.weight);
            inverses.include(round.inverse, round.weight);
        }
        Ok(Self {
            modulus,
            sparse,
            shifts,
        })
    }
}

impl Head {
    /// Writes the amplitudes from `start` on.
    pub fn write(
        &self,
        kernel: Kernel,
        start: u64,
        register: &mut [Amplitude],
        stop: &AtomicBool,
    ) -> Result<(), Error> {
        let scatter = |start, part: &mut [Amplitude]| {
            kernel.run(Scatter {
                head: self,
                start,
                part,
                stop,
            })
        };
        let parts = (register.len() / MIN_PART).min(MAX_PARTS);
        if parts < 2 {
            return scatter(start, register);
        }
        let size = register
            .len()
            .div_ceil(parts.min(rayon::current_num_threads()));
        let parts = register.par_chunks_mut(size).enumerate();
        parts.try_for_each(|(index, part)| scatter(start + (index * size) as u64, part))
    }
}

struct Scatter<'a> {
    head: &'a Head,
    start: u64,
    part: &'a mut [Amplitude],
    stop: &'a AtomicBool,
}

impl Work for Scatter<'_> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<I: Instructions>(self) -> Self::Output {
        let Self {
            head,
            start,
            part,
            stop,
        } = self;
        for stretch in part.chunks_mut(MIN_PART) {
            proceed(stop)?;
            stretch.fill(Amplitude::ZERO);
        }
        let mut hits = Hits::new(head.modulus, head.sparse.len(), start, part.len());
        let mut values = vec![Amplitude::ZERO; head.sparse.len().min(BLOCK)];
        for (shift, weight) in head.shifts.iter() {
            proceed(stop)?;
            let shift = Multiplier::new(head.modulus, shift);
            for (points, amplitudes) in head.sparse.blocks() {
                let (offsets, amplitudes) = hits.find(shift, points, amplitudes);
                for (value, amplitude) in values.iter_mut().zip(amplitudes) {
                    *value = weight * amplitude;
                }
                visit(part, offsets, &mut values, |offset, value| {
                    part[offset] += *value
                });
            }
        }
        Ok(())
    }
}
