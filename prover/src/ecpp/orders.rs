//! The search of one level: a curve order m = s·q, where s is smooth and q is a probable prime.
//!
//! A slice of the discriminants goes through four filters, each on the whole batch and each dearer
//! than the last: quadratic characters, the norm equation, the smooth part, and a Fermat test.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::Zero;
use shorproof_arith::{
    Ring, Stopped, batch, is_probable_prime, jacobi_small, poll, smooth, with_ring,
};
use shorproof_shared::CurveOrder;

use super::discriminants::{self, Discriminant};
use super::norm::{self, Norm};
use super::policy::Policy;
use super::pool::Pool;

/// A q of up to this many bits gets Baillie-PSW. Above, a Fermat pseudoprime is too rare to pay
/// for; it would only be a dead end, since q has yet to be proved.
const PSEUDOPRIME_BITS: u64 = 128;

/// The best usable order in one slice of the discriminants.
pub fn search(n: &BigUint, slice: u32, stop: &AtomicBool) -> Result<Option<CurveOrder>, Stopped> {
    let policy = Policy::new(n.bits());
    let mut discriminants = discriminants::yielding(policy.orders_of(slice), stop)?;
    keep_principal_genus(&mut discriminants, n);
    let orders = with_ring!(n, |ring| orders(ring, &discriminants, slice, stop))?;
    let numbers: Vec<_> = orders.iter().map(|(_, m)| m).collect();
    let rough_parts = smooth::rough_parts(&numbers, policy.smooth_bits(), stop)?;
    super::count(1, numbers.len());
    let mut ranked = Vec::new();
    for ((discriminant, m), q) in orders.into_iter().zip(rough_parts) {
        let worth = policy.worth(&q, discriminant.curve_cost);
        if is_step_down(n, &m, &q) && worth >= policy.least_worth(slice) {
            ranked.push((-worth, q, m, discriminant.value));
        }
    }
    ranked.sort_unstable();
    for lanes in ranked.chunks(batch::width(n.bits())) {
        let numbers: Vec<_> = lanes.iter().map(|(_, q, ..)| q).collect();
        super::count(2, numbers.len());
        for ((_, q, m, discriminant), passed) in
            lanes.iter().zip(batch::fermat_tests(&numbers, stop)?)
        {
            if passed && (q.bits() > PSEUDOPRIME_BITS || is_probable_prime(q, stop)?) {
                return Ok(Some(CurveOrder {
                    discriminant: *discriminant,
                    m: m.clone(),
                    q: q.clone(),
                }));
            }
        }
    }
    Ok(None)
}

/// N can be a norm only if each prime discriminant in D is a square modulo N.
fn keep_principal_genus(discriminants: &mut Vec<&Discriminant>, n: &BigUint) {
    let mut symbols = BTreeMap::new();
    let mut is_square = |&factor: &i32| {
        *symbols
            .entry(factor)
            .or_insert_with(|| jacobi_small(factor.into(), n))
            == 1
    };
    discriminants.retain(|discriminant| discriminant.factors.iter().all(&mut is_square));
}

/// The curve orders that these discriminants of the principal genus give.
fn orders<R: Ring>(
    ring: &R,
    discriminants: &[&'static Discriminant],
    slice: u32,
    stop: &AtomicBool,
) -> Result<Vec<(&'static Discriminant, BigUint)>, Stopped> {
    let n = ring.modulus();
    // If N ≡ 3 (mod 4) each pooled root has the sign of its prime discriminant. If not, all the
    // signs are +, and the root of −1 (pooled as 1) comes in once.
    let sign = (!n.bit(1)).then_some(1);
    let radicands = |discriminant: &'static Discriminant| {
        let prime = |factor: &i32| match factor.unsigned_abs() {
            4 => None,
            8 => Some(2),
            odd => Some(odd),
        };
        discriminant.factors.iter().filter_map(prime).chain(sign)
    };
    let needed: BTreeSet<_> = discriminants.iter().flat_map(|d| radicands(d)).collect();
    let mut needed = Vec::from_iter(needed);
    if slice % 2 == 1 {
        needed.reverse();
    }
    let Some(roots) = Pool::of(n).roots(ring, &needed, stop)? else {
        return Ok(Vec::new());
    };
    super::count(0, discriminants.len());
    let (norm, mut orders) = (Norm::new(n), Vec::new());
    for &discriminant in discriminants {
        poll(stop)?;
        let mut factors = radicands(discriminant).map(|k| &roots[&k]);
        let first = factors.next().cloned().unwrap_or_else(|| ring.zero());
        let mut root = factors.fold(first, |product, factor| ring.mul(&product, factor));
        if discriminant.value.is_even() {
            root = ring.double(&root);
        }
        if let Some((t, v)) = norm.solve(discriminant.value, ring.value(&root)) {
            let found = norm::orders(n, discriminant.value, &t, &v);
            orders.extend(found.into_iter().map(|m| (discriminant, m)));
        }
    }
    Ok(orders)
}

/// Whether 2√N ≤ q < N, which is more than the theorem's q > (N^¼ + 1)² once N ≥ 35, and q ≠ m,
/// which Math::Prime::Util demands.
fn is_step_down(n: &BigUint, m: &BigUint, q: &BigUint) -> bool {
    2 * q.bits() >= n.bits() + 4 && q < n && q < m
}

/// The trace t = N + 1 − m and the v of a sound order, or else its flaw.
pub fn examine(n: &BigUint, order: &CurveOrder) -> Result<(BigInt, BigUint), &'static str> {
    if !super::is_modulus(n) {
        return Err("the modulus is too small, or is not prime to 6");
    }
    if !discriminants::is_fundamental(order.discriminant) {
        return Err("the discriminant is not one that the search uses");
    }
    if !is_step_down(n, &order.m, &order.q) {
        return Err("q is not between 2√N and N, and below m");
    }
    let t = BigInt::from(n + 1u32) - BigInt::from(order.m.clone());
    let v = norm::cofactor(&(n << 2), order.discriminant, t.magnitude())
        .ok_or("no curve with that discriminant has m points")?;
    if order.q.is_even() || !(&order.m % &order.q).is_zero() {
        return Err("q is not an odd factor of m");
    }
    Ok((t, v))
}
