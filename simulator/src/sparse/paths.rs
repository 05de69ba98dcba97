//! The tail: one amplitude, as a sum over the paths back to the table.
//!
//! A path takes or skips each round since the head. The first rounds are multiplied out into two
//! short lists, whose product is one task. The later ones are a recursion, and take no memory.

use std::sync::atomic::AtomicBool;

use num_complex::Complex64;

use super::probes::Probes;
use super::table::Table;
use super::{UNIT, round};
use crate::error::proceed;
use crate::kernel::{Instructions, Work};
use crate::modular::{Modulus, Multiplier};
use crate::sampler::Round;
use crate::tail::Share;
use crate::terms::{Terms, widen};
use crate::{Error, Kernel};

/// A block of look-ups, which stays in the first-level cache.
const INNER_ROUNDS: u32 = 10;

/// With the inner rounds, some 50 µs of work: a thread's time between looks at the flag.
const MIDDLE_ROUNDS: u32 = 5;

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
            inner: Terms::new(modulus, UNIT, INNER_ROUNDS),
            middle: Terms::new(modulus, 1.0, MIDDLE_ROUNDS),
            outer: Vec::new(),
        }
    }

    pub fn include(&mut self, round: Round) {
        if self.inner.len() < 1 << INNER_ROUNDS {
            self.inner.include(round.inverse, round.weight);
        } else if self.middle.len() < 1 << MIDDLE_ROUNDS {
            self.middle.include(round.inverse, round.weight);
        } else {
            self.outer.push(round);
        }
    }

    /// What the table's entries add to the present amplitude of `y`.
    pub fn share(&self, table: &Table, y: u64, stop: &AtomicBool) -> Result<Share, Error> {
        self.through(&self.outer, y, Complex64::ONE, table, stop)
    }

    fn through(
        &self,
        rounds: &[Round],
        y: u64,
        weight: Complex64,
        table: &Table,
        stop: &AtomicBool,
    ) -> Result<Share, Error> {
        proceed(stop)?;
        let Some((round, earlier)) = rounds.split_last() else {
            return Ok(self.kernel.run(Sum {
                paths: self,
                y,
                weight,
                table,
            }));
        };
        let (moved, turned) = (
            self.modulus.mul(y, round.inverse),
            weight * widen(round.weight),
        );
        let (skipped, taken) = rayon::join(
            || self.through(earlier, y, weight, table, stop),
            || self.through(earlier, moved, turned, table, stop),
        );
        Ok(skipped? + taken?)
    }
}

struct Sum<'a> {
    paths: &'a Paths,
    y: u64,
    weight: Complex64,
    table: &'a Table<'a>,
}

impl Work for Sum<'_> {
    type Output = Share;

    #[inline(always)]
    fn run<I: Instructions>(self) -> Share {
        let Paths {
            modulus,
            inner,
            middle,
            ..
        } = self.paths;
        let mut probes = Probes::new(self.table.span, inner.len());
        let (mut later, mut total) = (Vec::with_capacity(64), Share::default());
        for (point, weight) in middle.iter() {
            let origin = Multiplier::new(*modulus, modulus.mul(self.y, point));
            let (block, weight) = (probes.of::<I>(origin, &inner.points), weight * self.weight);
            self.table
                .find_block(&block, &mut later, |position, found| {
                    let weight = weight * inner.weights[position];
                    let [re, im] = [weight.re, weight.im].map(|part| i64::from(round(part)));
                    let (found_re, found_im) = (i64::from(found.re), i64::from(found.im));
                    total.re += i128::from(re * found_re - im * found_im);
                    total.im += i128::from(re * found_im + im * found_re);
                });
        }
        total
    }
}
