//! Witnesses for the N−1 and N+1 theorems.
//!
//! The paper draws a random base and spends one full power on each prime. Here the Jacobi symbol
//! picks a base that is sure to serve the prime 2, without a power: that matters for primorial
//! and factorial primes, modulo which every small number is a square. A product tree then tests it
//! for k primes in about log k powers, and only the few primes that it fails try another.
//!
//! Each search verifies every condition of its theorem, so a composite never gets a step.

mod minus;
mod plus;

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use shorproof_arith::{Stopped, poll};

pub use minus::{bases, passes_square_test};
pub use plus::{bls15, lucas_lehmer, morrison};

/// A prime N needs more tries than this with a chance below 2⁻⁶⁴, even under Theorem 1.
const MAX_TRIES: usize = 1024;

/// Why a search ended without witnesses.
pub enum Failure {
    Stopped,
    /// N fails Fermat's test to this base.
    Fermat(u64),
    /// N does not behave as a prime does.
    Suspect,
}

impl From<Stopped> for Failure {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Under the extended Riemann hypothesis the least non-residue is below 2·ln²N (Bach, 1990);
/// modulo a square there is none.
fn largest_parameter(n: &BigUint) -> u64 {
    let below = u64::try_from(n).map_or(u64::MAX, |n| n - 2);
    below.min(n.bits().pow(2) + 10_000)
}

/// Small parameters to search by Jacobi symbol. They run out early if the flag is raised.
fn parameters(n: &BigUint, stop: &AtomicBool) -> impl Iterator<Item = i64> {
    (2..=largest_parameter(n) as i64).take_while(|_| poll(stop).is_ok())
}

/// x^(whole/p) for each p, where `power` is any map with (xᵃ)ᵇ = xᵃᵇ and `x` is already raised to
/// whole/∏p.
fn leaves<T>(
    x: T,
    primes: &[&BigUint],
    power: &dyn Fn(&T, &BigUint) -> Result<T, Stopped>,
) -> Result<Vec<T>, Stopped> {
    let mut found = Vec::with_capacity(primes.len());
    let mut pending = vec![(x, primes)];
    while let Some((x, primes)) = pending.pop() {
        if primes.len() == 1 {
            found.push(x);
            continue;
        }
        // Halves of equal weight, so that one large prime is an exponent only once.
        let half = primes.iter().map(|p| p.bits()).sum::<u64>() / 2;
        let mut weight = 0;
        let light = primes.iter().take_while(|p| {
            weight += p.bits();
            weight <= half
        });
        let (left, right) = primes.split_at(light.count().max(1));
        pending.push((power(&x, &product(left))?, right));
        pending.push((power(&x, &product(right))?, left));
    }
    Ok(found)
}

fn product(primes: &[&BigUint]) -> BigUint {
    primes.iter().copied().product()
}
