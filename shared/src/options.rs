//! What a user may choose about a job.

use std::time::Duration;

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use crate::decimal;
use crate::limits::{MAX_HINTS, MAX_QUBITS, MAX_SPARSE_QUBITS, MAX_TRIAL_BOUND};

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

/// Which circuit finds the orders of a proof.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CircuitChoice {
    /// `Semiclassical` up to 16 bits, and `Short` above.
    #[default]
    Auto,
    /// The paper's 2n rounds, on a dense state.
    Semiclassical,
    /// Several shots of n + 4 rounds, on a sparse state.
    Short,
}

impl CircuitChoice {
    /// Whether a modulus of so many bits gets the short circuit.
    pub fn is_short_at(self, bits: u64) -> bool {
        match self {
            Self::Auto => bits > 16,
            Self::Semiclassical => false,
            Self::Short => true,
        }
    }

    /// What a message means that names none: it comes from a release that had no other.
    fn unnamed() -> Self {
        Self::Semiclassical
    }
}

/// What a user may choose about a job.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Options {
    pub factoring: Factoring,
    #[serde(default = "CircuitChoice::unnamed")]
    pub circuit: CircuitChoice,
    /// An n-bit modulus takes n + 1. See [`Options::qubit_limit`].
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
    /// Running time of tasks, summed over a candidate's tree.
    pub timeout: Duration,
    /// Whether to use what other jobs have found.
    pub reuse: bool,
    /// Factor every composite completely, and prove each factor.
    pub factor: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            factoring: Factoring::default(),
            circuit: CircuitChoice::default(),
            max_qubits: None,
            partial: false,
            trial_bound: None,
            theorem: Theorem::default(),
            shape: Shape::default(),
            hints: Vec::new(),
            seed: 0,
            timeout: Duration::from_secs(300),
            reuse: true,
            factor: false,
        }
    }
}

impl Options {
    /// The largest register that the prover may ask for. The scheduler refuses what memory or time
    /// does not allow.
    pub fn qubit_limit(&self) -> u32 {
        let most = self.most_qubits();
        match self.factoring {
            Factoring::Shor => self.max_qubits.unwrap_or(most).min(most),
            Factoring::Hybrid => self.max_qubits.unwrap_or(HYBRID_QUBITS).min(most),
            Factoring::Classical => 0,
        }
    }

    /// The largest register that the circuit has.
    pub fn most_qubits(&self) -> u32 {
        match self.circuit {
            CircuitChoice::Semiclassical => MAX_QUBITS,
            _ => MAX_SPARSE_QUBITS,
        }
    }

    /// Names the first option that is out of range.
    pub fn validate(&self) -> Result<(), String> {
        if self
            .trial_bound
            .is_some_and(|bound| !(2..=MAX_TRIAL_BOUND).contains(&bound))
        {
            return Err(format!("--trial-bound must be from 2 to {MAX_TRIAL_BOUND}"));
        }
        let most = self.most_qubits();
        if self.max_qubits.is_some_and(|qubits| qubits > most) {
            return Err(format!("--max-qubits must be at most {most}"));
        }
        if self.hints.len() > MAX_HINTS {
            return Err(format!("--hints may hold at most {MAX_HINTS} factors"));
        }
        if self.timeout.is_zero() {
            return Err("--timeout must be more than zero".into());
        }
        Ok(())
    }
}

macro_rules! setters {
    ($($name:ident: $type:ty),*) => {
        /// Each returns the options with one changed.
        impl Options {$(
            #[must_use]
            pub fn $name(self, $name: $type) -> Self {
                Self { $name: $name.into(), ..self }
            }
        )*}
    };
}

setters!(
    factoring: Factoring, circuit: CircuitChoice, max_qubits: u32, partial: bool, trial_bound: u64,
    theorem: Theorem, shape: Shape, hints: Vec<BigUint>, seed: u64, timeout: Duration, reuse: bool,
    factor: bool
);
