//! The bank for any processor and any size: each register is a few elements of a ring.

use std::array::from_fn;

use num_bigint::BigUint;
use num_traits::One;

use super::Bank;
use crate::ring::Chosen;
use crate::{Ring, with_ring};

/// Two independent products overlap in the processor; more gain little.
const WIDTH: usize = 2;

struct Scalars<R: Ring> {
    ring: R,
    registers: Vec<[R::Elem; WIDTH]>,
}

pub(super) fn bank(n: &BigUint, registers: usize) -> Box<dyn Bank + '_> {
    with_ring!(@in Chosen::new(n), |ring| {
        let registers = vec![from_fn(|_| ring.zero()); registers];
        Box::new(Scalars { ring, registers })
    })
}

impl<R: Ring> Scalars<R> {
    #[inline(always)]
    fn each(
        &self,
        a: usize,
        b: usize,
        operation: impl Fn(&R, &R::Elem, &R::Elem) -> R::Elem,
    ) -> [R::Elem; WIDTH] {
        from_fn(|lane| {
            operation(
                &self.ring,
                &self.registers[a][lane],
                &self.registers[b][lane],
            )
        })
    }
}

impl<R: Ring> Bank for Scalars<R> {
    fn width(&self) -> usize {
        WIDTH
    }

    fn load(&mut self, to: usize, words: &[u32]) {
        self.registers[to] = from_fn(|lane| self.ring.small(words[lane].into()));
    }

    fn copy(&mut self, to: usize, from: usize) {
        self.registers[to] = self.registers[from].clone();
    }

    fn add(&mut self, to: usize, a: usize, b: usize) {
        self.registers[to] = self.each(a, b, R::add);
    }

    fn sub(&mut self, to: usize, a: usize, b: usize) {
        self.registers[to] = self.each(a, b, R::sub);
    }

    fn sum_and_difference(&mut self, to: usize, a: usize, b: usize) {
        (self.registers[to], self.registers[to + 1]) =
            (self.each(a, b, R::add), self.each(a, b, R::sub));
    }

    fn mul(&mut self, to: usize, a: usize, b: usize) {
        self.registers[to] = self.each(a, b, R::mul);
    }

    fn sqr(&mut self, to: usize, a: usize) {
        self.registers[to] = self.each(a, a, |ring, a, _| ring.sqr(a));
    }

    fn common_factors(&mut self, of: usize) -> Vec<BigUint> {
        self.registers[of]
            .iter()
            .map(|a| self.ring.gcd(a))
            .filter(|common| !common.is_one())
            .collect()
    }
}
