//! One entry of a user's list.

use std::sync::Arc;

use num_bigint::{BigInt, BigUint};
use serde::{Deserialize, Serialize};

use crate::{choice, decimal};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Candidate {
    /// The file that it came from, when a job reads more than one.
    pub file: Option<Arc<str>>,
    /// Counted from 1, comments and blank lines included.
    pub line: u64,
    /// The text as the user wrote it.
    pub input: String,
    /// The number, or why the text is not one.
    pub value: Result<BigInt, String>,
    pub hints: Vec<Hint>,
}

choice! {
    /// How a candidate's text is read.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub enum Dialect {
        /// ^ groups to the right, / is exact
        [default] Ordinary = "ordinary",
        /// ^ groups to the left, / truncates, . multiplies; F(n), L(n), R(n), Phi(n,x) and more
        Pfgw = "pfgw",
    }
}

/// What the written form of N suggests about N−1 or N+1. A hint is tried, never trusted.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hint {
    /// A number, prime or not, that may share a factor with N∓1: k and b in `k*b^n+1`.
    Factor(#[serde(with = "decimal")] BigUint),
    /// The primes up to a bound: `n!+1`, `n#-1`.
    PrimesUpTo(u32),
    /// The cyclotomic values Φ_d(base) for every d that divides `exponent`.
    Cyclotomic {
        #[serde(with = "decimal")]
        base: BigUint,
        exponent: u32,
    },
}
