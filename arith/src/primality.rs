//! Probable-prime tests.
//!
//! Baillie-PSW is a strong test to base 2 and then a Lucas test. Ours is the extra strong Lucas
//! test (Grantham, 2001), with Q = 1 and the least P ≥ 3 for which P² − 4 is a non-residue: it
//! needs two products a bit where Selfridge's parameters need three. No composite is known to pass
//! both, and none below 2⁶⁴ does.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use crate::{Ring, Stopped, exact_sqrt, jacobi_small, lucas, poll, with_ring, word};

/// The steps of a long chain that are run one by one. For a prime, the chain ends sooner about once
/// in 2 to this power.
const LAST_STEPS: u64 = 24;

/// Baillie-PSW for any n. It makes no trial divisions, so sieve first where most are composite.
pub fn is_probable_prime(n: &BigUint, stop: &AtomicBool) -> Result<bool, Stopped> {
    match n.to_u64() {
        Some(n) => Ok(word::is_prime(n)),
        None if !n.bit(0) => Ok(false),
        None => with_ring!(n, |ring| Ok(
            strong_test(ring, 2, stop)? && lucas_test(ring, stop)?
        )),
    }
}

/// The strong test of an odd n above 1.
pub fn is_strong_probable_prime(
    n: &BigUint,
    base: u64,
    stop: &AtomicBool,
) -> Result<bool, Stopped> {
    with_ring!(n, |ring| strong_test(ring, base, stop))
}

/// Baillie-PSW for an odd n above 1: `None` for a probable prime, and for a composite the least
/// prime base to which it is not a strong probable prime.
pub fn strong_witness(n: &BigUint, stop: &AtomicBool) -> Result<Option<u64>, Stopped> {
    match n.to_u64() {
        Some(n) => Ok(word::strong_witness(n)),
        None => with_ring!(n, |ring| witness_in(ring, stop)),
    }
}

fn witness_in<R: Ring>(ring: &R, stop: &AtomicBool) -> Result<Option<u64>, Stopped> {
    if !strong_test(ring, 2, stop)? {
        return Ok(Some(2));
    }
    if lucas_test(ring, stop)? {
        return Ok(None);
    }
    // It is composite, so three bases in four are witnesses.
    let mut base = 3;
    while !word::is_prime(base) || strong_test(ring, base, stop)? {
        base += 2;
    }
    Ok(Some(base))
}

fn strong_test<R: Ring>(ring: &R, base: u64, stop: &AtomicBool) -> Result<bool, Stopped> {
    let below = ring.modulus() - 1u32;
    let twos = below.trailing_zeros().unwrap_or(0);
    let one = ring.one();
    let minus_one = ring.neg(&one);
    if ring.long(twos).is_some() {
        // Only the last few squares matter, unless 1 comes before them.
        let mut x = ring.pow_small(base, &(&below >> LAST_STEPS), stop)?;
        if x != one {
            return Ok((0..LAST_STEPS).any(|_| {
                let square = ring.sqr(&x);
                std::mem::replace(&mut x, square) == minus_one
            }));
        }
    }
    let mut x = ring.pow_small(base, &(below >> twos), stop)?;
    if x == one {
        return Ok(true);
    }
    for _ in 1..twos {
        if x == minus_one {
            break;
        }
        poll(stop)?;
        x = ring.sqr(&x);
    }
    Ok(x == minus_one)
}

/// The extra strong Lucas test of a modulus above 2⁶⁴.
fn lucas_test<R: Ring>(ring: &R, stop: &AtomicBool) -> Result<bool, Stopped> {
    let test = || lucas_test_once(ring, stop);
    lucas::twice_if_failed(ring.modulus(), test, |passed| *passed == Ok(false))
}

fn lucas_test_once<R: Ring>(ring: &R, stop: &AtomicBool) -> Result<bool, Stopped> {
    let n = ring.modulus();
    let mut p = 3;
    loop {
        poll(stop)?;
        match jacobi_small(p * p - 4, n) {
            -1 => break,
            0 => return Ok(false),
            // Modulo a square the search would never end.
            _ if p == 20 && exact_sqrt(n).is_some() => return Ok(false),
            _ => p += 1,
        }
    }
    let above = n + 1u32;
    let mut twos = above.trailing_zeros().unwrap_or(0);
    let (p, two) = (ring.signed(p), ring.small(2));
    let (mut v, v_next) = lucas::unit_ladder(ring, &p, &(above >> twos), stop)?;
    if (v == two && v_next == p) || (v == ring.neg(&two) && v_next == ring.neg(&p)) {
        return Ok(true);
    }
    if ring.long(twos).is_some() {
        let later = lucas::double_index(ring, v.clone(), twos - LAST_STEPS, stop)?;
        // After a zero come −2, and then 2 for ever.
        if later != two && later != ring.neg(&two) {
            (v, twos) = (later, LAST_STEPS);
        }
    }
    for _ in 1..twos {
        if ring.is_zero(&v) {
            return Ok(true);
        }
        poll(stop)?;
        v = ring.sub(&ring.sqr(&v), &two);
    }
    Ok(false)
}
