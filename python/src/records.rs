//! The iterator of `prove_all`.

use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyException, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyString};
use shorproof::{Number, Queue};

use crate::arguments::Call;
use crate::errors::raise;
use crate::record::Record;

/// Records in the order of their numbers. Dropping it stops the work.
#[pyclass(module = "shorproof")]
pub struct Records {
    call: Call,
    /// Until they end.
    numbers: Option<Py<PyIterator>>,
    /// What they ended with. It is raised after the records before it.
    failure: Option<PyErr>,
    /// Never locked: `&mut self` is exclusive, and the mutex only makes the class `Sync`.
    queue: Mutex<Queue>,
}

impl Records {
    pub fn new(numbers: &Bound<PyAny>, call: Call) -> PyResult<Self> {
        if numbers.is_instance_of::<PyString>() || numbers.is_instance_of::<PyBytes>() {
            return Err(PyTypeError::new_err(
                "expected an iterable of numbers, not one string",
            ));
        }
        Ok(Self {
            numbers: Some(numbers.try_iter()?.unbind()),
            failure: None,
            queue: Queue::new(call.prover.clone()).into(),
            call,
        })
    }
}

#[pymethods]
impl Records {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__(&mut self, py: Python) -> PyResult<Option<Record>> {
        let queue = self.queue.get_mut().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..queue.room() {
            match self
                .numbers
                .as_ref()
                .and_then(|numbers| numbers.bind(py).clone().next())
            {
                Some(Ok(n)) => queue.push(self.call.number(&n).unwrap_or_else(|why| {
                    let shown = n.repr().map(|shown| shown.to_string()).unwrap_or_default();
                    Number::invalid(shown, why.value(py).to_string())
                })),
                // Ctrl-C does not wait for the records before it.
                Some(Err(raised)) if !raised.is_instance_of::<PyException>(py) => {
                    return Err(raised);
                }
                end => {
                    self.numbers = None;
                    self.failure = self.failure.take().or(end.and_then(Result::err));
                    break;
                }
            }
        }
        py.check_signals()?;
        if let Some(record) = queue.pop() {
            return Ok(Some(Record(record)));
        }
        if let Err(error) = py.detach(|| queue.wait()) {
            self.numbers = None;
            return Err(raise(py, error));
        }
        match queue.pop() {
            Some(record) => Ok(Some(Record(record))),
            None => self.failure.take().map_or(Ok(None), Err),
        }
    }
}
