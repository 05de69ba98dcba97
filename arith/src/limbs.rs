//! Numbers as little-endian slices of 64-bit limbs.

use num_bigint::BigUint;

#[inline]
pub(crate) fn low_word(n: &BigUint) -> u64 {
    n.iter_u64_digits().next().unwrap_or(0)
}

/// The remainder of a number by a word.
pub(crate) fn rem_word(n: &BigUint, divisor: u64) -> u64 {
    n.iter_u64_digits().rev().fold(0, |rest, limb| {
        ((u128::from(rest) << 64 | u128::from(limb)) % u128::from(divisor)) as u64
    })
}
