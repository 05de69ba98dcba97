//! The last rounds, whose results are almost never read.
//!
//! A round needs one amplitude of the state. So the register is left as it is, the rounds since are
//! multiplied out, and that amplitude is summed on demand: 2ᵏ scattered reads for k rounds in all.
//! The terms are kept as a product of two lists, an inner and an outer, each about 2^(k/2) long.
//!
//! Floating-point sums depend on their order, and so would depend on threads and shards. Here each
//! product is rounded to an integer, at about the precision that `f32` gave it, and from there on
//! the sum is exact.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use num_complex::{Complex, Complex64};
use rayon::prelude::*;

use crate::error::proceed;
use crate::hits::{Hits, visit};
use crate::kernel::{Instructions, Work};
use crate::modular::{Modulus, Multiplier};
use crate::sampler::Round;
use crate::terms::{BLOCK, Terms};
use crate::{Amplitude, Error, Kernel};

/// A shard's share of an amplitude. Shares add exactly.
pub type Share = Complex<i128>;

/// Adding this leaves a value below 2²², rounded to an integer, in the low bits of the sum.
const ROUNDER: f32 = (3 << 22) as f32;

/// Scaled amplitudes stay below this, which leaves a factor of two for rounding errors.
const SCALED_BOUND: f64 = (1 << 21) as f64;

/// Outer weights are integers, in units of one over this.
const OUTER_UNIT: f32 = (1 << 30) as f32;

/// Reads that are worth handing to another thread.
const TERMS_PER_TASK: usize = 1 << 14;

pub struct Tail {
    modulus: Modulus,
    scale: f32,
    inner_rounds: u32,
    inner: Terms,
    outer: Terms,
}

impl Tail {
    /// Prepares for `rounds` rounds on a register whose amplitudes are at most `bound`.
    pub fn new(modulus: Modulus, rounds: u32, bound: f64) -> Self {
        let scale = (SCALED_BOUND / bound) as f32;
        let inner_rounds = rounds.div_ceil(2).max(BLOCK.ilog2()).min(rounds);
        Self {
            modulus,
            scale,
            inner_rounds,
            inner: Terms::new(modulus, scale, inner_rounds),
            outer: Terms::new(modulus, OUTER_UNIT, rounds - inner_rounds),
        }
    }

    pub fn include(&mut self, round: Round) {
        let has_room = self.inner.len() < 1 << self.inner_rounds;
        let terms = if has_room {
            &mut self.inner
        } else {
            &mut self.outer
        };
        terms.include(round.inverse, round.weight);
    }

    /// What the amplitudes from `start` on add to the present amplitude of `y`.
    pub fn share(
        &self,
        kernel: Kernel,
        y: u64,
        start: u64,
        register: &[Amplitude],
        stop: &AtomicBool,
    ) -> Result<Share, Error> {
        let sum = |outer| {
            kernel.run(Sum {
                tail: self,
                y,
                outer,
                start,
                register,
                stop,
            })
        };
        let (len, step) = (self.outer.len(), TERMS_PER_TASK.div_ceil(self.inner.len()));
        if len < 4 * step {
            return sum(0..len);
        }
        (0..len / step)
            .into_par_iter()
            .map(|task| sum(task * step..(task + 1) * step))
            .try_reduce(Share::default, |a, b| Ok(a + b))
    }

    /// The amplitude that all shares add up to.
    pub fn amplitude(&self, total: Share) -> Complex64 {
        Complex64::new(total.re as f64, total.im as f64)
            / (f64::from(self.scale) * f64::from(OUTER_UNIT))
    }
}

struct Sum<'a> {
    tail: &'a Tail,
    y: u64,
    outer: Range<usize>,
    start: u64,
    register: &'a [Amplitude],
    stop: &'a AtomicBool,
}

impl Work for Sum<'_> {
    type Output = Result<Share, Error>;

    #[inline(always)]
    fn run<I: Instructions>(self) -> Self::Output {
        let Self {
            tail,
            y,
            outer,
            start,
            register,
            stop,
        } = self;
        let mut hits = Hits::new(tail.modulus, tail.inner.len(), start, register.len());
        let mut values = vec![Amplitude::ZERO; tail.inner.len().min(BLOCK)];
        let mut total = Share::default();
        for index in outer {
            proceed(stop)?;
            let origin = tail.modulus.mul(y, tail.outer.points[index]);
            let origin = Multiplier::new(tail.modulus, origin);
            let mut row = Share::default();
            for (points, weights) in tail.inner.blocks() {
                let (offsets, weights) = hits.find(origin, points, weights);
                visit(register, offsets, &mut values, |offset, value| {
                    *value = register[offset]
                });
                row += rounded_sum(weights, &values);
            }
            let weight = tail.outer.weights[index];
            total += row * Share::new((weight.re as i64).into(), (weight.im as i64).into());
        }
        Ok(total)
    }
}

/// A block of integers below 2²² cannot overflow 32 bits.
#[inline(always)]
fn rounded_sum(weights: &[Amplitude], values: &[Amplitude]) -> Share {
    let round = |x: f32| (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32;
    let (mut re, mut im) = (0i32, 0i32);
    for (weight, value) in weights.iter().zip(values) {
        let product = weight * value;
        re = re.wrapping_add(round(product.re));
        im = im.wrapping_add(round(product.im));
    }
    Share::new(re.into(), im.into())
}
