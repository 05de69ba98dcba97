//! Trial division without a division.
//!
//! An odd p divides a word x exactly when x·p⁻¹ mod 2⁶⁴ is at most ⌊(2⁶⁴ − 1) / p⌋ (Granlund and
//! Montgomery, 1994). A longer number is first folded to one word modulo a product of several
//! primes, by Hensel's division from the low end: two multiplications a limb, and four products in
//! step to keep the multiplier busy. The constants of the primes below 2²² are kept.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::AtomicBool;
use std::sync::{LazyLock, OnceLock};

use num_bigint::BigUint;
use num_traits::{One, ToPrimitive};

use crate::inverse::inverse;
use crate::primes::{TABLE, TABLE_END};
use crate::{Stopped, limbs, poll, primes};

const WAYS: usize = 4;

pub(crate) struct Divisor {
    pub prime: u64,
    inverse: u64,
    largest_quotient: u64,
}

impl Divisor {
    fn new(prime: u64) -> Self {
        Self {
            prime,
            inverse: inverse(prime),
            largest_quotient: u64::MAX / prime,
        }
    }

    #[inline(always)]
    pub fn divides(&self, x: u64) -> bool {
        self.quotient(x) <= self.largest_quotient
    }

    /// Right only if it divides.
    #[inline(always)]
    pub fn quotient(&self, x: u64) -> u64 {
        x.wrapping_mul(self.inverse)
    }
}

/// Consecutive primes whose product fits a word.
struct Group {
    product: u64,
    inverse: u64,
    members: Range<usize>,
}

/// A run of odd primes, ready to be tried.
struct Divisors {
    divisors: Vec<Divisor>,
    /// A multiple of `WAYS` long.
    groups: Vec<Group>,
}

static SMALL: LazyLock<Divisors> =
    LazyLock::new(|| Divisors::new(TABLE[1..].iter().map(|&prime| u64::from(prime))));

/// One run for each 2¹⁶ numbers up to 2²², once it has been needed: 10 MiB in all.
static KEPT: [OnceLock<Divisors>; 64] = [const { OnceLock::new() }; 64];

/// The odd primes below 2¹⁶.
#[inline]
pub(crate) fn divisors() -> &'static [Divisor] {
    &SMALL.divisors
}

impl Divisors {
    fn new(primes: impl Iterator<Item = u64>) -> Self {
        let divisors: Vec<_> = primes.map(Divisor::new).collect();
        let (mut groups, mut end) = (Vec::new(), 0);
        while end < divisors.len() || !groups.len().is_multiple_of(WAYS) {
            let (start, mut product) = (end, 1u64);
            while let Some(larger) = divisors
                .get(end)
                .and_then(|next| product.checked_mul(next.prime))
            {
                (product, end) = (larger, end + 1);
            }
            groups.push(Group {
                product,
                inverse: inverse(product),
                members: start..end,
            });
        }
        Self { divisors, groups }
    }

    /// Visits the primes up to `bound` that divide n. Breaks when `visit` does, or at the bound.
    fn scan(
        &self,
        n: &[u64],
        bound: u64,
        visit: &mut dyn FnMut(u64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        for groups in self.groups.as_chunks::<WAYS>().0 {
            let mut folded = [0u64; WAYS];
            for &limb in n {
                for (carry, group) in folded.iter_mut().zip(groups) {
                    let (rest, borrow) = limb.overflowing_sub(*carry);
                    let quotient = rest.wrapping_mul(group.inverse);
                    *carry = quotient.carrying_mul(group.product, 0).1 + u64::from(borrow);
                }
            }
            for (folded, group) in folded.into_iter().zip(groups) {
                for divisor in &self.divisors[group.members.clone()] {
                    if divisor.divides(folded) && divisor.prime <= bound {
                        visit(divisor.prime)?;
                    }
                }
            }
            if self
                .divisors
                .get(groups[WAYS - 1].members.end)
                .is_some_and(|next| next.prime > bound)
            {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }
}

/// Visits the odd prime divisors of a positive n in rising order, until `visit` breaks. The range
/// starts at a multiple of 2¹⁶.
fn scan(
    n: &BigUint,
    from: u64,
    bound: u64,
    stop: &AtomicBool,
    visit: &mut dyn FnMut(u64) -> ControlFlow<()>,
) -> Result<(), Stopped> {
    let n = n.to_u64_digits();
    for start in (from..=bound.min(1 << 32)).step_by(TABLE_END as usize) {
        let prepare = || Divisors::new(primes(start..=start + TABLE_END - 1));
        let unkept;
        let run = match KEPT.get((start / TABLE_END) as usize) {
            _ if start == 0 => &*SMALL,
            Some(kept) => kept.get_or_init(prepare),
            None => {
                unkept = prepare();
                &unkept
            }
        };
        if run.scan(&n, bound, visit).is_break() {
            break;
        }
        poll(stop)?;
    }
    Ok(())
}

/// No composite as small as n has its least prime factor above this.
fn root_bound(n: &BigUint) -> u64 {
    n.to_u64().map_or(u64::MAX, u64::isqrt)
}

/// The least prime factor of n ≥ 2 that is at most `bound` (2³² at most), other than n itself.
pub fn smallest_factor(n: &BigUint, bound: u64, stop: &AtomicBool) -> Result<Option<u64>, Stopped> {
    smallest_factor_above(n, 0, bound, stop)
}

/// The same, but it may pass over the odd primes up to `floor`.
pub fn smallest_factor_above(
    n: &BigUint,
    floor: u64,
    bound: u64,
    stop: &AtomicBool,
) -> Result<Option<u64>, Stopped> {
    let bound = bound.min(root_bound(n));
    if !n.bit(0) {
        return Ok((bound >= 2).then_some(2));
    }
    let mut found = None;
    let from = if floor < bound {
        floor - floor % TABLE_END
    } else {
        u64::MAX
    };
    scan(n, from, bound, stop, &mut |prime| {
        found = Some(prime);
        ControlFlow::Break(())
    })?;
    Ok(found)
}

/// What trial division leaves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divided {
    /// Each prime up to the bound that divides the number, with its exponent, in rising order.
    pub factors: Vec<(u64, u32)>,
    pub cofactor: BigUint,
}

/// Divides a positive n by all the primes up to `bound` (2³² at most).
pub fn divide(n: &BigUint, bound: u64, stop: &AtomicBool) -> Result<Divided, Stopped> {
    let mut divided = Divided {
        factors: Vec::new(),
        cofactor: n.clone(),
    };
    if let Some(twos @ 1..) = n.trailing_zeros()
        && bound >= 2
    {
        divided.factors.push((2, twos as u32));
        divided.cofactor >>= twos;
    }
    // Each stage starts from what the last one left, which for a smooth number is far shorter.
    let (mut from, mut to) = (0, TABLE_END - 1);
    while from <= bound.min(root_bound(&divided.cofactor)).min(1 << 32) {
        let rest = divided.cofactor.clone();
        scan(&rest, from, to.min(bound), stop, &mut |prime| {
            divided
                .factors
                .push((prime, remove(&mut divided.cofactor, prime)));
            if poll(stop).is_err() || divided.cofactor.is_one() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        poll(stop)?;
        (from, to) = (to + 1, 4 * to + 3);
    }
    // The search ended at the square root, so a cofactor this small is prime.
    if let Some(prime) = divided
        .cofactor
        .to_u64()
        .filter(|rest| (2..=bound).contains(rest))
    {
        divided.factors.push((prime, 1));
        divided.cofactor.set_one();
    }
    Ok(divided)
}

/// Divides out every copy of a prime that divides n, and counts them.
fn remove(n: &mut BigUint, prime: u64) -> u32 {
    *n /= prime;
    let mut count = 1;
    if limbs::rem_word(n, prime) == 0 {
        let most = u64::MAX.ilog(prime);
        for copies in [most, 1] {
            while limbs::rem_word(n, prime.pow(copies)) == 0 {
                *n /= prime.pow(copies);
                count += copies;
            }
        }
    }
    count
}
