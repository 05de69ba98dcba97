//! Every step on N−1 seen alike, as primes with their witnesses.

use num_bigint::BigUint;
use shorproof_shared::checker::{Condition, Flaw, check_step};
use shorproof_shared::{Proof, Step, WitnessedPrime};

use super::step;

/// A prime N fails this many bases in a row for one factor less than once in 2⁶⁴ times.
const TRIES: u64 = 64;

pub type Factors = Vec<WitnessedPrime>;

/// The primes of N−1 that a step rests on, in rising order; `None` for any other step.
pub fn factors(proof: &Proof) -> Option<Factors> {
    let with = |p: &BigUint, witness: &BigUint| WitnessedPrime {
        p: p.clone(),
        witness: witness.clone(),
    };
    let two = BigUint::from(2u32);
    let mut factors = match proof {
        Proof::Theorem1 { primes, witness } => primes.iter().map(|p| with(p, witness)).collect(),
        Proof::Theorem2 { factors } | Proof::Pocklington { factors } | Proof::Bls5 { factors } => {
            factors.clone()
        }
        Proof::Bls3 { q, witness } => vec![with(&two, witness), with(q, witness)],
        Proof::Proth { witness } => vec![with(&two, witness)],
        Proof::Pepin => vec![with(&two, &3u32.into())],
        _ => return None,
    };
    factors.sort_by(|a, b| a.p.cmp(&b.p));
    Some(factors)
}

/// The factors of a BLS75 Theorem 5 step, with 2 among them and the missing witnesses found.
///
/// The checker guides the search. Where that fails, the step is left for the checker to reject.
pub fn with_witnesses(n: &BigUint, mut primes: Vec<(BigUint, Option<BigUint>)>) -> Factors {
    let two = BigUint::from(2u32);
    if primes.iter().all(|(p, _)| *p != two) {
        primes.insert(0, (two, None));
    }
    let mut tries = vec![0; primes.len()];
    loop {
        let factors = primes.iter().zip(&tries).map(|((p, given), &attempt)| {
            let witness = given.clone().unwrap_or_else(|| base(n, attempt));
            let p = p.clone();
            WitnessedPrime { p, witness }
        });
        let factors: Factors = factors.collect();
        let trial: Step = step(
            n.clone(),
            Proof::Bls5 {
                factors: factors.clone(),
            },
        );
        let failed = match check_step(&trial) {
            Err(Flaw::Step {
                condition: Condition::PowerNotCoprime(failed),
                ..
            }) => primes
                .iter()
                .position(|(p, given)| *p == failed && given.is_none()),
            _ => None,
        };
        match failed {
            Some(at) if tries[at] < TRIES => tries[at] += 1,
            _ => return factors,
        }
    }
}

/// A base from 2 to N−2. Scattered, because small ones all fail for forms such as 2ᵖ−1 and n!+1.
fn base(n: &BigUint, attempt: u64) -> BigUint {
    let span = u32::try_from(n).unwrap_or(u32::MAX).saturating_sub(3);
    let scattered = (attempt + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    (2 + scattered % u64::from(span.max(1))).into()
}

/// The largest power of p that divides N−1.
pub fn full_power(n: &BigUint, p: &BigUint) -> BigUint {
    let below = n - 1u32;
    let mut rest = below.clone();
    while (&rest % p).bits() == 0 {
        rest /= p;
    }
    below / rest
}

/// Whether these primes make up more than ∛N of N−1.
pub fn exceed_cube_root<'a>(n: &BigUint, primes: impl Iterator<Item = &'a BigUint>) -> bool {
    let part: BigUint = primes.map(|p| full_power(n, p)).product();
    part.pow(3) > *n
}
