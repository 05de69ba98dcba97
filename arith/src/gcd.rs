//! Greatest common divisors and Jacobi symbols.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, Zero};

use crate::{limbs, word};

pub fn gcd(a: &BigUint, b: &BigUint) -> BigUint {
    a.gcd(b)
}

/// The Jacobi symbol (a / n) for an odd n.
pub fn jacobi(a: &BigUint, n: &BigUint) -> i32 {
    let (mut a, mut n, mut sign) = (a % n, n.clone(), 1);
    while !a.is_zero() {
        let twos = a.trailing_zeros().unwrap_or(0);
        a >>= twos;
        let (low_a, low_n) = (limbs::low_word(&a), limbs::low_word(&n));
        if (twos & 1 == 1 && matches!(low_n % 8, 3 | 5)) != (low_a & low_n & 2 != 0) {
            sign = -sign;
        }
        (a, n) = (n % &a, a);
    }
    if n.is_one() { sign } else { 0 }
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
