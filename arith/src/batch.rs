//! Many powers or probable-prime tests at once.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;

use crate::{Stopped, is_strong_probable_prime, modpow};

/// How many numbers of this size share one pass: hand over multiples of it.
pub fn width(_bits: u64) -> usize {
    1
}

/// base^exponent modulo an odd modulus above 1.
#[derive(Clone, Copy)]
pub struct Power<'a> {
    pub base: &'a BigUint,
    pub exponent: &'a BigUint,
    pub modulus: &'a BigUint,
}

/// The value of each power. Moduli may differ, and should be of about one size.
pub fn powers(powers: &[Power], stop: &AtomicBool) -> Result<Vec<BigUint>, Stopped> {
    powers
        .iter()
        .map(|power| modpow(power.base, power.exponent, power.modulus, stop))
        .collect()
}

/// Whether 2ⁿ⁻¹ ≡ 1 (mod n), for each odd n above 1.
pub fn fermat_tests(numbers: &[&BigUint], stop: &AtomicBool) -> Result<Vec<bool>, Stopped> {
    numbers
        .iter()
        .map(|n| is_strong_probable_prime(n, 2, stop))
        .collect()
}
