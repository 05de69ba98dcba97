//! A theorem for Coq, which its kernel checks through Coqprime's `Pocklington_refl`.
//!
//! Coqprime takes no number on trust but 2, and wants one witness for a whole step. So small primes
//! get steps of their own here, and a step with several witnesses gets a common one.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::CheckedSub;
use shorproof_shared::checker::check_step;
use shorproof_shared::{Certificate, CurveProof, Proof, Step};

use super::minus::{self, Factors};
use super::{Error, Steps, obstacle, step};

const PREAMBLE: &str = "\
(* Written by shorproof. To check it: coqc FILE, with Coqprime installed. *)
From Coq Require Import ZArith Znumtheory List.
From Coqprime Require Import PocklingtonCertificat Pock.
Import ListNotations.
Local Open Scope positive_scope.
";

/// Coq's text for one step, and the primes that it rests on.
type Entry = (String, Vec<BigUint>);

pub fn write(certificate: &Certificate) -> Result<String, Error> {
    let (steps, n) = (Steps::of(certificate), &certificate.n);
    let (mut entries, mut wanted) = (BTreeMap::new(), vec![n.clone()]);
    while let Some(p) = wanted.pop() {
        if entries.contains_key(&p) {
            continue;
        }
        let own = steps.get(&p).and_then(entry);
        let (text, premises) = match (own, u64::try_from(&p)) {
            (_, Ok(2)) => ("Proof_certif 2 prime_2".into(), Vec::new()),
            (Err(_), Ok(word)) => entry(&step_for_word(word))?,
            (own, _) => own?,
        };
        entries.insert(p, text);
        wanted.extend(premises);
    }
    // Each step must stand before those that it rests on, which are smaller.
    let mut entries = entries.into_values().rev();
    let first = entries.next().unwrap_or_default();
    let rest = entries.collect::<Vec<_>>().join(";\n     ");
    Ok(format!(
        "{PREAMBLE}
Theorem primality : prime {n}.
Proof.
  apply (Pocklington_refl
    ({first})
    [{rest}]).
  vm_cast_no_check (eq_refl true).
Qed.
"
    ))
}

fn entry(step: &Step) -> Result<Entry, Error> {
    let n = &step.n;
    let entry = match &step.proof {
        Proof::LucasLehmer => Ok((format!("Lucas_certif {n} {}", n.bits()), Vec::new())),
        Proof::Curve(curve) => elliptic(n, curve),
        other => minus::factors(other)
            .ok_or("has no counterpart in Coqprime")
            .and_then(|factors| pocklington(n, factors)),
    };
    entry.map_err(|why| obstacle(step, why))
}

fn elliptic(n: &BigUint, curve: &CurveProof) -> Result<Entry, &'static str> {
    let CurveProof { a, b, m, q, x, y } = curve;
    if (q - 1u32).pow(2) <= n * 4u32 {
        return Err("rests on a prime below 2√N + 1, which Coqprime does not take");
    }
    let text = format!("Ell_certif {n} {} [({q}, 1)] {a} {b} {x} {y}", m / q);
    Ok((text, vec![q.clone()]))
}

/// BLS75 Theorem 5, of which every other step on N−1 is a case.
fn pocklington(n: &BigUint, factors: Factors) -> Result<Entry, &'static str> {
    let (witness, primes) = minus::common_witness(n, factors).ok_or("has no common witness")?;
    let (mut rest, mut powers) = (n - 1u32, Vec::new());
    for p in &primes {
        let mut exponent = 0;
        while rest.is_multiple_of(p) {
            (rest, exponent) = (rest / p, exponent + 1);
        }
        powers.push(format!("({p}, {exponent})"));
    }
    // Coqprime sees that r² − 8s is no square from its rounded root.
    let (s, r) = rest.div_rem(&((n - 1u32) / &rest * 2u32));
    let discriminant = r.pow(2).checked_sub(&(&s * 8u32)).filter(|_| s.bits() > 0);
    let root = discriminant.map_or(1u32.into(), |value| value.sqrt());
    let powers = powers.join("; ");
    Ok((
        format!("Pock_certif {n} {witness} [{powers}] {root}"),
        primes,
    ))
}

/// A step for an odd prime, on as many of the least primes of N−1 as pass its cube root.
fn step_for_word(n: u64) -> Step {
    let mut primes = Vec::new();
    gather_primes(n - 1, &mut primes);
    primes.sort_unstable();
    primes.dedup();
    let (n, primes) = (
        n.into(),
        Vec::from_iter(primes.into_iter().map(BigUint::from)),
    );
    let is_enough = |&count: &usize| minus::exceed_cube_root(&n, primes[..count].iter());
    let count = (1..primes.len()).find(is_enough).unwrap_or(primes.len());
    let factors = primes.into_iter().take(count).map(minus::unwitnessed);
    let factors = factors.collect();
    step(n, Proof::Bls5 { factors })
}

fn gather_primes(m: u64, primes: &mut Vec<u64>) {
    if check_step(&step(m.into(), Proof::Small)).is_ok() {
        return primes.push(m);
    }
    let divisor = (2..1000).find(|&divisor| m.is_multiple_of(divisor));
    let divisor = divisor.or_else(|| (1..).find_map(|shift| rho(m, shift)));
    for part in divisor
        .into_iter()
        .flat_map(|divisor| [divisor, m / divisor])
    {
        gather_primes(part, primes);
    }
}

/// Pollard's walk by x² + shift, which now and then meets all the primes of m at once.
fn rho(m: u64, shift: u128) -> Option<u64> {
    let next = |x: u64| ((u128::from(x).pow(2) + shift) % u128::from(m)) as u64;
    let walk = std::iter::successors(Some((0, next(0))), |&(slow, fast)| {
        Some((next(slow), next(next(fast))))
    });
    let mut shared = walk.map(|(slow, fast)| slow.abs_diff(fast).gcd(&m));
    shared
        .find(|&divisor| divisor > 1)
        .filter(|&divisor| divisor < m)
}
