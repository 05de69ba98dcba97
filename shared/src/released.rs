//! Names that programs written against earlier releases use. Nothing here grows.

#![allow(deprecated)]

use std::sync::Arc;
use std::time::Duration;

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use crate::{
    CircuitChoice, Factoring, JobId, LeaseId, Options, ProofShape, Seat, Task, Theorem, decimal,
    lease,
};

#[deprecated = "use `ProofShape`"]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    #[default]
    Any,
    Mpu,
    Pari,
    Primo,
}

#[deprecated = "use `Options`"]
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Method {
    pub factoring: Factoring,
    pub max_qubits: Option<u32>,
    pub partial: bool,
    pub trial_bound: Option<u64>,
    pub theorem: Theorem,
    pub shape: Shape,
    #[serde(with = "decimal")]
    pub hints: Vec<BigUint>,
    #[serde(with = "decimal")]
    pub seed: u64,
}

impl Method {
    pub fn qubit_limit(&self) -> u32 {
        Options::from(self).qubit_limit()
    }
}

#[deprecated = "use `Options`"]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct JobOptions {
    pub method: Method,
    pub timeout: Duration,
    pub reuse: bool,
    pub factor: bool,
}

impl Default for JobOptions {
    fn default() -> Self {
        (&Options::default()).into()
    }
}

impl JobOptions {
    pub fn validate(&self) -> Result<(), String> {
        Options::from(self)
            .validate()
            .map_err(|error| error.to_string())
    }
}

/// With the only circuit that there was.
impl From<&Method> for Options {
    fn from(method: &Method) -> Self {
        Self {
            factoring: method.factoring,
            circuit: CircuitChoice::Semiclassical,
            max_qubits: method.max_qubits,
            partial: method.partial,
            trial_bound: method.trial_bound,
            theorem: method.theorem,
            shape: match method.shape {
                Shape::Any => ProofShape::Any,
                Shape::Mpu => ProofShape::Mpu,
                Shape::Pari => ProofShape::Pari,
                Shape::Primo => ProofShape::Primo,
            },
            hints: method.hints.clone().into(),
            seed: method.seed,
            ..Self::default()
        }
    }
}

impl From<&JobOptions> for Options {
    fn from(options: &JobOptions) -> Self {
        Self {
            timeout: options.timeout,
            no_reuse: !options.reuse,
            factor: options.factor,
            ..(&options.method).into()
        }
    }
}

impl From<&Options> for Method {
    fn from(options: &Options) -> Self {
        Self {
            factoring: options.factoring,
            max_qubits: options.max_qubits,
            partial: options.partial,
            trial_bound: options.trial_bound,
            theorem: options.theorem,
            shape: match options.shape {
                ProofShape::Mpu => Shape::Mpu,
                ProofShape::Pari => Shape::Pari,
                ProofShape::Primo => Shape::Primo,
                _ => Shape::Any,
            },
            hints: options.hints.to_vec(),
            seed: options.seed,
        }
    }
}

impl From<&Options> for JobOptions {
    fn from(options: &Options) -> Self {
        Self {
            method: options.into(),
            timeout: options.timeout,
            reuse: !options.no_reuse,
            factor: options.factor,
        }
    }
}

impl Options {
    /// Reads the JSON of these options, or that of a release that nested most of them in `method`.
    pub fn from_json(json: &str) -> serde_json::Result<Self> {
        #[derive(Deserialize)]
        struct Layout {
            method: Option<serde::de::IgnoredAny>,
        }
        match serde_json::from_str::<Layout>(json)?.method {
            Some(_) => serde_json::from_str(json).map(|options: JobOptions| (&options).into()),
            None => serde_json::from_str(json),
        }
    }
}

#[deprecated = "use `lease::Lease`"]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lease {
    pub id: LeaseId,
    pub job: JobId,
    pub candidate: u64,
    pub attempt: u32,
    pub method: Arc<Method>,
    pub task: Arc<Task>,
    pub time_limit: Duration,
    pub seat: Option<Seat>,
}

impl Lease {
    /// Converts a batch. Leases that share their options still do.
    pub fn convert_all(leases: Vec<Self>) -> Vec<lease::Lease> {
        let mut known: Vec<(Arc<Method>, Arc<Options>)> = Vec::new();
        let convert = |old: Self| {
            let same = |(method, _): &(Arc<Method>, _)| Arc::ptr_eq(method, &old.method);
            let index = known.iter().position(same).unwrap_or_else(|| {
                known.push((old.method.clone(), Arc::new((&*old.method).into())));
                known.len() - 1
            });
            lease::Lease {
                job: old.job,
                candidate: old.candidate,
                attempt: old.attempt,
                seat: old.seat,
                ..lease::Lease::new(old.id, known[index].1.clone(), old.task, old.time_limit)
            }
        };
        leases.into_iter().map(convert).collect()
    }
}

impl From<&lease::Lease> for Lease {
    fn from(lease: &lease::Lease) -> Self {
        Self {
            id: lease.id,
            job: lease.job,
            candidate: lease.candidate,
            attempt: lease.attempt,
            method: Arc::new((&*lease.options).into()),
            task: lease.task.clone(),
            time_limit: lease.time_limit,
            seat: lease.seat.clone(),
        }
    }
}

pub(crate) mod in_decimal {
    #[deprecated = "use `read`"]
    pub fn parse(digits: &str) -> Result<num_bigint::BigUint, String> {
        crate::decimal::read(digits).map_err(|error| error.to_string())
    }
}
