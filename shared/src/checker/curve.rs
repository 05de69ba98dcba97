//! The Goldwasser-Kilian theorem. N is odd and at least 3 throughout.
//!
//! If a point has prime order q > (N^¼ + 1)² modulo every prime of N, then by Hasse's bound none
//! of those primes is at most √N.
//!
//! N may be composite, so the group law may fail modulo one of its primes and not another. The
//! Jacobian formulas below have no special cases: where one would arise modulo a prime, Z becomes
//! 0 modulo that prime, and stays 0. A final Z that is invertible modulo N thus shows that every
//! operation was right modulo every prime. A true step never meets a special case, because no
//! multiple that goes into a result reaches q.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::CheckedSub;

use super::numbers::{cofactor, first_non_unit};
use super::{Condition, Residues, require};
use crate::CurveProof;

pub fn goldwasser_kilian(ring: &impl Residues, proof: &CurveProof) -> Result<(), Condition> {
    let (n, m, q) = (ring.modulus(), &proof.m, &proof.q);
    require(!n.is_multiple_of(&3u32.into()), Condition::DivisibleByThree)?;
    let [a, b, x, y] = [&proof.a, &proof.b, &proof.x, &proof.y].map(|value| ring.residue(value));

    let four_a_cubed = ring.mul(&ring.small(4), &ring.mul(&a, &ring.square(&a)));
    let discriminant = ring.add(&four_a_cubed, &ring.mul(&ring.small(27), &ring.square(&b)));
    let singular = first_non_unit(ring, &[discriminant]).is_some();
    require(!singular, Condition::SingularCurve)?;
    let cubic = ring.add(&ring.mul(&ring.add(&ring.square(&x), &a), &x), &b);
    require(ring.square(&y) == cubic, Condition::PointOffCurve)?;

    let middle = n + 1u32;
    let trace = m.max(&middle) - m.min(&middle);
    require(&trace * &trace <= n * 4u32, Condition::OutsideHasse)?;
    let multiplier = cofactor(m, "m", q)?;
    require(exceeds_bound(q, n), Condition::SmallQ)?;

    let curve = Curve { ring, a };
    let point = curve.multiply(&(x, y), &multiplier)?;
    let point = point.ok_or(Condition::EarlyInfinity)?;
    // q·U = ∞ is checked as (q−1)·U = −U, which stays clear of infinity.
    let opposite = (point.0.clone(), ring.sub(&ring.small(0), &point.1));
    let last = curve.multiply(&point, &(q - 1u32))?;
    require(last == Some(opposite), Condition::WrongOrder)
}

/// q > (N^¼ + 1)² without rounding: it is (√q − 1)⁴ > N, or q² + 6q + 1 − N > 4(q+1)√q.
fn exceeds_bound(q: &BigUint, n: &BigUint) -> bool {
    let left = (q * q + q * 6u32 + 1u32).checked_sub(n);
    left.is_some_and(|left| left.pow(2) > (q + 1u32).pow(2) * q * 16u32)
}

struct Curve<'a, R: Residues> {
    ring: &'a R,
    a: R::Residue,
}

type Affine<R> = (<R as Residues>::Residue, <R as Residues>::Residue);

/// [X, Y, Z, W] stands for (X/Z², Y/Z³), and carries W = aZ⁴ to save work in doubling.
type Jacobian<R> = [<R as Residues>::Residue; 4];

impl<R: Residues> Curve<'_, R> {
    /// k·P for k > 0, or `None` where it meets a special case modulo all of N.
    fn multiply(&self, (x, y): &Affine<R>, k: &BigUint) -> Result<Option<Affine<R>>, Condition> {
        let ring = self.ring;
        // k is read in digits of a few bits, and `multiples[i]` is (i + 1)·P.
        let width = ((k.bits() + 4).ilog2() / 2).min(6);
        let mut multiples = vec![[x.clone(), y.clone(), ring.small(1), self.a.clone()]];
        for digit in 2..1 << width {
            multiples.push(match digit % 2 {
                0 => self.double(&multiples[digit / 2 - 1]),
                _ => self.add(&multiples[digit - 2], &multiples[0]),
            });
        }
        let digits = k.to_radix_be(1 << width);
        let mut sum = multiples[usize::from(digits[0]) - 1].clone();
        for &digit in &digits[1..] {
            sum = (0..width).fold(sum, |sum, _| self.double(&sum));
            if digit > 0 {
                sum = self.add(&sum, &multiples[usize::from(digit) - 1]);
            }
        }

        let [x, y, z, _] = sum;
        let Some(inverse) = ring.inverse(&z) else {
            let factor = ring.gcd(&z);
            let n = ring.modulus();
            return require(factor == *n, Condition::NotInvertible(factor)).map(|()| None);
        };
        let square = ring.square(&inverse);
        let cube = ring.mul(&square, &inverse);
        Ok(Some((ring.mul(&x, &square), ring.mul(&y, &cube))))
    }

    fn double(&self, [x, y, z, w]: &Jacobian<R>) -> Jacobian<R> {
        let ring = self.ring;
        let twice = |value: &R::Residue| ring.add(value, value);
        let (xx, two_yy) = (ring.square(x), twice(&ring.square(y)));
        let slope = ring.add(&ring.add(&twice(&xx), &xx), w);
        let (s, eight_y4) = (twice(&ring.mul(x, &two_yy)), twice(&ring.square(&two_yy)));
        let x3 = ring.sub(&ring.square(&slope), &twice(&s));
        let y3 = ring.sub(&ring.mul(&slope, &ring.sub(&s, &x3)), &eight_y4);
        let [z3, w3] = [ring.mul(y, z), ring.mul(w, &eight_y4)].map(|half| twice(&half));
        [x3, y3, z3, w3]
    }

    fn add(&self, p: &Jacobian<R>, q: &Jacobian<R>) -> Jacobian<R> {
        let ring = self.ring;
        // Both points are brought to one denominator.
        let scaled = |[x, y, ..]: &Jacobian<R>, z: &R::Residue| {
            let zz = ring.square(z);
            (ring.mul(x, &zz), ring.mul(y, &ring.mul(&zz, z)))
        };
        let ((x1, y1), (x2, y2)) = (scaled(p, &q[2]), scaled(q, &p[2]));
        let (run, rise) = (ring.sub(&x2, &x1), ring.sub(&y2, &y1));
        let run2 = ring.square(&run);
        let (run3, v) = (ring.mul(&run2, &run), ring.mul(&x1, &run2));
        let x3 = ring.sub(&ring.sub(&ring.square(&rise), &run3), &ring.add(&v, &v));
        let y3 = ring.sub(&ring.mul(&rise, &ring.sub(&v, &x3)), &ring.mul(&y1, &run3));
        let z3 = ring.mul(&ring.mul(&p[2], &q[2]), &run);
        let w3 = ring.mul(&self.a, &ring.square(&ring.square(&z3)));
        [x3, y3, z3, w3]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checker::Plain;

    type Point = Option<(u64, u64)>;

    /// The group law modulo a small prime, with all its cases.
    fn add(p: u64, a: u64, first: Point, (x2, y2): (u64, u64)) -> Point {
        let Some((x1, y1)) = first else {
            return Some((x2, y2));
        };
        let (rise, run) = match x1 == x2 {
            true if (y1 + y2).is_multiple_of(p) => return None,
            true => (3 * x1 * x1 + a, 2 * y1),
            false => (p + y2 - y1, p + x2 - x1),
        };
        let slope = (0..p).find(|slope| slope * run % p == rise % p)?;
        let x3 = (slope * slope + 2 * p - x1 - x2) % p;
        Some((x3, (slope * (p + x1 - x3) + p - y1) % p))
    }

    /// Any a and point lie on some curve. Whatever multiple comes out must be right modulo both
    /// primes, and one must come out until the point's order modulo either is reached.
    #[test]
    fn a_multiple_is_right_modulo_every_prime_of_a_composite() {
        let (primes, n) = ([61, 103], BigUint::from(61u32 * 103));
        let ring = &Plain::new(&n);
        for (a, x, y) in (1..40u64).map(|i| (i * i % 17, 7 * i + 1, 11 * i + 2)) {
            let (curve, point) = (Curve { ring, a: a.into() }, (x.into(), y.into()));
            let (mut expected, mut below_order) = ([None; 2], true);
            for k in 1..5000u32 {
                expected = [0, 1].map(|i| {
                    let p = primes[i];
                    add(p, a, expected[i], (x % p, y % p))
                });
                below_order &= !expected.contains(&None);
                if k > 150 && k < 4950 {
                    continue;
                }
                match curve.multiply(&point, &k.into()) {
                    Ok(Some((x, y))) => {
                        let [x, y] = [x, y].map(|value| u64::try_from(value).unwrap());
                        assert_eq!(primes.map(|p| Some((x % p, y % p))), expected);
                    }
                    _ => assert!(!below_order, "{k} times ({x}, {y}) with a = {a}"),
                }
            }
        }
    }
}
