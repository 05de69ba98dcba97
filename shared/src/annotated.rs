//! What is known about a candidate, a verdict or a record beyond its own fields.
//!
//! Callers build and match those types field by field, so they can never gain one. What later
//! releases add travels beside them, and the writers put it in its place in the record's JSON.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, LazyLock};

use num_bigint::BigUint;
use serde::{Deserialize, Serialize};

use crate::{Candidate, Dialect, Group, ProvedFactor, Record, Split, Verdict, decimal};

/// A value with its [`Annotations`], which it dereferences past. Most have none, at no cost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotated<T> {
    inner: T,
    annotations: Option<Arc<Annotations>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotations {
    /// For each Shor split by the short circuit, or on a device.
    pub series: Vec<Series>,
    /// In which the input was read.
    pub dialect: Dialect,
    /// The cells that stood beside the candidate, by name.
    pub fields: Vec<(String, String)>,
    /// Whose modulus the candidate is.
    pub group: Option<Group>,
    /// The record of (n−1)/2, where a safe prime is expected.
    pub half: Option<Annotated<Record>>,
    /// The record of the group's q, where primes are expected.
    pub subgroup: Option<Annotated<Record>>,
    /// How far a factorisation got that is undecided.
    pub partial: Option<PartialFactorization>,
    /// What a record that was read says, although it does not follow from the rest.
    pub misstatement: Option<&'static str>,
    /// The candidate's file says that no prime up to this divides it.
    pub sieved_to: u64,
    /// On a list's first candidate: what the list was read as.
    pub reading: Option<String>,
}

/// Roughly the memory that a field holds. A candidate's together count as a line.
pub fn field_bytes(name: &str, value: &str) -> usize {
    size_of::<(String, String)>() + name.len() + value.len()
}

/// Proved prime factors, and what they leave.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PartialFactorization {
    /// In rising order.
    pub factors: Vec<ProvedFactor>,
    #[serde(with = "decimal")]
    pub cofactor: BigUint,
}

impl PartialFactorization {
    pub fn new(factors: Vec<ProvedFactor>, cofactor: BigUint) -> Self {
        Self { factors, cofactor }
    }
}

/// The measurements of one base that together gave its order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Series {
    pub modulus: u64,
    pub base: u64,
    pub measurements: Vec<u128>,
    /// Whether any of them came from a device, and not from the simulator.
    pub is_by_device: bool,
}

impl Series {
    pub fn new(modulus: u64, base: u64, measurements: Vec<u128>) -> Self {
        Self {
            modulus,
            base,
            measurements,
            is_by_device: false,
        }
    }
}

impl Annotations {
    /// All the measurements that a Shor split's order came from, and none for any other split.
    pub fn measurements<'a>(&'a self, split: &'a Split) -> &'a [u128] {
        let Some(shot) = split.method.shot() else {
            return &[];
        };
        let series = self.series_of(split);
        series.map_or(std::slice::from_ref(&shot.measurement), |it| {
            &it.measurements
        })
    }

    pub fn is_by_device(&self, split: &Split) -> bool {
        self.series_of(split)
            .is_some_and(|series| series.is_by_device)
    }

    /// The records of the half and of the group's q, where there are any.
    pub fn companions(&self) -> impl Iterator<Item = &Annotated<Record>> {
        self.half.iter().chain(&self.subgroup)
    }

    pub fn has_device_shots(&self) -> bool {
        self.series.iter().any(|series| series.is_by_device)
    }

    fn series_of(&self, split: &Split) -> Option<&Series> {
        let shot = split.method.shot()?;
        self.series.iter().find(|series| {
            (series.base, series.measurements.last()) == (shot.base, Some(&shot.measurement))
                && split.of == series.modulus.into()
        })
    }

    /// Takes in those of a verdict, a premise or a finding.
    pub fn extend(&mut self, other: &Self) {
        for series in &other.series {
            if !self.series.contains(series) {
                self.series.push(series.clone());
            }
        }
    }
}

impl<T> Annotated<T> {
    pub fn new(inner: T, annotations: Annotations) -> Self {
        let annotations = (annotations != Annotations::default()).then(|| annotations.into());
        Self { inner, annotations }
    }

    /// A candidate, as read in this dialect.
    #[inline]
    pub fn in_dialect(inner: T, dialect: Dialect) -> Self {
        static PFGW: LazyLock<Arc<Annotations>> = LazyLock::new(|| {
            Arc::new(Annotations {
                dialect: Dialect::Pfgw,
                ..Annotations::default()
            })
        });
        let annotations = (dialect == Dialect::Pfgw).then(|| PFGW.clone());
        Self { inner, annotations }
    }

    pub fn annotations(&self) -> &Annotations {
        static NONE: Annotations = Annotations {
            series: Vec::new(),
            dialect: Dialect::Ordinary,
            fields: Vec::new(),
            group: None,
            half: None,
            subgroup: None,
            partial: None,
            misstatement: None,
            sieved_to: 0,
            reading: None,
        };
        self.annotations.as_deref().unwrap_or(&NONE)
    }

    pub fn annotations_mut(&mut self) -> &mut Annotations {
        Arc::make_mut(self.annotations.get_or_insert_default())
    }

    /// False is cheap, and means that they are the default ones.
    #[inline]
    pub fn is_annotated(&self) -> bool {
        self.annotations.is_some()
    }

    pub fn into_inner(self) -> T {
        self.inner
    }

    /// The same annotations, on another value.
    #[inline]
    pub fn beside<U>(&self, inner: U) -> Annotated<U> {
        let annotations = self.annotations.clone();
        Annotated { inner, annotations }
    }

    /// The same annotations, on what is made of the value.
    #[inline]
    pub fn map<U>(self, make: impl FnOnce(T) -> U) -> Annotated<U> {
        Annotated {
            inner: make(self.inner),
            annotations: self.annotations,
        }
    }
}

impl Annotated<Candidate> {
    /// Its record, with the annotations of both.
    #[inline]
    pub fn answered(self, verdict: Annotated<Verdict>) -> Annotated<Record> {
        let annotations = match (self.annotations, verdict.annotations) {
            (Some(mut own), Some(other)) => {
                let both = Arc::make_mut(&mut own);
                both.extend(&other);
                both.partial.clone_from(&other.partial);
                Some(own)
            }
            (own, other) => own.or(other),
        };
        let inner = Record::new(self.inner, verdict.inner);
        Annotated { inner, annotations }
    }
}

impl<T> From<T> for Annotated<T> {
    #[inline]
    fn from(inner: T) -> Self {
        let annotations = None;
        Self { inner, annotations }
    }
}

impl<T> Deref for Annotated<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

impl<T> DerefMut for Annotated<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.inner
    }
}
