//! Exact roots.
//!
//! A k-th power is a k-th power modulo every prime q ≡ 1 (mod k), and only one residue in k is. A
//! few such q reject nearly every other number before a root is taken. A root of up to 32 bits is
//! read off a logarithm instead.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;

use crate::{Stopped, limbs, poll, primes, word};

/// The square root of a perfect square.
pub fn exact_sqrt(n: &BigUint) -> Option<BigUint> {
    // These three moduli reject all but one number in 64.
    const SQUARES_MOD_64: u64 = squares(64);
    const MODULI: [(u64, u64); 2] = [(63, squares(63)), (55, squares(55))];
    if SQUARES_MOD_64 >> (limbs::low_word(n) % 64) & 1 == 0 {
        return None;
    }
    let rest = limbs::rem_word(n, 63 * 55);
    if MODULI
        .iter()
        .any(|(modulus, squares)| squares >> (rest % modulus) & 1 == 0)
    {
        return None;
    }
    let root = u128::try_from(n).map_or_else(|_| n.sqrt(), |short| short.isqrt().into());
    (&root * &root == *n).then_some(root)
}

/// The squares modulo a number of up to 64, as a set of bits.
const fn squares(modulus: u64) -> u64 {
    let (mut set, mut root) = (0, 0);
    while root < modulus {
        set |= 1 << (root * root % modulus);
        root += 1;
    }
    set
}

/// Writes n ≥ 2 as rootᵏ with k ≥ 2 as large as possible.
pub fn perfect_power(n: &BigUint, stop: &AtomicBool) -> Result<Option<(BigUint, u32)>, Stopped> {
    let (mut root, mut exponent) = (n.clone(), 1);
    for k in primes(2..=n.bits()) {
        poll(stop)?;
        while k < root.bits()
            && let Some(smaller) = exact_root(&root, k)
        {
            (root, exponent) = (smaller, exponent * k as u32);
        }
    }
    Ok((exponent > 1).then_some((root, exponent)))
}

fn exact_root(n: &BigUint, k: u64) -> Option<BigUint> {
    if k == 2 {
        return exact_sqrt(n);
    }
    let root = if n.bits() <= 32 * k {
        short_root(n, k)
    } else {
        long_root(n, k)
    }?;
    (root.pow(k as u32) == *n).then_some(root)
}

/// The only possible root, if the low word of its power is right.
fn short_root(n: &BigUint, k: u64) -> Option<BigUint> {
    let mut from_top = n.iter_u64_digits().rev();
    let (high, low) = (from_top.next().unwrap_or(0), from_top.next().unwrap_or(0));
    let dropped = 64.0 * (n.iter_u64_digits().len() as f64 - 2.0);
    let logarithm = (high as f64 * 2f64.powi(64) + low as f64).log2() + dropped;
    let root = (logarithm / k as f64).exp2().round() as u64;
    (root.wrapping_pow(k as u32) == limbs::low_word(n)).then(|| root.into())
}

/// The floor of the root, if n is a k-th power modulo a few primes.
fn long_root(n: &BigUint, k: u64) -> Option<BigUint> {
    let moduli = (1..).map(|i| 2 * i * k + 1).filter(|&q| word::is_prime(q));
    for q in moduli.take(16 / k.ilog2() as usize + 1) {
        let residue = limbs::rem_word(n, q);
        let exponent = (q - 1) / k;
        let character = (0..=exponent.ilog2()).rev().fold(1, |power, bit| {
            power * power % q * if exponent >> bit & 1 == 1 { residue } else { 1 } % q
        });
        if character > 1 {
            return None;
        }
    }
    Some(n.nth_root(k as u32))
}
