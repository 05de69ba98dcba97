//! Sieves over numbers of any size: one remainder for each prime, and no division after it.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;

use crate::limbs::rem_word;
use crate::{Stopped, poll, primes};

/// For `count` consecutive numbers, all above `bound`: the least prime factor up to that, or 0.
pub fn least_factors(first: &BigUint, count: usize, bound: u64) -> Vec<u32> {
    let mut least = vec![0; count];
    for prime in primes(2..=bound) {
        let offset = (prime - rem_word(first, prime)) % prime;
        for slot in least
            .iter_mut()
            .skip(offset as usize)
            .step_by(prime as usize)
        {
            *slot = if *slot == 0 { prime as u32 } else { *slot };
        }
    }
    least
}

/// The numbers `first + i·step` for i below `count`.
pub struct Progression<'a> {
    first: &'a BigUint,
    step: u64,
    count: usize,
}

impl<'a> Progression<'a> {
    /// The step is a power of two.
    pub fn new(first: &'a BigUint, step: u64, count: usize) -> Self {
        Self { first, step, count }
    }

    /// The offsets from `first` of those that leave none of the `residues`, each below 3, modulo any
    /// odd prime up to `bound`.
    pub fn avoiding(
        &self,
        residues: &[u64],
        bound: u64,
        stop: &AtomicBool,
    ) -> Result<Vec<u64>, Stopped> {
        let mut alive = vec![true; self.count];
        for prime in primes(3..=bound) {
            poll(stop)?;
            let remainder = rem_word(self.first, prime);
            for residue in residues {
                let mut index = (residue + prime - remainder) % prime;
                for _ in 0..self.step.ilog2() {
                    index = (index + (index & 1) * prime) / 2;
                }
                let multiples = alive.iter_mut().skip(index as usize);
                multiples.step_by(prime as usize).for_each(|it| *it = false);
            }
        }
        let indices = (0..).zip(alive).filter(|(_, is_alive)| *is_alive);
        Ok(indices.map(|(index, _)| index * self.step).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sieves_agree_with_division() {
        let first = BigUint::from(10u32).pow(30) + 7u32;
        let remainder = |offset: u64, p: u64| u64::try_from((&first + offset) % p).unwrap();
        for (offset, least) in (0..).zip(least_factors(&first, 700, 1000)) {
            let expected = primes(2..=1000).find(|&p| remainder(offset, p) == 0);
            assert_eq!(u64::from(least), expected.unwrap_or(0));
        }
        let is_alive = |&offset: &u64| primes(3..=100).all(|p| remainder(offset, p) > 1);
        let sieved = Progression::new(&first, 4, 900).avoiding(&[0, 1], 100, &false.into());
        assert_eq!(sieved, Ok((0..3600).step_by(4).filter(is_alive).collect()));
    }
}
