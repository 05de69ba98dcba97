//! Pollard's P−1, with a second stage.
//!
//! It is ECM in the one group whose order is p − 1, at a ninth of the cost of a curve. It is at its
//! best on the factors of bⁿ ± 1, for which n divides p − 1. Stage 2 works on Vₖ = xᵏ + x⁻ᵏ, which
//! like a point's x is the same for k and −k, so it uses the pairs of the same [`Plan`].

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::One;
use shorproof_arith::{Ring, Stopped, poll};

use super::plan::Plan;

/// A prime that few users' numbers are powers of: modulo a factor of bⁿ ± 1, b itself has a tiny
/// order, and all factors would appear at once.
const BASE: u64 = 1009;

/// How many prime powers make one exponent.
const BATCH: usize = 128;

/// A divisor of the modulus, which may be 1 or the modulus itself.
pub(super) fn run<R: Ring>(ring: &R, plan: &Plan, stop: &AtomicBool) -> Result<BigUint, Stopped> {
    let mut x = ring.small(BASE);
    for powers in plan.prime_powers.chunks(BATCH) {
        x = ring.pow(&x, &powers.iter().product(), stop)?;
    }
    let common = ring.gcd(&ring.sub(&x, &ring.one()));
    if !common.is_one() {
        return Ok(common);
    }
    let v = match ring.inverse(&x) {
        Ok(inverse) => ring.add(&x, &inverse),
        Err(common) => return Ok(common),
    };

    // Vⱼ₊ₖ = Vⱼ·Vₖ − Vⱼ₋ₖ moves a pair of consecutive terms one step on.
    let advance = |(previous, current): (R::Elem, R::Elem), step: &R::Elem| {
        let next = ring.sub(&ring.mul(&current, step), &previous);
        (current, next)
    };
    let two = ring.small(2);
    let v_two = ring.sub(&ring.sqr(&v), &two);
    let (mut terms, mut babies, mut product) = ((v.clone(), v), Vec::new(), ring.one());
    for odd in (1..plan.stride / 2).step_by(2) {
        poll(stop)?;
        if plan.babies.get(babies.len()) == Some(&odd) {
            product = ring.mul(&product, &ring.sub(&terms.1, &two));
            babies.push(terms.1.clone());
        }
        terms = advance(terms, &v_two);
    }
    let step = ring.sub(&ring.sqr(&terms.1), &two);
    let mut giants = (two, step.clone());
    for paired in &plan.pairs {
        for &baby in paired {
            poll(stop)?;
            product = ring.mul(&product, &ring.sub(&giants.1, &babies[usize::from(baby)]));
        }
        giants = advance(giants, &step);
    }
    Ok(ring.gcd(&product))
}
