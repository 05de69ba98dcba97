//! Modular powers, left to right with a sliding window.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use crate::{Ring, Stopped, poll, with_ring};

/// base^exponent modulo an odd n above 1.
pub fn modpow(
    base: &BigUint,
    exponent: &BigUint,
    n: &BigUint,
    stop: &AtomicBool,
) -> Result<BigUint, Stopped> {
    with_ring!(n, |ring| {
        let power = match base.to_u64() {
            Some(small) => ring.pow_small(small, exponent, stop)?,
            None => ring.pow(&ring.element(base), exponent, stop)?,
        };
        Ok(ring.value(&power))
    })
}

pub(crate) fn sliding_window<R: Ring>(
    ring: &R,
    base: &R::Elem,
    exponent: &BigUint,
    stop: &AtomicBool,
) -> Result<R::Elem, Stopped> {
    let mut power = ring.one();
    for bit in (0..exponent.bits()).rev() {
        poll(stop)?;
        power = ring.sqr(&power);
        if exponent.bit(bit) {
            power = ring.mul(&power, base);
        }
    }
    Ok(power)
}
