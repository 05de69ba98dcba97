//! What is known about a candidate, a verdict or a record beyond its own fields.
//!
//! Callers build and match those types field by field, so they can never gain one. What later
//! releases add travels beside them, and the writers put it in its place in the record's JSON.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, LazyLock};

use crate::{Candidate, Dialect, Record, Split, Verdict};

/// A value with its [`Annotations`], which it dereferences past. Most have none, at no cost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Annotated<T> {
    inner: T,
    annotations: Option<Arc<Annotations>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotations {
    /// For each Shor split by the short circuit.
    pub series: Vec<Series>,
    /// In which the input was read.
    pub dialect: Dialect,
}

/// The measurements of one base that together gave its order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Series {
    pub modulus: u64,
    pub base: u64,
    pub measurements: Vec<u128>,
}

impl Series {
    pub fn new(modulus: u64, base: u64, measurements: Vec<u128>) -> Self {
        Self {
            modulus,
            base,
            measurements,
        }
    }
}

impl Annotations {
    /// All the measurements that a Shor split's order came from, and none for any other split.
    pub fn measurements<'a>(&'a self, split: &'a Split) -> &'a [u128] {
        let Some(shot) = split.method.shot() else {
            return &[];
        };
        let series = self.series.iter().find(|series| {
            (series.base, series.measurements.last()) == (shot.base, Some(&shot.measurement))
                && split.of == series.modulus.into()
        });
        series.map_or(std::slice::from_ref(&shot.measurement), |series| {
            &series.measurements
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
        };
        self.annotations.as_deref().unwrap_or(&NONE)
    }

    pub fn into_inner(self) -> T {
        self.inner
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
                Arc::make_mut(&mut own).extend(&other);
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
