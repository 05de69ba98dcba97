//! Euclid's algorithm with Lehmer's steps, for gcds and inverses.
//!
//! The leading words of two numbers settle their next quotients, about 30 bits' worth, by
//! Jebelean's condition (1995). Those are gathered into a matrix and applied to the long numbers in
//! one pass. The time is quadratic, and stays far below that of one modular power at every size.

use std::mem::swap;

use num_bigint::BigUint;
use num_integer::Integer;

use crate::{limbs, word};

/// Sees the steps of a run.
pub(crate) trait Follower {
    /// The low word of every quotient, in order.
    fn quotient(&mut self, _low: u64) {}
    /// The steps since the last call of this or of `long_step`.
    fn steps(&mut self, _matrix: &Matrix) {}
    /// One step whose quotient the leading words could not settle.
    fn long_step(&mut self, _quotient: &BigUint) {}
}

impl Follower for () {}

/// After some steps from (a, b) the remainders are ±(u₀a − v₀b) and ∓(u₁a − v₁b).
pub(crate) struct Matrix {
    u: [u64; 2],
    v: [u64; 2],
    odd: bool,
}

pub fn gcd(a: &BigUint, b: &BigUint) -> BigUint {
    let len = a.max(b).iter_u64_digits().len();
    if len <= 2 {
        return gcd_of_limbs(&limbs::to_array::<2>(a), &limbs::to_array::<2>(b));
    }
    limbs::to_biguint(&run(
        a.max(b).to_u64_digits(),
        limbs::to_vec(a.min(b), len),
        &mut (),
    ))
}

/// The gcd of numbers of equal length. Beyond two limbs a must not be the larger.
pub(crate) fn gcd_of_limbs(a: &[u64], b: &[u64]) -> BigUint {
    match (a, b) {
        (&[a], &[b]) => word::gcd(a, b).into(),
        (&[a0, a1], &[b0, b1]) => binary_gcd(limbs::join(a0, a1), limbs::join(b0, b1)).into(),
        _ => limbs::to_biguint(&run(b.to_vec(), a.to_vec(), &mut ())),
    }
}

fn binary_gcd(a: u128, b: u128) -> u128 {
    if a == 0 || b == 0 {
        return a | b;
    }
    let twos = (a | b).trailing_zeros();
    let (mut a, mut b) = (a >> a.trailing_zeros(), b >> b.trailing_zeros());
    while a != b {
        if (a | b) >> 64 == 0 {
            return u128::from(word::gcd(a as u64, b as u64)) << twos;
        }
        (a, b) = (
            a.abs_diff(b) >> a.wrapping_sub(b).trailing_zeros(),
            a.min(b),
        );
    }
    a << twos
}

/// The inverse of a < n, both of one length, in as many limbs; or else their gcd.
pub(crate) fn inverse(a: &[u64], n: &[u64]) -> Result<Vec<u64>, BigUint> {
    let mut cofactors = Cofactors {
        of: [vec![0; n.len()], vec![0; n.len()]],
        odd: false,
    };
    cofactors.of[1][0] = 1;
    let gcd = run(n.to_vec(), a.to_vec(), &mut cofactors);
    if gcd != [1] {
        return Err(limbs::to_biguint(&gcd));
    }
    let [cofactor, mut whole] = cofactors.of;
    if cofactors.odd {
        return Ok(cofactor);
    }
    // The cofactor of the last remainder, zero, is n itself.
    limbs::sub(&mut whole, &cofactor);
    Ok(whole)
}

/// The multiples of a that the two remainders are, modulo n, without their alternating signs.
struct Cofactors {
    of: [Vec<u64>; 2],
    odd: bool,
}

impl Follower for Cofactors {
    fn steps(&mut self, Matrix { u, v, odd }: &Matrix) {
        let [first, second] = &mut self.of;
        let mut carries = [[0; 2]; 2];
        for (x, y) in first.iter_mut().zip(second) {
            [*x, *y] = [0, 1].map(|row| {
                let (part, sum);
                (part, carries[row][0]) = x.carrying_mul(u[row], carries[row][0]);
                (sum, carries[row][1]) = y.carrying_mul_add(v[row], carries[row][1], part);
                sum
            });
        }
        self.odd ^= odd;
    }

    fn long_step(&mut self, quotient: &BigUint) {
        let [first, second] = &mut self.of;
        limbs::add(
            first,
            &limbs::to_vec(&(quotient * limbs::to_biguint(second)), second.len()),
        );
        swap(first, second);
        self.odd ^= true;
    }
}

/// The gcd of a ≥ b, both of one length, without leading zero limbs.
pub(crate) fn run(a: Vec<u64>, b: Vec<u64>, follower: &mut impl Follower) -> Vec<u64> {
    let [gcd, _] = descend(a, b, &[], follower);
    gcd
}

/// The first remainder that is at most `limit` in Euclid's algorithm on a > b, counting b itself.
/// Cornacchia's algorithm needs it.
pub fn euclid_until(a: &BigUint, b: &BigUint, limit: &BigUint) -> BigUint {
    let b = limbs::to_vec(b, a.iter_u64_digits().len());
    limbs::to_biguint(&descend(a.to_u64_digits(), b, &limit.to_u64_digits(), &mut ())[1])
}

/// The first two consecutive remainders of which the second is at most `limit`.
fn descend(
    mut a: Vec<u64>,
    mut b: Vec<u64>,
    limit: &[u64],
    follower: &mut impl Follower,
) -> [Vec<u64>; 2] {
    loop {
        while a.last() == Some(&0) {
            a.pop();
            b.pop();
        }
        let used = b
            .iter()
            .rposition(|&limb| limb != 0)
            .map_or(0, |top| top + 1);
        if used
            .cmp(&limit.len())
            .then_with(|| limbs::compare(&b[..used], limit))
            .is_le()
        {
            return [a, b];
        }
        let dropped = (64 * (a.len() - 1)).saturating_sub(a[a.len() - 1].leading_zeros() as usize);
        let leading = [&a, &b, limit].map(|number| limbs::bits_at(number, dropped));
        let matrix = lehmer(leading, dropped == 0, follower);
        if matrix.v[0] == 0 {
            let (quotient, rest) = limbs::to_biguint(&a).div_rem(&limbs::to_biguint(&b));
            follower.quotient(limbs::low_word(&quotient));
            follower.long_step(&quotient);
            a = limbs::to_vec(&rest, b.len());
            swap(&mut a, &mut b);
        } else {
            follower.steps(&matrix);
            apply(&matrix, &mut a, &mut b);
        }
    }
}

/// The steps that two leading words settle: all of them, if the words are the `whole` numbers. The
/// last is the first whose remainder may be within the limit.
fn lehmer([mut x, mut y, limit]: [u64; 3], whole: bool, follower: &mut impl Follower) -> Matrix {
    let (mut u, mut v, mut odd) = ([1, 0], [0, 1], false);
    while y != 0 {
        let (quotient, rest) = (x / y, x % y);
        // v is never below u, so it bounds the error from the dropped bits on both sides.
        let next_v = v[0] + quotient * v[1];
        if !whole && (rest < next_v || y - rest < next_v.saturating_add(v[1])) {
            break;
        }
        follower.quotient(quotient);
        (x, y, odd) = (y, rest, !odd);
        (u, v) = ([u[1], u[0] + quotient * u[1]], [v[1], next_v]);
        if y <= limit.saturating_add(if whole { 0 } else { next_v }) {
            break;
        }
    }
    Matrix { u, v, odd }
}

fn apply(&Matrix { u, v, odd }: &Matrix, a: &mut Vec<u64>, b: &mut Vec<u64>) {
    // In row `plus` the multiple of a is the larger; in the other, that of b.
    let (plus, minus) = (usize::from(odd), usize::from(!odd));
    let (mut carries, mut borrows) = ([0; 4], [false; 2]);
    for (x, y) in a.iter_mut().zip(b.iter_mut()) {
        let mut terms = [(*x, u[plus]), (*y, v[plus]), (*y, v[minus]), (*x, u[minus])];
        for ((term, factor), carry) in terms.iter_mut().zip(&mut carries) {
            (*term, *carry) = term.carrying_mul(*factor, *carry);
        }
        (*x, borrows[0]) = terms[0].0.borrowing_sub(terms[1].0, borrows[0]);
        (*y, borrows[1]) = terms[2].0.borrowing_sub(terms[3].0, borrows[1]);
    }
    if odd {
        swap(a, b);
    }
}
