//! The answer for one candidate: a line of `--format jsonl`.

use std::sync::Arc;

use num_bigint::{BigInt, BigUint};
use serde::{Deserialize, Serialize};

use crate::{Candidate, Certificate, Cost, Split, decimal};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<Arc<str>>,
    pub line: u64,
    pub input: String,
    /// Absent when the line is invalid.
    #[serde(default, with = "decimal", skip_serializing_if = "Option::is_none")]
    pub n: Option<BigInt>,
    #[serde(flatten)]
    pub verdict: Verdict,
}

impl Record {
    pub fn new(candidate: Candidate, verdict: Verdict) -> Self {
        let Candidate {
            file,
            line,
            input,
            value,
            ..
        } = candidate;
        Self {
            file,
            line,
            input,
            n: value.ok(),
            verdict,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "verdict", rename_all = "snake_case")]
pub enum Verdict {
    Prime {
        certificate: Certificate,
        #[serde(default)]
        cost: Cost,
    },
    Composite {
        evidence: Evidence,
        /// Present in a job that factors.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        factorization: Option<Box<Factorization>>,
    },
    /// An integer below 2.
    Neither,
    Invalid {
        reason: String,
    },
    /// No proof either way; `reason` says what was missing and which option would help.
    Undecided {
        reason: String,
    },
}

impl Verdict {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Prime { .. } => "prime",
            Self::Composite { .. } => "composite",
            Self::Neither => "neither",
            Self::Invalid { .. } => "invalid",
            Self::Undecided { .. } => "undecided",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Evidence {
    Factor(#[serde(with = "decimal")] BigUint),
    /// A base to which n is not a strong probable prime.
    Witness(#[serde(with = "decimal")] BigUint),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Factorization {
    /// In rising order.
    pub factors: Vec<ProvedFactor>,
    pub splits: Vec<Split>,
    /// The splits and the factors' proofs together.
    pub cost: Cost,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProvedFactor {
    #[serde(with = "decimal")]
    pub p: BigUint,
    pub exponent: u32,
    pub certificate: Certificate,
}

/// Records counted by verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    pub prime: u64,
    pub composite: u64,
    pub neither: u64,
    pub invalid: u64,
    pub undecided: u64,
    /// Proofs with at least one Shor split.
    pub simulated: u64,
}

impl Tally {
    pub fn count(&mut self, verdict: &Verdict) {
        match verdict {
            Verdict::Prime { cost, .. } => {
                self.prime += 1;
                self.simulated += u64::from(cost.shor_splits > 0);
            }
            Verdict::Composite { .. } => self.composite += 1,
            Verdict::Neither => self.neither += 1,
            Verdict::Invalid { .. } => self.invalid += 1,
            Verdict::Undecided { .. } => self.undecided += 1,
        }
    }

    /// Each count, under its [`Verdict::name`].
    pub fn by_verdict(&self) -> [(&'static str, u64); 5] {
        [
            ("prime", self.prime),
            ("composite", self.composite),
            ("neither", self.neither),
            ("invalid", self.invalid),
            ("undecided", self.undecided),
        ]
    }

    pub fn total(&self) -> u64 {
        self.prime + self.composite + self.neither + self.invalid + self.undecided
    }

    pub fn all_decided(&self) -> bool {
        self.invalid + self.undecided == 0
    }
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.prime += other.prime;
        self.composite += other.composite;
        self.neither += other.neither;
        self.invalid += other.invalid;
        self.undecided += other.undecided;
        self.simulated += other.simulated;
    }
}
