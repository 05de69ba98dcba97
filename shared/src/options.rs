//! What a user may choose about a job.

use std::time::Duration;

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use crate::decimal;
use crate::limits::{MAX_HINTS, MAX_QUBITS, MAX_TRIAL_BOUND};

/// The largest register under `hybrid`, unless the user says otherwise.
pub const HYBRID_QUBITS: u32 = 23;

/// Two vectors of `Complex32`.
pub const BYTES_PER_AMPLITUDE: u64 = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Factoring {
    /// The simulator alone: the paper's method and nothing else.
    Shor,
    /// The simulator where a cofactor fits, classical methods above that.
    #[default]
    Hybrid,
    Classical,
}

/// Which of the paper's theorems proves a fully factored N−1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Theorem {
    One,
    #[default]
    Two,
}

/// Restricts a proof to the steps that another tool's format can express.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    #[default]
    Any,
    Mpu,
    Pari,
    Primo,
}

/// Everything that decides which proof the prover finds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Method {
    pub factoring: Factoring,
    /// An n-bit modulus takes n + 1. See [`Method::qubit_limit`].
    pub max_qubits: Option<u32>,
    /// Stop splitting as soon as a theorem applies.
    pub partial: bool,
    /// Replaces (ln N)² at every level.
    pub trial_bound: Option<u64>,
    pub theorem: Theorem,
    pub shape: Shape,
    /// The user's known factors, tried at every level.
    #[serde(with = "decimal")]
    pub hints: Vec<BigUint>,
    #[serde(with = "decimal")]
    pub seed: u64,
}

impl Method {
    /// The largest register that the prover may ask for. The scheduler refuses what memory does not allow.
    pub fn qubit_limit(&self) -> u32 {
        match self.factoring {
            Factoring::Shor => self.max_qubits.unwrap_or(MAX_QUBITS),
            Factoring::Hybrid => self.max_qubits.unwrap_or(HYBRID_QUBITS),
            Factoring::Classical => 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct JobOptions {
    pub method: Method,
    /// Running time of tasks, summed over a candidate's tree.
    pub timeout: Duration,
    /// Whether to use what other jobs have found.
    pub reuse: bool,
    /// Factor every composite completely, and prove each factor.
    pub factor: bool,
}

impl Default for JobOptions {
    fn default() -> Self {
        Self {
            method: Method::default(),
            timeout: Duration::from_secs(300),
            reuse: true,
            factor: false,
        }
    }
}

impl JobOptions {
    /// Names the first option that is out of range.
    pub fn validate(&self) -> Result<(), String> {
        let method = &self.method;
        if method
            .trial_bound
            .is_some_and(|bound| !(2..=MAX_TRIAL_BOUND).contains(&bound))
        {
            return Err(format!("--trial-bound must be from 2 to {MAX_TRIAL_BOUND}"));
        }
        if method.max_qubits.is_some_and(|qubits| qubits > MAX_QUBITS) {
            return Err(format!("--max-qubits must be at most {MAX_QUBITS}"));
        }
        if method.hints.len() > MAX_HINTS {
            return Err(format!("--hints may hold at most {MAX_HINTS} factors"));
        }
        if self.timeout.is_zero() {
            return Err("--timeout must be more than zero".into());
        }
        Ok(())
    }
}
