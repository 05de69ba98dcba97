//! Lucas sequences with Q = 1.
//!
//! The ladder's pair obeys Vₖ² + Vₖ₊₁² − P·Vₖ·Vₖ₊₁ = 4 − P², and after an error it no longer does. A chain
//! of doublings has no such check. But it ends in a set value only if it is right, so its callers run
//! it again when it does not.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;

use super::{BLOCK, Computation, Fault, Long, Run};
use crate::Stopped;
use crate::transform::Digits;

#[derive(Hash)]
struct Ladder<'a> {
    p: &'a BigUint,
    k: &'a BigUint,
}

#[derive(Hash)]
struct Doublings<'a> {
    first: &'a BigUint,
    times: u64,
}

impl Long<'_> {
    /// Vₖ and Vₖ₊₁.
    pub(crate) fn ladder(
        &self,
        p: &BigUint,
        k: &BigUint,
        stop: &AtomicBool,
    ) -> Result<Option<[BigUint; 2]>, Stopped> {
        self.run(&Ladder { p, k }, stop)
    }

    /// From Vₖ to V(k·2^times).
    pub(crate) fn doublings(
        &self,
        first: &BigUint,
        times: u64,
        stop: &AtomicBool,
    ) -> Result<Option<BigUint>, Stopped> {
        Ok(self
            .run(&Doublings { first, times }, stop)?
            .map(|[last, _]| last))
    }
}

impl Computation for Ladder<'_> {
    fn steps(&self) -> u64 {
        self.k.bits()
    }

    fn start(&self, _: &BigUint) -> [BigUint; 2] {
        [2u32.into(), self.p.clone()]
    }

    fn advance(
        &self,
        run: &mut Run,
        pair: &mut [Digits; 2],
        blocks: Range<u64>,
    ) -> Result<(), Fault> {
        let [two, p] = [&2u32.into(), self.p].map(|x| run.multiplier.digits(x));
        for step in blocks.start * BLOCK..self.steps().min(blocks.end * BLOCK) {
            let [low, high] = &mut *pair;
            let (odd, even) = if self.k.bit(self.steps() - 1 - step) {
                (low, high)
            } else {
                (high, low)
            };
            run.multiply(odd, Some(even), 1)?;
            run.multiply(even, None, 1)?;
            run.multiplier.subtract(odd, &p);
            run.multiplier.subtract(even, &two);
        }
        Ok(())
    }

    /// As 4 − P² − Vₖ² − Vₖ₊₁·(Vₖ₊₁ − P·Vₖ) = 0.
    fn holds(&self, run: &mut Run, [low, high]: &[BigUint; 2], _: u64) -> Result<bool, Fault> {
        let [mut rest, mut p, mut low, high] =
            [&4u32.into(), self.p, low, high].map(|x| run.multiplier.digits(x));
        let (mut scaled, mut last) = (low.clone(), high.clone());
        run.multiply(&mut scaled, Some(&p), 1)?;
        run.multiplier.subtract(&mut last, &scaled);
        run.multiply(&mut last, Some(&high), 1)?;
        run.multiply(&mut p, None, 1)?;
        run.multiply(&mut low, None, 1)?;
        [p, low, last]
            .iter()
            .for_each(|term| run.multiplier.subtract(&mut rest, term));
        Ok(run.multiplier.value(&rest)?.bits() == 0)
    }
}

impl Computation for Doublings<'_> {
    fn steps(&self) -> u64 {
        self.times
    }

    fn start(&self, _: &BigUint) -> [BigUint; 2] {
        [self.first.clone(), 2u32.into()]
    }

    fn advance(
        &self,
        run: &mut Run,
        [term, two]: &mut [Digits; 2],
        blocks: Range<u64>,
    ) -> Result<(), Fault> {
        for _ in blocks.start * BLOCK..self.times.min(blocks.end * BLOCK) {
            run.multiply(term, None, 1)?;
            run.multiplier.subtract(term, two);
        }
        Ok(())
    }

    fn holds(&self, _: &mut Run, [_, two]: &[BigUint; 2], _: u64) -> Result<bool, Fault> {
        Ok(*two == 2u32.into())
    }
}
