//! Numbers below 2⁶⁴, where Baillie-PSW is a proof.
//!
//! One Montgomery product is a chain of three multiplications that leaves the multiplier idle two
//! cycles in three. So the batch test runs four numbers in step, and the Lucas ladder has two
//! independent products a bit. Neither branches on the bits of an exponent.

use std::array::from_fn;
use std::hint::select_unpredictable as select;

use crate::inverse::inverse;
use crate::trial;

/// a·b / 2⁶⁴ mod n, given the inverse of n modulo 2⁶⁴. One factor must be below n.
#[inline(always)]
pub(crate) fn montgomery(a: u64, b: u64, n: u64, inverse: u64) -> u64 {
    Modulus { n, inverse, one: 0 }.mul(a, b)
}

/// An odd modulus above 1, with residues in Montgomery form.
#[derive(Clone, Copy)]
struct Modulus {
    n: u64,
    inverse: u64,
    one: u64,
}

impl Modulus {
    #[inline]
    fn new(n: u64) -> Self {
        Self {
            n,
            inverse: inverse(n),
            one: n.wrapping_neg() % n,
        }
    }

    fn element(self, x: u64) -> u64 {
        ((u128::from(x) << 64) % u128::from(self.n)) as u64
    }

    #[inline(always)]
    fn sub(self, a: u64, b: u64) -> u64 {
        let (difference, borrow) = a.overflowing_sub(b);
        select(borrow, difference.wrapping_add(self.n), difference)
    }

    #[inline(always)]
    fn add(self, a: u64, b: u64) -> u64 {
        self.sub(a, self.n - b)
    }

    /// The high word of the multiple of n that has this low word.
    #[inline(always)]
    fn excess(self, low: u64) -> u64 {
        low.wrapping_mul(self.inverse).carrying_mul(self.n, 0).1
    }

    /// a·b − c. The subtraction overlaps the reduction.
    #[inline(always)]
    fn mul_sub(self, a: u64, b: u64, c: u64) -> u64 {
        let (low, high) = a.carrying_mul(b, 0);
        self.sub(self.sub(high, c), self.excess(low))
    }

    #[inline(always)]
    fn mul(self, a: u64, b: u64) -> u64 {
        let (low, high) = a.carrying_mul(b, 0);
        self.sub(high, self.excess(low))
    }

    /// The odd part of n − 1.
    fn odd_part(self) -> u64 {
        (self.n - 1) >> (self.n - 1).trailing_zeros()
    }

    /// The end of a strong test, from x = base^(odd part).
    fn ends_strongly(self, mut x: u64) -> bool {
        let minus_one = self.n - self.one;
        let mut passed = x == self.one || x == minus_one;
        for _ in 1..(self.n - 1).trailing_zeros() {
            x = self.mul(x, x);
            passed |= x == minus_one;
        }
        passed
    }

    fn strong_test(self, base: u64) -> bool {
        let (mut power, mut square, mut exponent) = (self.one, self.element(base), self.odd_part());
        while exponent != 0 {
            power = self.mul(power, select(exponent & 1 == 1, square, self.one));
            square = self.mul(square, square);
            exponent >>= 1;
        }
        self.ends_strongly(power)
    }

    /// The extra strong Lucas test, as in `primality`.
    fn lucas_test(self) -> bool {
        let n = self.n;
        let mut p = 3;
        loop {
            match jacobi(p * p - 4, n) {
                -1 => break,
                // The first P with a common factor has P + 2 as the least prime factor.
                0 => return n == p + 2,
                _ if p == 20 && n.isqrt().pow(2) == n => return false,
                _ => p += 1,
            }
        }
        let half = n / 2 + 1;
        let k = half >> half.trailing_zeros();
        let (p, two) = (self.element(p), self.add(self.one, self.one));
        let (mut v, mut v_next) = (two, p);
        for bit in (0..=k.ilog2()).rev() {
            let set = k >> bit & 1 == 1;
            let squared = select(set, v_next, v);
            let (odd, even) = (
                self.mul_sub(v, v_next, p),
                self.mul_sub(squared, squared, two),
            );
            (v, v_next) = (select(set, odd, even), select(set, even, odd));
        }
        let mut passed = (v == two && v_next == p) || (v == n - two && v_next == self.sub(0, p));
        for _ in 0..half.trailing_zeros() {
            passed |= v == 0;
            v = self.mul_sub(v, v, two);
        }
        passed
    }

    /// The rest of Baillie-PSW, once the test to base 2 has been made.
    fn witness(self, passed_base_two: bool) -> Option<u64> {
        if !passed_base_two {
            return Some(2);
        }
        if self.lucas_test() {
            return None;
        }
        // No composite below 2⁶⁴ passes the first twelve prime bases (Sorenson and Webster, 2017).
        [3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]
            .into_iter()
            .find(|&base| !self.strong_test(base))
    }
}

/// The strong test to base 2 of several moduli in step.
#[inline(always)]
fn base_two<const WAYS: usize>(moduli: [Modulus; WAYS]) -> [bool; WAYS] {
    let exponents = moduli.map(Modulus::odd_part);
    let mut powers = moduli.map(|modulus| modulus.one);
    for bit in (0..=exponents.iter().fold(1, |all, e| all | e).ilog2()).rev() {
        for way in 0..WAYS {
            let (modulus, x) = (moduli[way], powers[way]);
            let factor = select(exponents[way] >> bit & 1 == 1, modulus.add(x, x), x);
            powers[way] = modulus.mul(x, factor);
        }
    }
    from_fn(|way| moduli[way].ends_strongly(powers[way]))
}

/// For an odd n above 1: `None` if it is prime, or else the least prime base to which it is not a
/// strong probable prime.
pub fn strong_witness(n: u64) -> Option<u64> {
    let modulus = Modulus::new(n);
    modulus.witness(base_two([modulus])[0])
}

/// [`strong_witness`] of each number, in about half the time.
pub fn strong_witnesses(numbers: &[u64]) -> Vec<Option<u64>> {
    let mut witnesses = Vec::with_capacity(numbers.len());
    let (groups, rest) = numbers.as_chunks::<4>();
    for group in groups {
        let moduli = group.map(Modulus::new);
        let passed = base_two(moduli);
        witnesses.extend((0..4).map(|way| moduli[way].witness(passed[way])));
    }
    witnesses.extend(rest.iter().map(|&n| strong_witness(n)));
    witnesses
}

pub fn is_prime(n: u64) -> bool {
    const BOUND: u64 = 53;
    n >= 2 && small_factor(n, BOUND).is_none() && (n < BOUND * BOUND || strong_witness(n).is_none())
}

/// The least prime factor of n ≥ 2 that is at most `bound` and below 2¹⁶, other than n itself.
#[inline]
pub fn small_factor(n: u64, bound: u64) -> Option<u64> {
    let factor = if n & 1 == 0 {
        2
    } else {
        let mut divisors = trial::divisors()
            .iter()
            .take_while(|divisor| divisor.prime <= bound);
        divisors.find(|divisor| divisor.divides(n))?.prime
    };
    (factor < n && factor <= bound).then_some(factor)
}

/// [`small_factor`] of each number, for a bound of at least 23, with no branch that depends on one.
pub fn small_factors(numbers: &[u64], bound: u64) -> impl Iterator<Item = Option<u64>> {
    let least = |divisors: &[trial::Divisor], n: u64| {
        let descending = divisors.iter().rev();
        descending.fold(0, |found, divisor| {
            select(divisor.divides(n), divisor.prime, found)
        })
    };
    let divisors = trial::divisors();
    let end = divisors.partition_point(|divisor| divisor.prime <= bound);
    // The primes up to 23 settle two odd numbers in three.
    let (first, rest) = divisors[..end].split_at(8);
    let (mut factors, mut open) = (vec![0; numbers.len()], vec![0; numbers.len()]);
    let mut count = 0;
    for (index, (&n, factor)) in numbers.iter().zip(&mut factors).enumerate() {
        *factor = select(n & 1 == 0, 2, least(first, n));
        open[count] = index;
        count += usize::from(*factor == 0);
    }
    for &index in &open[..count] {
        factors[index] = least(rest, numbers[index]);
    }
    let pairs = factors.into_iter().zip(numbers);
    pairs.map(|(factor, &n)| (2..n).contains(&factor).then_some(factor))
}

/// The prime factors of n ≥ 2, in rising order with repeats, if trial division to `bound` leaves a
/// prime or nothing. It never divides by more than 2¹⁶.
pub fn factor_by_trial(n: u64, bound: u64) -> Option<Vec<u64>> {
    let mut factors = Vec::with_capacity(8);
    factors.resize(n.trailing_zeros() as usize, 2);
    let mut rest = n >> n.trailing_zeros();
    let mut divisors = trial::divisors().iter();
    loop {
        match divisors.next() {
            Some(divisor) if divisor.prime * divisor.prime > rest => break,
            Some(divisor) if divisor.prime <= bound => {
                while divisor.divides(rest) {
                    factors.push(divisor.prime);
                    rest = divisor.quotient(rest);
                }
            }
            _ if is_prime(rest) => break,
            _ => return None,
        }
    }
    factors.extend((rest > 1).then_some(rest));
    Some(factors)
}

pub fn gcd(a: u64, b: u64) -> u64 {
    if a == 0 || b == 0 {
        return a | b;
    }
    let twos = (a | b).trailing_zeros();
    let (mut a, mut b) = (a >> a.trailing_zeros(), b >> b.trailing_zeros());
    while a != b {
        (a, b) = (
            a.abs_diff(b) >> a.wrapping_sub(b).trailing_zeros(),
            a.min(b),
        );
    }
    a << twos
}

/// The Jacobi symbol (a / n) for an odd n.
pub fn jacobi(mut a: u64, mut n: u64) -> i32 {
    // Bit 1 is the sign.
    let mut flips = 0;
    while a != 0 {
        let twos = a.trailing_zeros();
        a >>= twos;
        flips ^= (u64::from(twos) << 1 & (n ^ n >> 1)) ^ (a & n);
        (a, n) = (n % a, a);
    }
    if n == 1 { 1 - (flips & 2) as i32 } else { 0 }
}
