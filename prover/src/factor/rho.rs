//! Pollard's rho, with Brent's cycle search (1980).
//!
//! The walk x → x² + c repeats modulo p after about √p steps. It needs no setting up and tells even
//! the smallest primes apart, so it takes the numbers on which curves would find all factors at
//! once. Differences are multiplied together between gcds, and retraced if that overshoots.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::One;
use shorproof_arith::{Ring, Stopped, poll};

/// Steps between gcds.
const BATCH: u32 = 64;

/// The longest cycle that is sought: ample for the factors of 20 bits that rho is given.
const LONGEST: u32 = 1 << 14;

/// A walk fails when it repeats modulo all factors at the same step, which is common only for tiny
/// numbers.
const WALKS: u64 = 16;

/// A divisor of the modulus, which is 1 if none was found.
pub(super) fn run<R: Ring>(ring: &R, seed: u32, stop: &AtomicBool) -> Result<BigUint, Stopped> {
    for walk in 0..WALKS {
        let common = search(ring, u64::from(seed) + walk, stop)?;
        if common != *ring.modulus() {
            return Ok(common);
        }
    }
    Ok(BigUint::one())
}

fn search<R: Ring>(ring: &R, seed: u64, stop: &AtomicBool) -> Result<BigUint, Stopped> {
    let c = ring.small(seed);
    let step = |x: &R::Elem| ring.add(&ring.sqr(x), &c);
    let (mut x, mut length) = (ring.small(seed / 3), BATCH);
    while length <= LONGEST {
        let anchor = x.clone();
        for _ in 0..length / BATCH {
            let (start, mut product) = (x.clone(), ring.one());
            for _ in 0..BATCH {
                poll(stop)?;
                x = step(&x);
                product = ring.mul(&product, &ring.sub(&x, &anchor));
            }
            let mut common = ring.gcd(&product);
            if common == *ring.modulus() {
                (x, common) = (start, BigUint::one());
                while common.is_one() {
                    poll(stop)?;
                    x = step(&x);
                    common = ring.gcd(&ring.sub(&x, &anchor));
                }
            }
            if !common.is_one() {
                return Ok(common);
            }
        }
        length *= 2;
    }
    Ok(BigUint::one())
}
