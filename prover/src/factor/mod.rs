//! Classical factoring, in rising slices of effort.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use num_bigint::BigUint;
use num_traits::One;
use shorproof_arith::{Ring, Stopped, poll, with_ring};
use shorproof_shared::{Split, SplitMethod};

/// Runs one slice of effort on a composite. The pieces of a split may be composite themselves.
pub fn slice(
    m: &BigUint,
    number: u32,
    seed: u64,
    stop: &AtomicBool,
) -> Result<Option<Split>, Stopped> {
    let factor = if m.bit(0) {
        with_ring!(m, |ring| rho(ring, number, seed, stop)?)
    } else {
        Some(2u32.into())
    };
    Ok(factor.map(|factor| Split {
        of: m.clone(),
        into: vec![m / &factor, factor],
        method: SplitMethod::Rho,
    }))
}

/// Roughly how long a slice runs on a composite of this size when it finds nothing.
pub fn slice_time(bits: u64, number: u32) -> Duration {
    Duration::from_nanos((bits.div_ceil(64).pow(2) * 4000) << number.min(16))
}

/// The size in bits of the prime factors that slices up to this one find more often than not.
pub fn slice_reach(number: u32) -> u32 {
    18 + 2 * number.min(16)
}

fn rho<R: Ring>(
    ring: &R,
    number: u32,
    seed: u64,
    stop: &AtomicBool,
) -> Result<Option<BigUint>, Stopped> {
    let c = ring.small(seed % 1000 + u64::from(number) + 1);
    let step = |x: &R::Elem| ring.add(&ring.sqr(x), &c);
    let (mut slow, mut fast) = (ring.small(2), ring.small(2));
    for _ in 0..512 << number.min(16) {
        poll(stop)?;
        (slow, fast) = (step(&slow), step(&step(&fast)));
        let common = ring.gcd(&ring.sub(&slow, &fast));
        if !common.is_one() {
            return Ok(Some(common).filter(|factor| factor != ring.modulus()));
        }
    }
    Ok(None)
}
