//! Failures as exceptions, and Ctrl-C.

use std::cell::RefCell;
use std::ops::ControlFlow;

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use shorproof::Error;

use crate::exceptions::{
    Failed, InvalidInput, InvalidOption, Refused, Undecided, Unreachable, as_keyword,
};
use crate::record::Record;

thread_local! {
    /// What a signal's handler raised during the call that this thread is in.
    static INTERRUPTION: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

pub fn check_signals() -> ControlFlow<()> {
    match Python::attach(|py| py.check_signals()) {
        Ok(()) => ControlFlow::Continue(()),
        Err(raised) => {
            INTERRUPTION.set(Some(raised));
            ControlFlow::Break(())
        }
    }
}

pub fn raise(py: Python, error: Error) -> PyErr {
    let message = error.worded(as_keyword);
    match error {
        Error::Invalid(_) => InvalidInput::new_err(message),
        Error::Option(_) => InvalidOption::new_err(message),
        Error::Undecided(record) => match Py::new(py, Record(*record)) {
            Ok(record) => Undecided::new_err((message, record)),
            Err(other) => other,
        },
        Error::Refused(_) => Refused::new_err(message),
        Error::Unreachable(_) => Unreachable::new_err(message),
        Error::Io(error) => error.into(),
        Error::Interrupted => INTERRUPTION
            .take()
            .unwrap_or_else(|| PyKeyboardInterrupt::new_err(())),
        _ => Failed::new_err(message),
    }
}
