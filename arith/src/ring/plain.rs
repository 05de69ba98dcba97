//! Residues as `BigUint`, reduced by division.

use num_bigint::BigUint;
use num_traits::Zero;

use super::Ring;

pub struct Plain<'n>(&'n BigUint);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Residue(BigUint);

impl<'n> Plain<'n> {
    pub fn new(n: &'n BigUint) -> Self {
        assert!(n.bit(0) && n.bits() > 1, "a modulus is odd and above 1");
        Self(n)
    }
}

impl Ring for Plain<'_> {
    type Elem = Residue;
    fn modulus(&self) -> &BigUint {
        self.0
    }
    fn zero(&self) -> Residue {
        Residue(BigUint::ZERO)
    }
    fn one(&self) -> Residue {
        Residue(1u32.into())
    }
    fn element(&self, x: &BigUint) -> Residue {
        Residue(x % self.0)
    }
    fn value(&self, a: &Residue) -> BigUint {
        a.0.clone()
    }
    fn add(&self, a: &Residue, b: &Residue) -> Residue {
        Residue((&a.0 + &b.0) % self.0)
    }
    fn sub(&self, a: &Residue, b: &Residue) -> Residue {
        Residue((&a.0 + self.0 - &b.0) % self.0)
    }
    fn mul(&self, a: &Residue, b: &Residue) -> Residue {
        Residue(&a.0 * &b.0 % self.0)
    }
    fn sqr(&self, a: &Residue) -> Residue {
        self.mul(a, a)
    }
    fn half(&self, a: &Residue) -> Residue {
        Residue(if a.0.bit(0) {
            (&a.0 + self.0) >> 1
        } else {
            &a.0 >> 1
        })
    }
    fn mul_small(&self, a: &Residue, k: u64) -> Residue {
        Residue(&a.0 * k % self.0)
    }
    fn dot<'a>(&self, pairs: impl Iterator<Item = (&'a Residue, &'a Residue)>) -> Residue {
        Residue(pairs.map(|(a, b)| &a.0 * &b.0).sum::<BigUint>() % self.0)
    }
    fn inverse(&self, a: &Residue) -> Result<Residue, BigUint> {
        a.0.modinv(self.0).map(Residue).ok_or_else(|| self.gcd(a))
    }
    fn gcd(&self, a: &Residue) -> BigUint {
        crate::gcd(&a.0, self.0)
    }
    fn is_zero(&self, a: &Residue) -> bool {
        a.0.is_zero()
    }
}
