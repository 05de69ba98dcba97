//! The Goldwasser-Kilian theorem. N is odd and at least 3 throughout.
//!
//! If a point has prime order q > (N^¼ + 1)² modulo every prime of N, then by Hasse's bound none
//! of those primes is at most √N.
//!
//! N may be composite, so the group law may fail modulo one of its primes and not another. The
//! Jacobian formulas below have no special cases: where one would arise modulo a prime, Z becomes
//! 0 modulo that prime, and stays 0. A final Z that is invertible modulo N thus shows that every
//! operation was right modulo every prime. A true step never meets a special case, because no
//! multiplier reaches q.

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

/// [X, Y, Z] stands for (X/Z², Y/Z³).
type Jacobian<R> = [<R as Residues>::Residue; 3];

impl<R: Residues> Curve<'_, R> {
    /// k·P for k > 0, or `None` where it meets a special case modulo all of N.
    fn multiply(&self, point: &Affine<R>, k: &BigUint) -> Result<Option<Affine<R>>, Condition> {
        let ring = self.ring;
        let mut sum = [point.0.clone(), point.1.clone(), ring.small(1)];
        for bit in (0..k.bits().saturating_sub(1)).rev() {
            sum = self.double(&sum);
            if k.bit(bit) {
                sum = self.add(&sum, point);
            }
        }
        let [x, y, z] = sum;
        let (z, n) = (ring.value(&z), ring.modulus());
        let Some(inverse) = z.modinv(n) else {
            let factor = z.gcd(n);
            return require(factor == *n, Condition::NotInvertible(factor)).map(|()| None);
        };
        let inverse = ring.residue(&inverse);
        let square = ring.square(&inverse);
        let cube = ring.mul(&square, &inverse);
        Ok(Some((ring.mul(&x, &square), ring.mul(&y, &cube))))
    }

    fn double(&self, [x, y, z]: &Jacobian<R>) -> Jacobian<R> {
        let ring = self.ring;
        let twice = |value: &R::Residue| ring.add(value, value);
        let (xx, two_yy) = (ring.square(x), twice(&ring.square(y)));
        let a_z4 = ring.mul(&self.a, &ring.square(&ring.square(z)));
        let slope = ring.add(&ring.add(&twice(&xx), &xx), &a_z4);
        let s = twice(&ring.mul(x, &two_yy));
        let x3 = ring.sub(&ring.square(&slope), &twice(&s));
        let rise = ring.mul(&slope, &ring.sub(&s, &x3));
        let y3 = ring.sub(&rise, &twice(&ring.square(&two_yy)));
        [x3, y3, twice(&ring.mul(y, z))]
    }

    fn add(&self, [x, y, z]: &Jacobian<R>, (px, py): &Affine<R>) -> Jacobian<R> {
        let ring = self.ring;
        let zz = ring.square(z);
        let run = ring.sub(&ring.mul(px, &zz), x);
        let rise = ring.sub(&ring.mul(py, &ring.mul(&zz, z)), y);
        let run2 = ring.square(&run);
        let (run3, v) = (ring.mul(&run2, &run), ring.mul(x, &run2));
        let x3 = ring.sub(&ring.sub(&ring.square(&rise), &run3), &ring.add(&v, &v));
        let y3 = ring.sub(&ring.mul(&rise, &ring.sub(&v, &x3)), &ring.mul(y, &run3));
        [x3, y3, ring.mul(z, &run)]
    }
}
