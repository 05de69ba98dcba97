//! Python's kinds of failure, and its words for an option.

use pyo3::import_exception;

import_exception!(shorproof._errors, Failed);
import_exception!(shorproof._errors, InvalidInput);
import_exception!(shorproof._errors, InvalidOption);
import_exception!(shorproof._errors, Refused);
import_exception!(shorproof._errors, Undecided);
import_exception!(shorproof._errors, Unreachable);

/// An option, as a keyword argument.
pub fn as_keyword(name: &str, value: Option<&str>) -> String {
    match (name, value) {
        ("token_file", _) => "token".into(),
        (_, Some(value)) => format!("{name}={value:?}"),
        _ => name.into(),
    }
}
