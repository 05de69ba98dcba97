//! Numbers as little-endian slices of 64-bit limbs: the operations that take linear time.

use std::cmp::Ordering;
use std::hint::select_unpredictable as select;

use num_bigint::BigUint;

pub(crate) fn to_biguint(limbs: &[u64]) -> BigUint {
    match *limbs {
        [low] => low.into(),
        [low, high] => join(low, high).into(),
        _ if limbs.len() <= 16 => {
            let mut halves = [0; 32];
            for (pair, &limb) in halves.as_chunks_mut().0.iter_mut().zip(limbs) {
                *pair = [limb as u32, (limb >> 32) as u32];
            }
            BigUint::from_slice(&halves[..2 * limbs.len()])
        }
        _ => BigUint::new(
            limbs
                .iter()
                .flat_map(|&limb| [limb as u32, (limb >> 32) as u32])
                .collect(),
        ),
    }
}

/// The low `N` limbs of a number.
#[inline]
pub(crate) fn to_array<const N: usize>(n: &BigUint) -> [u64; N] {
    let mut digits = n.iter_u64_digits();
    std::array::from_fn(|_| digits.next().unwrap_or(0))
}

/// The low `len` limbs of a number.
pub(crate) fn to_vec(n: &BigUint, len: usize) -> Vec<u64> {
    let mut limbs = Vec::with_capacity(len);
    limbs.extend(n.iter_u64_digits().take(len));
    limbs.resize(len, 0);
    limbs
}

#[inline]
pub(crate) fn low_word(n: &BigUint) -> u64 {
    n.iter_u64_digits().next().unwrap_or(0)
}

#[inline(always)]
pub(crate) fn join(low: u64, high: u64) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

/// The 64 bits from bit `start` up, with zeros beyond the end.
#[inline]
pub(crate) fn bits_at(limbs: &[u64], start: usize) -> u64 {
    let limb = |index: usize| limbs.get(index).copied().unwrap_or(0);
    (join(limb(start / 64), limb(start / 64 + 1)) >> (start % 64)) as u64
}

/// Compares numbers of equal length.
#[inline]
pub(crate) fn compare(a: &[u64], b: &[u64]) -> Ordering {
    a.iter().rev().cmp(b.iter().rev())
}

/// On x86-64 only the intrinsics reliably become chains of adc and sbb.
#[inline(always)]
fn add_with_carry(a: u64, b: u64, carry: bool) -> (u64, bool) {
    cfg_select! {
        target_arch = "x86_64" => {
            let mut sum = 0;
            let carry = std::arch::x86_64::_addcarry_u64(carry.into(), a, b, &mut sum);
            (sum, carry != 0)
        }
        _ => { a.carrying_add(b, carry) }
    }
}

#[inline(always)]
fn sub_with_borrow(a: u64, b: u64, borrow: bool) -> (u64, bool) {
    cfg_select! {
        target_arch = "x86_64" => {
            let mut difference = 0;
            let borrow = std::arch::x86_64::_subborrow_u64(borrow.into(), a, b, &mut difference);
            (difference, borrow != 0)
        }
        _ => { a.borrowing_sub(b, borrow) }
    }
}

/// Runs a carry through `a`, eight limbs at a time so that it stays in the flag between them.
#[inline(always)]
fn chain(a: &mut [u64], b: &[u64], step: impl Fn(u64, u64, bool) -> (u64, bool)) -> bool {
    let (a_runs, a_rest) = a.as_chunks_mut::<8>();
    let (b_runs, b_rest) = b.as_chunks::<8>();
    let mut carry = false;
    for (a, b) in a_runs.iter_mut().zip(b_runs) {
        for (x, &y) in a.iter_mut().zip(b) {
            (*x, carry) = step(*x, y, carry);
        }
    }
    for (x, &y) in a_rest.iter_mut().zip(b_rest) {
        (*x, carry) = step(*x, y, carry);
    }
    carry
}

/// `a += b` over the length of `b`. Returns the carry.
#[inline(always)]
pub(crate) fn add(a: &mut [u64], b: &[u64]) -> bool {
    chain(&mut a[..b.len()], b, add_with_carry)
}

/// `a -= b` over the length of `b`. Returns the borrow.
#[inline(always)]
pub(crate) fn sub(a: &mut [u64], b: &[u64]) -> bool {
    chain(&mut a[..b.len()], b, sub_with_borrow)
}

/// `a += b` over the whole of `a`. Returns the carry.
pub(crate) fn add_long(a: &mut [u64], b: &[u64]) -> bool {
    add(a, b) && increment(&mut a[b.len()..])
}

/// `a -= b` over the whole of `a`. Returns the borrow.
pub(crate) fn sub_long(a: &mut [u64], b: &[u64]) -> bool {
    sub(a, b)
        && a[b.len()..].iter_mut().all(|limb| {
            *limb = limb.wrapping_sub(1);
            *limb == u64::MAX
        })
}

/// `a += b` modulo Bᵐ − 1, where `a` has m limbs.
pub(crate) fn add_wrapped(a: &mut [u64], b: &[u64]) {
    if add_long(a, b) {
        increment(a);
    }
}

/// `a -= b` modulo Bᵐ − 1, where `a` has m limbs.
pub(crate) fn sub_wrapped(a: &mut [u64], b: &[u64]) {
    if sub_long(a, b) {
        sub_long(a, &[1]);
    }
}

/// `a += 1`. Returns the carry.
pub(crate) fn increment(a: &mut [u64]) -> bool {
    a.iter_mut().all(|limb| {
        *limb = limb.wrapping_add(1);
        *limb == 0
    })
}

/// `a *= k`. Returns the limb that overflows.
#[inline]
pub(crate) fn scale(a: &mut [u64], k: u64) -> u64 {
    let mut carry = 0;
    for limb in a {
        (*limb, carry) = limb.carrying_mul(k, carry);
    }
    carry
}

/// Brings a value below 2n, whose top bit is `carry`, below n.
#[inline]
pub(crate) fn settle(a: &mut [u64], carry: bool, n: &[u64]) {
    if carry || compare(a, n).is_ge() {
        sub(a, n);
    }
}

/// [`settle`] without a branch, which for a few limbs costs less than a wrong guess.
#[inline(always)]
pub(crate) fn settled<const N: usize>(a: [u64; N], carry: bool, n: &[u64]) -> [u64; N] {
    let mut reduced = a;
    let borrow = sub(&mut reduced, &n[..N]);
    let (_, keep) = sub_with_borrow(carry.into(), 0, borrow);
    std::array::from_fn(|i| select(keep, a[i], reduced[i]))
}

/// Reduces `a`, with one more limb `top`, modulo n. The quotient must fit a word.
#[inline]
pub(crate) fn reduce_top(a: &mut [u64], mut top: u64, n: &[u64]) {
    let last = n.len() - 1;
    let shift = n[last].leading_zeros();
    let leading = |high: u64, low: u64| (join(low, high) << shift >> 64) as u64;
    let below = |x: &[u64]| last.checked_sub(1).map_or(0, |index| x[index]);
    // Rounding the divisor up leaves the quotient short, by three at most.
    let divisor = u128::from(leading(n[last], below(n))) + 1;
    let quotient = (join(leading(a[last], below(a)), leading(top, a[last])) / divisor) as u64;
    let mut carry = 0;
    for (limb, &factor) in a.iter_mut().zip(n) {
        let (low, high) = factor.carrying_mul(quotient, carry);
        let (rest, borrow) = limb.overflowing_sub(low);
        (*limb, carry) = (rest, high + u64::from(borrow));
    }
    top -= carry;
    while top != 0 || compare(a, n).is_ge() {
        top -= u64::from(sub(a, n));
    }
}

/// Halves `a` modulo an odd n.
#[inline]
pub(crate) fn halve(a: &mut [u64], n: &[u64]) {
    let mut above = u64::from(a[0] & 1 == 1 && add(a, n));
    for limb in a.iter_mut().rev() {
        (*limb, above) = (*limb >> 1 | above << 63, *limb);
    }
}

/// The remainder of a number by a word.
pub(crate) fn rem_word(n: &BigUint, divisor: u64) -> u64 {
    n.iter_u64_digits().rev().fold(0, |rest, limb| {
        (join(limb, rest) % u128::from(divisor)) as u64
    })
}
