//! The theorems that rest on factors of N−1. N is odd and at least 3 throughout.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{CheckedSub, One, Zero};

use super::numbers::{cofactor, cofactor_powers, factored_part, first_non_unit, is_square};
use super::{Condition, Residues, require};
use crate::WitnessedPrime;

type Checked = Result<(), Condition>;

/// Chau and Lo's Theorem 1 is Theorem 2 with one witness throughout.
pub fn theorem1(ring: &impl Residues, primes: &[BigUint], witness: &BigUint) -> Checked {
    complete(ring, primes.iter().map(|p| (p, witness)).collect())
}

pub fn theorem2(ring: &impl Residues, factors: &[WitnessedPrime]) -> Checked {
    complete(ring, pairs(factors))
}

/// Each prime power of N−1 divides the order of a unit, so there are N−1 units.
fn complete(ring: &impl Residues, factors: Vec<(&BigUint, &BigUint)>) -> Checked {
    let (_, rest) = split(ring, &factors)?;
    require(rest.is_one(), Condition::Incomplete)?;
    let one = ring.small(1);
    match powers(ring, &factors)?.into_iter().find(|(_, x)| *x == one) {
        Some((p, _)) => Err(Condition::PowerIsOne(p.clone())),
        None => Ok(()),
    }
}

/// Every prime of N is 1 modulo F, and so above √N.
pub fn pocklington(ring: &impl Residues, factors: &[WitnessedPrime]) -> Checked {
    let factors = pairs(factors);
    let (f, _) = split(ring, &factors)?;
    require(&f * &f > *ring.modulus(), Condition::PartTooSmall)?;
    primes_are_one_modulo_f(ring, &factors)
}

/// BLS75 Theorem 5, with m = 1. Under the bound a composite N is (cF+1)(dF+1) with c+d = r and
/// cd = 2s, which makes r²−8s the square of c−d.
pub fn bls5(ring: &impl Residues, factors: &[WitnessedPrime]) -> Checked {
    let factors = pairs(factors);
    let (f, rest) = split(ring, &factors)?;
    require(f.is_even(), Condition::PartOdd)?;
    require(f.gcd(&rest).is_one(), Condition::PartNotCoprime)?;
    let (s, r) = rest.div_rem(&(&f * 2u32));
    let bound = (&f + 1u32) * (&f * &f * 2u32 + &r * &f - &f + 1u32);
    require(*ring.modulus() < bound, Condition::PartTooSmall)?;
    let discriminant = (&r * &r).checked_sub(&(&s * 8u32));
    let square = discriminant.is_some_and(|d| is_square(&d));
    require(s.is_zero() || !square, Condition::Square)?;
    primes_are_one_modulo_f(ring, &factors)
}

/// BLS75 Theorem 3.
pub fn bls3(ring: &impl Residues, q: &BigUint, witness: &BigUint) -> Checked {
    let n = ring.modulus();
    let m = cofactor(&(n - 1u32), "N-1", q)?;
    require(q.is_odd(), Condition::EvenQ)?;
    require((q * 2u32 + 1u32).pow(2) > *n, Condition::SmallQ)?;
    let minus_one = ring.residue(&(n - 1u32));
    let early = ring.pow(&in_range(ring, witness)?, &(m >> 1));
    require(ring.pow(&early, q) == minus_one, Condition::HalfPower)?;
    require(early != minus_one, Condition::EarlyHalfPower)
}

/// With N = k·2ⁿ+1, every prime of N is 1 modulo 2ⁿ, and so above √N when k < 2ⁿ.
pub fn proth(ring: &impl Residues, witness: &BigUint) -> Checked {
    let below = ring.modulus() - 1u32;
    let twos = below.trailing_zeros().unwrap_or(0);
    let form = Condition::WrongForm("k*2^n+1 with k < 2^n");
    require(below.bits() <= 2 * twos, form)?;
    let half_power = ring.pow(&in_range(ring, witness)?, &(&below >> 1));
    require(half_power == ring.residue(&below), Condition::HalfPower)
}

pub fn pepin(ring: &impl Residues) -> Checked {
    let form = Condition::WrongForm("2^n+1");
    require(ring.modulus().count_ones() == 2, form)?;
    proth(ring, &3u32.into())
}

/// Pocklington's condition. With only a part of N−1, "≠ 1" would not do: it would prove 561.
fn primes_are_one_modulo_f(ring: &impl Residues, factors: &[(&BigUint, &BigUint)]) -> Checked {
    let powers = powers(ring, factors)?;
    let one = ring.small(1);
    let less_one: Vec<_> = powers.iter().map(|(_, x)| ring.sub(x, &one)).collect();
    match first_non_unit(ring, &less_one) {
        Some(index) => Err(Condition::PowerNotCoprime(powers[index].0.clone())),
        None => Ok(()),
    }
}

/// Each p with a^((N−1)/p) for its witness a, once a^(N−1) ≡ 1 is checked.
fn powers<'a, R: Residues>(
    ring: &R,
    factors: &[(&'a BigUint, &BigUint)],
) -> Result<Vec<(&'a BigUint, R::Residue)>, Condition> {
    let mut by_witness: BTreeMap<&BigUint, Vec<&BigUint>> = BTreeMap::new();
    for &(p, witness) in factors {
        by_witness.entry(witness).or_default().push(p);
    }
    let below = ring.modulus() - 1u32;
    let mut all = Vec::new();
    for (witness, primes) in by_witness {
        let a = in_range(ring, witness)?;
        let powers = cofactor_powers(&a, &below, &primes, &|x, e| ring.pow(x, e));
        if ring.pow(&powers[0], primes[0]) != ring.small(1) {
            return Err(Condition::Fermat(witness.clone()));
        }
        all.extend(primes.into_iter().zip(powers));
    }
    Ok(all)
}

fn in_range<R: Residues>(ring: &R, witness: &BigUint) -> Result<R::Residue, Condition> {
    if witness.bits() > 1 && witness < ring.modulus() {
        Ok(ring.residue(witness))
    } else {
        Err(Condition::WitnessOutOfRange(witness.clone()))
    }
}

fn split(
    ring: &impl Residues,
    factors: &[(&BigUint, &BigUint)],
) -> Result<(BigUint, BigUint), Condition> {
    let primes = factors.iter().map(|&(p, _)| p);
    factored_part(&(ring.modulus() - 1u32), "N-1", primes)
}

fn pairs(factors: &[WitnessedPrime]) -> Vec<(&BigUint, &BigUint)> {
    factors.iter().map(|f| (&f.p, &f.witness)).collect()
}
