//! Exact roots.
//!
//! A k-th power is a k-th power modulo every prime q ≡ 1 (mod k), and only one residue in k is. A
//! few such q reject nearly every other number before a root is taken.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;

use crate::{Stopped, limbs, poll, primes, word};

/// The square root of a perfect square.
pub fn exact_sqrt(n: &BigUint) -> Option<BigUint> {
    exact_root(n, 2)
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
    let root = n.nth_root(k as u32);
    (root.pow(k as u32) == *n).then_some(root)
}
