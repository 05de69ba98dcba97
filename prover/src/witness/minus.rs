//! Bases a with a^(N−1) ≡ 1 and gcd(a^((N−1)/p) − 1, N) = 1.

use std::sync::atomic::AtomicBool;

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{CheckedSub, One, Zero};
use shorproof_arith::{Ring, exact_sqrt, jacobi_small, primes, with_ring};

use super::{Failure, MAX_TRIES, largest_parameter, leaves, parameters, product};

/// Most bases that fail Theorem 1 do so at one of the first few primes.
const LIKELY_FAILURES: usize = 8;

pub struct Bases {
    /// One for each prime.
    pub bases: Vec<u64>,
    /// How many conditions were tested. The paper counts one power for each.
    pub conditions: u64,
}

/// Finds a base for each of some primes of N−1, in rising order; if `shared`, the same for all.
pub fn bases(
    n: &BigUint,
    factors: &[&BigUint],
    shared: bool,
    stop: &AtomicBool,
) -> Result<Bases, Failure> {
    let mut conditions = 0;
    let bases = with_ring!(n, |ring| {
        let serves = &mut |base, factors: &[&BigUint]| {
            conditions += factors.len() as u64 + 1;
            serves(ring, base, factors, stop)
        };
        if shared {
            one_for_all(n, factors, serves, stop)
        } else {
            one_for_each(n, factors, serves, stop)
        }
    })?;
    Ok(Bases { bases, conditions })
}

type Serves<'a> = dyn FnMut(u64, &[&BigUint]) -> Result<Vec<bool>, Failure> + 'a;

fn one_for_all(
    n: &BigUint,
    factors: &[&BigUint],
    serves: &mut Serves,
    stop: &AtomicBool,
) -> Result<Vec<u64>, Failure> {
    for base in non_residues(n, stop).take(MAX_TRIES) {
        let mut serves_all = |factors| serves(base, factors).map(|each| !each.contains(&false));
        let promising =
            factors.len() <= 2 * LIKELY_FAILURES || serves_all(&factors[..LIKELY_FAILURES])?;
        if promising && serves_all(factors)? {
            return Ok(vec![base; factors.len()]);
        }
    }
    Err(Failure::Suspect)
}

fn one_for_each(
    n: &BigUint,
    factors: &[&BigUint],
    serves: &mut Serves,
    stop: &AtomicBool,
) -> Result<Vec<u64>, Failure> {
    let first = non_residues(n, stop).next().ok_or(Failure::Suspect)?;
    // A product of bases that fail a prime fails it too, so only prime bases follow.
    let others = std::iter::once_with(|| primes(2..=largest_parameter(n))).flatten();
    let tries = std::iter::once(first).chain(others.filter(|&base| base != first));
    let mut bases = vec![0; factors.len()];
    for base in tries.take(MAX_TRIES) {
        let open: Vec<_> = (0..factors.len()).filter(|&i| bases[i] == 0).collect();
        let served = serves(base, &open.iter().map(|&i| factors[i]).collect::<Vec<_>>())?;
        for (index, _) in open.into_iter().zip(served).filter(|&(_, served)| served) {
            bases[index] = base;
        }
        if !bases.contains(&0) {
            return Ok(bases);
        }
    }
    Err(Failure::Suspect)
}

fn non_residues(n: &BigUint, stop: &AtomicBool) -> impl Iterator<Item = u64> {
    let found = parameters(n, stop).filter(|&base| jacobi_small(base, n) == -1);
    found.map(i64::unsigned_abs)
}

/// Whether the base is a witness for each prime.
fn serves<R: Ring>(
    ring: &R,
    base: u64,
    factors: &[&BigUint],
    stop: &AtomicBool,
) -> Result<Vec<bool>, Failure> {
    let shared = ring.pow_small(base, &((ring.modulus() - 1u32) / product(factors)), stop)?;
    let powers = leaves(shared, factors, &|x, e| ring.pow(x, e, stop))?;
    let one = ring.one();
    if ring.pow(&powers[0], factors[0], stop)? != one {
        return Err(Failure::Fermat(base));
    }
    let useful = powers.iter().filter(|&power| *power != one);
    let all = useful.fold(ring.one(), |all, x| ring.mul(&all, &ring.sub(x, &one)));
    if !ring.gcd(&all).is_one() {
        return Err(Failure::Suspect);
    }
    Ok(powers.iter().map(|power| *power != one).collect())
}

/// The last condition of BLS75 Theorem 5, which every prime meets once F is large enough.
pub fn passes_square_test(n: &BigUint, part: &BigUint) -> bool {
    let (s, r) = (n / part).div_rem(&(part << 1));
    let difference = r.pow(2).checked_sub(&(&s << 3));
    s.is_zero() || difference.is_none_or(|d| exact_sqrt(&d).is_none())
}
