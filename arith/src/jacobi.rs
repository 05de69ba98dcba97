//! Jacobi symbols.
//!
//! The symbol of two long numbers follows from the quotients of Euclid's algorithm and the low
//! three bits of the remainders (Schönhage), so it rides on Lehmer's steps and costs about a gcd.

use num_bigint::BigUint;
use num_traits::One;

use crate::euclid::{self, Follower};
use crate::{limbs, word};

/// The Jacobi symbol (a / n) for an odd n.
pub fn jacobi(a: &BigUint, n: &BigUint) -> i32 {
    let len = n.iter_u64_digits().len();
    let (n, a) = (n.to_u64_digits(), limbs::to_vec(&(a % n), len));
    let mut symbol = Symbol {
        larger: n[0],
        smaller: a[0],
        larger_is_denominator: true,
        negative: false,
    };
    match (&euclid::run(n, a, &mut symbol)[..], symbol.negative) {
        ([1], false) => 1,
        ([1], true) => -1,
        _ => 0,
    }
}

/// The low words of two consecutive remainders, of which the denominator is odd.
struct Symbol {
    larger: u64,
    smaller: u64,
    larger_is_denominator: bool,
    negative: bool,
}

impl Follower for Symbol {
    fn quotient(&mut self, low: u64) {
        let (old, other) = (self.larger, self.smaller);
        let new = old.wrapping_sub(low.wrapping_mul(other));
        if self.larger_is_denominator && other & 1 == 1 {
            // Reciprocity makes the number that changes the numerator.
            self.negative ^= old & other & 2 != 0;
            self.larger_is_denominator = false;
        } else if self.larger_is_denominator && other & 3 == 2 {
            // (2k / d) depends on d mod k, and on d mod 8 through (2 / d) and reciprocity.
            let sign = |d: u64| (d ^ d >> 1) ^ (d & other >> 1);
            self.negative ^= (sign(old) ^ sign(new)) & 2 != 0;
        }
        (self.larger, self.smaller) = (other, new);
        self.larger_is_denominator ^= true;
    }
}

/// The Jacobi symbol (a / n) for an odd n, in one pass over n.
pub fn jacobi_small(a: i64, n: &BigUint) -> i32 {
    if a == 0 {
        return i32::from(n.is_one());
    }
    let low = limbs::low_word(n);
    let twos = a.trailing_zeros();
    let odd = a.unsigned_abs() >> twos;
    let flipped = (a < 0 && low & 2 != 0)
        ^ (twos & 1 == 1 && matches!(low % 8, 3 | 5))
        ^ (odd & low & 2 != 0);
    let symbol = word::jacobi(limbs::rem_word(n, odd), odd);
    if flipped { -symbol } else { symbol }
}
