//! How a proof was found: kept beside it, and ignored by the checker.

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use crate::{Cost, decimal};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Notes {
    /// The bound k of trial division.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trial_bound: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub splits: Vec<Split>,
    /// The work of this step alone, without the proofs of its premises.
    pub cost: Cost,
}

/// A composite broken into pieces, prime or not, each above 1, whose product it is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Split {
    #[serde(with = "decimal")]
    pub of: BigUint,
    #[serde(with = "decimal")]
    pub into: Vec<BigUint>,
    #[serde(flatten)]
    pub method: SplitMethod,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "method", rename_all = "snake_case")]
pub enum SplitMethod {
    /// The paper's Appendix A.
    Shor(Shot),
    /// The paper's Appendix B: p = M / gcd(M, r).
    ShorPrimePower(Shot),
    Rho,
    PMinus1,
    Ecm,
    Gcd,
    Root,
    Hint,
    Algebraic,
}

impl SplitMethod {
    /// The shot behind a Shor split.
    pub fn shot(&self) -> Option<&Shot> {
        match self {
            Self::Shor(shot) | Self::ShorPrimePower(shot) => Some(shot),
            _ => None,
        }
    }

    /// Whether [`Cost::classical_splits`] counts it.
    pub fn is_classical_search(&self) -> bool {
        matches!(self, Self::Rho | Self::PMinus1 | Self::Ecm)
    }
}

/// One run of the order-finding circuit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shot {
    #[serde(with = "decimal")]
    pub base: u64,
    pub phase_bits: u32,
    #[serde(with = "decimal")]
    pub measurement: u128,
    /// What this measurement yields: alone, or under the short circuit with those before it.
    /// Always present in a Shor split.
    #[serde(with = "decimal")]
    pub order: Option<u64>,
}
