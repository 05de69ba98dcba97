//! The answer for one number.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use shorproof::{BigInt, BigUint, Evidence, Verdict};

use crate::exceptions::{InvalidInput, as_keyword};

/// The answer for one number. In a notebook, a prime's draws its proof tree.
#[pyclass(frozen, eq, module = "shorproof")]
#[derive(PartialEq)]
pub struct Record(pub shorproof::Record);

impl Record {
    /// From a record, its dict or its JSON. Nothing if that is malformed.
    pub fn read(given: &Bound<PyAny>) -> PyResult<Option<shorproof::Record>> {
        if let Ok(record) = given.cast::<Self>() {
            return Ok(Some(record.get().0.clone()));
        }
        let json = match given.cast::<PyDict>() {
            Ok(dict) => given.py().import("json")?.call_method1("dumps", (dict,))?,
            Err(_) => given.clone(),
        };
        let wrong = |_| PyTypeError::new_err("expected a Record, its dict or its JSON");
        Ok(shorproof::Record::from_json(&json.extract::<String>().map_err(wrong)?).ok())
    }

    fn evidence(&self) -> Option<&Evidence> {
        match self.0.verdict() {
            Verdict::Composite { evidence, .. } => Some(evidence),
            _ => None,
        }
    }
}

#[pymethods]
impl Record {
    /// Reads a line of `shorproof prove --format jsonl`. It is not verified by that.
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        shorproof::Record::from_json(json)
            .map(Self)
            .map_err(|error| InvalidInput::new_err(error.to_string()))
    }

    /// "prime", "composite", "neither" (below 2), "undecided" or "invalid".
    #[getter]
    fn verdict(&self) -> &'static str {
        self.0.verdict().name()
    }

    /// The number, or None if the input is invalid.
    #[getter]
    fn n(&self) -> Option<BigInt> {
        self.0.n().cloned()
    }

    /// The number as it was written.
    #[getter]
    fn input(&self) -> &str {
        self.0.input()
    }

    /// Why it is undecided or invalid.
    #[getter]
    fn reason(&self) -> Option<String> {
        self.0.reason_worded(as_keyword)
    }

    /// A composite's divisor, if that is its evidence.
    #[getter]
    fn factor(&self) -> Option<BigUint> {
        match self.evidence()? {
            Evidence::Factor(factor) => Some(factor.clone()),
            Evidence::Witness(_) => None,
        }
    }

    /// A base to which a composite is not a strong probable prime, if that is its evidence.
    #[getter]
    fn witness(&self) -> Option<BigUint> {
        match self.evidence()? {
            Evidence::Witness(base) => Some(base.clone()),
            Evidence::Factor(_) => None,
        }
    }

    /// As a line of `shorproof prove --format jsonl`.
    fn to_json(&self) -> String {
        self.0.to_json()
    }

    /// That line, parsed. Numbers that can be large are decimal strings.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("json")?.call_method1("loads", (self.to_json(),))
    }

    /// A prime's proof tree as text.
    fn proof_tree(&self) -> Option<String> {
        self.0.proof_tree()
    }

    fn _repr_svg_(&self) -> Option<String> {
        self.0.proof_svg()
    }

    fn __repr__(&self) -> String {
        format!("<Record {}>", self.0.summary(as_keyword))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (String,)) {
        (py.get_type::<Self>(), (self.to_json(),))
    }
}
