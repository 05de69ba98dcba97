//! What the two stages do for given bounds, worked out once for all numbers.
//!
//! Stage 2 writes each prime as g·D ± b, with a giant step g and a baby step b below D / 2. Points
//! have the same x for both signs, so one product serves both primes of such a pair.

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use shorproof_arith::{Stopped, poll, primes, word};

use super::chain::Chain;
use super::schedule::{LEVELS, Level};

pub(super) struct Plan {
    /// The highest power of each prime up to B1.
    pub prime_powers: Vec<u32>,
    /// The same multiplier, as doublings and then chains.
    pub doublings: u32,
    pub chains: Vec<Chain>,
    /// D, which is 6 modulo 12, so that D / 2 is an odd multiple of 3.
    pub stride: u32,
    /// The numbers below D / 2 that are coprime to D.
    pub babies: Vec<u32>,
    /// For g = 1, 2, …: the indices of its babies.
    pub pairs: Vec<Vec<u16>>,
}

impl Plan {
    pub fn of(level: usize, stop: &AtomicBool) -> Result<&'static Self, Stopped> {
        static PLANS: [OnceLock<Plan>; LEVELS.len()] = [const { OnceLock::new() }; LEVELS.len()];
        if let Some(plan) = PLANS[level].get() {
            return Ok(plan);
        }
        // Built outside the lock, so that it can be stopped and no thread waits for another.
        let plan = Self::new(&LEVELS[level], stop)?;
        Ok(PLANS[level].get_or_init(|| plan))
    }

    fn new(&Level { b1, b2, .. }: &Level, stop: &AtomicBool) -> Result<Self, Stopped> {
        let (mut prime_powers, mut chains) = (Vec::new(), Vec::new());
        for prime in primes(2..=b1) {
            poll(stop)?;
            let exponent = b1.ilog(prime);
            prime_powers.push(prime.pow(exponent) as u32);
            if prime > 2 {
                chains.extend(std::iter::repeat_n(
                    Chain::new(prime as u32),
                    exponent as usize,
                ));
            }
        }

        let babies_of = |stride: u64| (1..stride / 2).filter(move |&b| word::gcd(b, stride) == 1);
        // A sum is six products, and a point that is kept takes four more.
        let cost = |&stride: &u64| stride + 4 * babies_of(stride).count() as u64 + 10 * b2 / stride;
        let strides = [
            66, 90, 150, 210, 330, 630, 1050, 2310, 4830, 6930, 11_550, 16_170, 30_030,
        ];
        let stride = strides
            .into_iter()
            .take_while(|stride| stride * stride < 20 * b2)
            .min_by_key(cost)
            .unwrap_or(strides[0]);
        let babies: Vec<_> = babies_of(stride).map(|baby| baby as u32).collect();

        let mut pairs = vec![Vec::new(); ((b2 + stride / 2) / stride) as usize];
        let mut last_giant = vec![0; babies.len()];
        // Primes below D / 2 are themselves baby steps, which both methods test.
        for prime in primes(b1.max(stride / 2) + 1..=b2) {
            poll(stop)?;
            let giant = (prime + stride / 2) / stride;
            let baby =
                babies.partition_point(|&baby| u64::from(baby) < prime.abs_diff(giant * stride));
            if std::mem::replace(&mut last_giant[baby], giant) != giant {
                pairs[giant as usize - 1].push(baby as u16);
            }
        }
        Ok(Self {
            prime_powers,
            doublings: b1.ilog2(),
            chains,
            stride: stride as u32,
            babies,
            pairs,
        })
    }
}
