//! The paper's cost model, with every hidden constant set to 1.
//!
//! A product of L-bit numbers takes L·lg L·lg lg L elementary operations (Schönhage and Strassen),
//! and so does one trial division. A power takes L products. A shot of t rounds takes t controlled
//! products and a Fourier transform on t qubits, and in the paper t is 2L. A proof's [`Cost`] counts what was really done at those
//! prices; a [`FactorTree`] estimates it for a number that no simulator holds.

mod tree;

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use shorproof_shared::Cost;
use shorproof_shared::limits::MAX_TRIAL_BOUND;

pub use tree::{Estimate, FactorTree, Refinements};

/// The paper's bound on the whole proof: log³N · log log N · log log log N, to base 2.
pub fn paper_bound(n: &BigUint) -> f64 {
    let bits = log2(n);
    bits * bits * product(bits)
}

/// The default bound of trial division: k = max(2, ⌈ln²N⌉).
pub fn trial_bound(n: &BigUint) -> u64 {
    trial_bound_at(log2(n))
}

/// `count` shots of so many rounds at a modulus.
pub(crate) fn shots(modulus: u64, rounds: u32, count: u32) -> Cost {
    let bits = modulus.ilog2() + 1;
    let operations = (shot_of(bits.into(), rounds.into()) * f64::from(count)) as u64;
    Cost {
        shots: count,
        qubits: bits + 1,
        controlled_multiplications: rounds.saturating_mul(count),
        operations,
        quantum_operations: operations,
        ..Cost::default()
    }
}

/// Trial division of n up to a bound.
pub(crate) fn trial_division(n: &BigUint, bound: u64) -> Cost {
    classical(divisions(n.bits() as f64, bound as f64))
}

/// `count` powers modulo n.
pub(crate) fn powers(n: &BigUint, count: u64) -> Cost {
    classical(count as f64 * power(n.bits() as f64))
}

pub(crate) fn log2(n: &BigUint) -> f64 {
    let shift = n.bits().saturating_sub(1000);
    let top = if shift == 0 {
        n.to_f64()
    } else {
        (n >> shift).to_f64()
    };
    top.unwrap_or(1.0).log2() + shift as f64
}

fn classical(operations: f64) -> Cost {
    Cost {
        operations: operations as u64,
        ..Cost::default()
    }
}

fn trial_bound_at(bits: f64) -> u64 {
    ((bits * std::f64::consts::LN_2).powi(2).ceil() as u64).clamp(2, MAX_TRIAL_BOUND)
}

fn lg(x: f64) -> f64 {
    x.log2().max(1.0)
}

fn product(bits: f64) -> f64 {
    bits * lg(bits) * lg(lg(bits))
}

fn power(bits: f64) -> f64 {
    bits * product(bits)
}

fn shot(bits: f64) -> f64 {
    shot_of(bits, 2.0 * bits)
}

fn shot_of(bits: f64, rounds: f64) -> f64 {
    rounds * product(bits) + rounds * (rounds + 1.0) / 2.0
}

/// With a table of primes: k / ln k divisions, and none beyond the square root.
fn divisions(bits: f64, bound: f64) -> f64 {
    let bound = bound.min((bits / 2.0).exp2()).max(2.0);
    bound / bound.ln().max(2.0) * product(bits)
}
