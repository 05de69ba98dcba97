//! Elementary number theory that several theorems share.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::{Condition, Residues};

/// The first k primes as bases settle every n below ψₖ (Jaeschke 1993; Jiang and Deng 2014;
/// Sorenson and Webster 2017). Each base stands beside the ψ of the bases before it.
const BASES: [(u64, u64); 12] = [
    (2, 0),
    (3, 2_047),
    (5, 1_373_653),
    (7, 25_326_001),
    (11, 3_215_031_751),
    (13, 2_152_302_898_747),
    (17, 3_474_749_660_383),
    (19, 341_550_071_728_321),
    (23, 341_550_071_728_321),
    (29, 3_825_123_056_546_413_051),
    (31, 3_825_123_056_546_413_051),
    (37, 3_825_123_056_546_413_051),
];

pub fn is_small_prime(n: u64) -> bool {
    if n < 3 || n.is_multiple_of(2) {
        return n == 2;
    }
    let mul = |x: u64, y: u64| (u128::from(x) * u128::from(y) % u128::from(n)) as u64;
    let twos = (n - 1).trailing_zeros();
    let odd = (n - 1) >> twos;
    let mut needed = BASES.iter().take_while(|&&(_, psi)| psi <= n);
    needed.all(|&(base, _)| {
        let power = (0..=odd.ilog2())
            .rev()
            .fold(1, |x, bit| match odd >> bit & 1 {
                0 => mul(x, x),
                _ => mul(mul(x, x), base),
            });
        let squares = std::iter::successors(Some(power), |&x| Some(mul(x, x)));
        power == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

/// Writes `whole` as F·R, where F holds the full power of each listed prime.
pub fn factored_part<'a>(
    whole: &BigUint,
    name: &'static str,
    primes: impl IntoIterator<Item = &'a BigUint>,
) -> Result<(BigUint, BigUint), Condition> {
    let mut rest = whole.clone();
    for p in primes {
        cofactor(whole, name, p)?;
        if !remove_powers(&mut rest, p) {
            return Err(Condition::RepeatedFactor(p.clone()));
        }
    }
    Ok((whole / &rest, rest))
}

/// `whole / p`, which must be exact.
pub fn cofactor(whole: &BigUint, name: &'static str, p: &BigUint) -> Result<BigUint, Condition> {
    match (p.bits() > 1).then(|| whole.div_rem(p)) {
        Some((quotient, remainder)) if remainder.is_zero() => Ok(quotient),
        _ => Err(Condition::NotADivisor {
            p: p.clone(),
            of: name,
        }),
    }
}

/// Divides out every power of `p`, by way of p², p⁴, …, and says whether there was one.
fn remove_powers(rest: &mut BigUint, p: &BigUint) -> bool {
    let divide = |rest: &mut BigUint| {
        let (quotient, remainder) = rest.div_rem(p);
        remainder.is_zero().then(|| *rest = quotient).is_some()
    };
    let divisible = divide(rest);
    if divisible {
        remove_powers(rest, &(p * p));
        divide(rest);
    }
    divisible
}

/// x^(whole/p) for each listed p, where `power` is any map with (xᵃ)ᵇ = xᵃᵇ.
///
/// A product tree shares the work: k primes cost about log k full powers, not k.
pub fn cofactor_powers<T>(
    x: &T,
    whole: &BigUint,
    primes: &[&BigUint],
    power: &impl Fn(&T, &BigUint) -> T,
) -> Vec<T> {
    fn product(primes: &[&BigUint]) -> BigUint {
        primes.iter().copied().product()
    }
    fn descend<T>(x: T, primes: &[&BigUint], power: &impl Fn(&T, &BigUint) -> T) -> Vec<T> {
        if primes.len() <= 1 {
            return primes.first().map(|_| x).into_iter().collect();
        }
        let (left, right) = primes.split_at(primes.len().div_ceil(2));
        let mut powers = descend(power(&x, &product(right)), left, power);
        powers.extend(descend(power(&x, &product(left)), right, power));
        powers
    }
    descend(power(x, &(whole / product(primes))), primes, power)
}

/// The position of the first value that shares a factor with N.
pub fn first_non_unit<R: Residues>(ring: &R, values: &[R::Residue]) -> Option<usize> {
    let products = values.iter().scan(ring.small(1), |product, x| {
        *product = ring.mul(product, x);
        Some(product.clone())
    });
    let products: Vec<_> = products.collect();
    let is_unit = |x: &R::Residue| ring.gcd(x).is_one();
    // One gcd settles the usual case, in which all are units.
    (!is_unit(products.last()?)).then(|| products.partition_point(is_unit))
}

pub fn is_square(x: &BigUint) -> bool {
    x.sqrt().pow(2) == *x
}

/// The Jacobi symbol (a/n), for odd n.
pub fn jacobi(a: &BigUint, n: &BigUint) -> i8 {
    let (mut a, mut n, mut sign) = (a % n, n.clone(), 1);
    while let Some(twos) = a.trailing_zeros() {
        a >>= twos;
        // (2/n) = −1 for n ≡ ±3 (mod 8); reciprocity flips the sign for a ≡ n ≡ 3 (mod 4).
        if (twos % 2 == 1 && n.bit(1) != n.bit(2)) != (a.bit(1) && n.bit(1)) {
            sign = -sign;
        }
        (a, n) = (n % &a, a);
    }
    if n.is_one() { sign } else { 0 }
}
