//! From a measurement to the order.
//!
//! A measurement m of t ≥ 2n bits lies near 2ᵗ·s/r, for the order r and a random s. If it is the
//! nearest integer, s/r is the last convergent of m/2ᵗ with a denominator below the modulus. Two
//! bounded searches (Ekerå, 2024) make nearly every shot count: over the n neighbours on each side
//! of m, and for the factor gcd(s, r) that the fraction has lost, among products of primes up to n.
//!
//! Such searches could find a smooth order with no help from the measurement, which would be
//! Pollard's P−1 in disguise. So an order counts only if the measured denominator divides it, that
//! is, only if m really lies at one of its peaks. The peak at zero says nothing and yields nothing.

use super::residues::{is_least_period, power};
use super::{Solver, bits};

const SMALL_PRIMES: [u64; 18] = [
    2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61,
];

/// The exact order of `base`, never a multiple, if this measurement yields it.
pub fn order(modulus: u64, base: u64, measurement: u128, phase_bits: u32) -> Option<u64> {
    if base % modulus == 1 {
        return Some(1);
    }
    if measurement == 0 {
        return None;
    }
    let bound = bits(modulus);
    if phase_bits < 2 * bound {
        return Solver::new(modulus, base, phase_bits).add(measurement);
    }
    let neighbours =
        (1..=u128::from(bound)).flat_map(|distance| [distance, distance.wrapping_neg()]);
    let mut tried = vec![1];
    [0].into_iter().chain(neighbours).find_map(|offset| {
        let nearby = measurement.wrapping_add(offset) % (1 << phase_bits);
        let denominator = last_denominator(nearby, 1 << phase_bits, modulus);
        if tried.contains(&denominator) {
            return None;
        }
        tried.push(denominator);
        complete(modulus, base, denominator, bound.into())
    })
}

/// The largest denominator below `limit` among the convergents of a proper fraction.
fn last_denominator(mut numerator: u128, mut denominator: u128, limit: u64) -> u64 {
    let (mut previous, mut current) = (0u128, 1u128);
    while numerator != 0 {
        let next = (denominator / numerator)
            .saturating_mul(current)
            .saturating_add(previous);
        if next >= limit.into() {
            break;
        }
        (previous, current) = (current, next);
        (numerator, denominator) = (denominator % numerator, numerator);
    }
    current as u64
}

/// The order, if it is `denominator` times primes up to `bound`.
fn complete(modulus: u64, base: u64, denominator: u64, bound: u64) -> Option<u64> {
    // An order is below the modulus, which limits each prime's power in the missing factor.
    let room = (modulus - 1) / denominator;
    let primes = SMALL_PRIMES.into_iter().take_while(|&prime| prime <= bound);
    let without = |spared: u64| {
        let others = primes.clone().filter(|&prime| prime != spared);
        others.fold(power(base, denominator, modulus), |residue, prime| {
            power(residue, prime.pow(room.ilog(prime)), modulus)
        })
    };
    if without(1) != 1 {
        return None;
    }
    let mut order = denominator;
    for prime in primes.clone() {
        let mut residue = without(prime);
        while residue != 1 {
            residue = power(residue, prime, modulus);
            order = order.checked_mul(prime).filter(|&order| order < modulus)?;
        }
    }
    is_least_period(base, order, modulus, 1 << 24).then_some(order)
}
