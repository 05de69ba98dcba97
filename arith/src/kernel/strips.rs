//! Schoolbook products, squares and Montgomery reduction, as strips of rows.

use super::{Rows, WIDEST};
use crate::limbs;

/// Adds a[..W]·b to t, which is as long as b, and returns the `W` limbs that overflow.
#[inline(always)]
pub(super) fn mul_strip<R: Rows, const W: usize>(
    rows: R,
    t: &mut [u64],
    a: &[u64],
    b: &[u64],
) -> [u64; W] {
    let mut window = [0; W];
    run(rows, &mut window, t, a, b);
    window
}

#[inline(always)]
fn run<R: Rows, const W: usize>(
    rows: R,
    window: &mut [u64; W],
    t: &mut [u64],
    a: &[u64],
    b: &[u64],
) {
    let a = &a[..W];
    for (limb, &b) in t.iter_mut().zip(b) {
        *limb = rows.row::<W>(window, a, b, *limb);
    }
}

/// As [`mul_strip`] for the products aᵢ·aⱼ with i < j and i < `W`: a triangle, then full rows.
#[inline(always)]
fn sqr_strip<R: Rows, const W: usize>(rows: R, t: &mut [u64], a: &[u64]) -> [u64; W] {
    let mut window = [0; W];
    macro_rules! triangle {
        ($($j:literal)+) => {$(
            if $j < W {
                t[$j] = rows.row::<$j>(&mut window, a, a[$j], t[$j]);
            }
        )+};
    }
    triangle!(1 2 3 4 5 6 7);
    run(rows, &mut window, &mut t[W..], a, &a[W..]);
    window
}

/// Adds to t, which is as long as n, the multiple of n that clears its low `W` limbs. Those are
/// left as they were; returns the `W` limbs that overflow.
#[inline(always)]
fn reduce_strip<R: Rows, const W: usize>(
    rows: R,
    t: &mut [u64],
    n: &[u64],
    factor: u64,
) -> [u64; W] {
    let mut window: [u64; W] = std::array::from_fn(|i| t[i]);
    let mut quotient = [0; W];
    for digit in &mut quotient {
        *digit = window[0].wrapping_mul(factor);
        rows.row::<W>(&mut window, n, *digit, 0);
    }
    run(rows, &mut window, &mut t[W..], &quotient, &n[W..]);
    window
}

/// Covers `0..len` with strips, and runs the body for each with its start and constant width.
macro_rules! for_strips {
    ($len:expr, |$start:ident, $width:ident| $body:expr) => {
        for_strips!($len, $start, $width, $body, 1 2 3 4 5 6 7 8)
    };
    ($len:expr, $start:ident, $width:ident, $body:expr, $($each:literal)+) => {
        let mut $start = 0;
        while $start < $len {
            // Two middling strips are faster than a full one and a thin one.
            let left = $len - $start;
            let width = if left > WIDEST && left < WIDEST + 4 { left / 2 } else { left.min(WIDEST) };
            match width {
                $($each => {
                    const $width: usize = $each;
                    $body
                })+
                _ => unreachable!("no strip is that wide"),
            }
            $start += width;
        }
    };
}

/// Stores limb by limb: a copy through vector registers would wait for the stores that feed it.
#[inline(always)]
fn store<const W: usize>(to: &mut [u64], window: [u64; W]) {
    for (to, limb) in to[..W].iter_mut().zip(window) {
        *to = limb;
    }
}

pub(super) fn mul<R: Rows>(rows: R, t: &mut [u64], a: &[u64], b: &[u64]) {
    for_strips!(a.len(), |start, W| {
        let (low, high) = t[start..].split_at_mut(b.len());
        store(high, mul_strip::<R, W>(rows, low, &a[start..], b));
    });
}

pub(super) fn mul_low<R: Rows>(rows: R, t: &mut [u64], a: &[u64], b: &[u64]) {
    for_strips!(a.len(), |start, W| {
        mul_strip::<R, W>(rows, &mut t[start..], &a[start..], b);
    });
}

pub(super) fn sqr<R: Rows>(rows: R, t: &mut [u64], a: &[u64]) {
    for_strips!(a.len(), |start, W| {
        let (low, high) = t[2 * start..].split_at_mut(a.len() - start);
        store(high, sqr_strip::<R, W>(rows, low, &a[start..]));
    });
    rows.add_diagonal(t, a);
}

pub(super) fn reduce<R: Rows>(rows: R, t: &mut [u64], n: &[u64], factor: u64) {
    // What overflows a strip cannot change a later quotient digit, so it waits in the limbs that
    // the strip has cleared, and all of it is added at the end.
    for_strips!(n.len(), |start, W| {
        let overflow = reduce_strip::<R, W>(rows, &mut t[start..start + n.len()], n, factor);
        store(&mut t[start..], overflow);
    });
    let (low, high) = t.split_at_mut(n.len());
    let carry = limbs::add(low, high);
    limbs::settle(low, carry, n);
}

#[inline(always)]
fn reduce_fixed<R: Rows, const N: usize>(
    rows: R,
    [mut low, high]: [[u64; N]; 2],
    n: &[u64],
    factor: u64,
) -> [u64; N] {
    let mut sum = reduce_strip::<R, N>(rows, &mut low, &n[..N], factor);
    let carry = limbs::add(&mut sum, &high);
    limbs::settled(sum, carry, n)
}

#[inline(always)]
pub(super) fn mul_fixed<R: Rows, const N: usize>(
    rows: R,
    a: &[u64],
    b: &[u64],
    n: &[u64],
    factor: u64,
) -> [u64; N] {
    let mut low = [0; N];
    let high = mul_strip(rows, &mut low, a, &b[..N]);
    reduce_fixed(rows, [low, high], n, factor)
}

#[inline(always)]
pub(super) fn sqr_fixed<R: Rows, const N: usize>(
    rows: R,
    a: &[u64],
    n: &[u64],
    factor: u64,
) -> [u64; N] {
    let mut t = [[0; N]; 2];
    t[1] = sqr_strip(rows, &mut t[0], &a[..N]);
    rows.add_diagonal(t.as_flattened_mut(), &a[..N]);
    reduce_fixed(rows, t, n, factor)
}
