//! What a proof cost.

use std::iter::Sum;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use crate::decimal;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Cost {
    pub shor_splits: u32,
    /// Splits by rho, P−1 or ECM; not by trial division, gcds, roots or hints.
    pub classical_splits: u32,
    pub shots: u32,
    /// The largest register used.
    pub qubits: u32,
    pub controlled_multiplications: u32,
    /// Elementary operations under the paper's model: trial division, shots and witnesses.
    #[serde(with = "decimal")]
    pub operations: u64,
    /// The part of `operations` that shots account for.
    #[serde(with = "decimal")]
    pub quantum_operations: u64,
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        *self = Self {
            shor_splits: self.shor_splits.saturating_add(other.shor_splits),
            classical_splits: self.classical_splits.saturating_add(other.classical_splits),
            shots: self.shots.saturating_add(other.shots),
            qubits: self.qubits.max(other.qubits),
            controlled_multiplications: self
                .controlled_multiplications
                .saturating_add(other.controlled_multiplications),
            operations: self.operations.saturating_add(other.operations),
            quantum_operations: self
                .quantum_operations
                .saturating_add(other.quantum_operations),
        };
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), |mut total, cost| {
            total += cost;
            total
        })
    }
}
