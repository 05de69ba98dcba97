//! Why a call gave no answer.

use std::{fmt, io};

use shorproof_formats::{certificate, excerpt};
use shorproof_shared::wording::reword;
use shorproof_shared::{OptionError, run};

use crate::record::Record;

/// Why a call gave no answer.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An argument is not a number, or not one that the call takes.
    Invalid(String),
    /// An option is out of range.
    Option(OptionError),
    /// There is no proof either way. The record has the reason.
    Undecided(Box<Record>),
    /// The checker does not accept it.
    Unverified(certificate::Error),
    /// It would take too much time or memory, or the coordinator will not have it.
    Refused(String),
    /// No coordinator answers.
    Unreachable(String),
    /// The store, the simulator or the coordinator failed.
    Failed(String),
    /// The system refused a thread or a file.
    Io(io::Error),
    /// The hook of [`Prover::while_waiting`](crate::Prover::while_waiting) said so.
    Interrupted,
}

impl Error {
    /// The message, with each option spelt by `spell` from its name and the value that is advised.
    pub fn worded(&self, spell: impl Fn(&str, Option<&str>) -> String) -> String {
        let message = match self {
            Self::Invalid(cause) | Self::Refused(cause) | Self::Failed(cause) => cause.clone(),
            Self::Option(error) => error.to_string(),
            Self::Undecided(record) => {
                let reason = record.raw_reason().unwrap_or_default();
                format!("{} is undecided: {reason}", excerpt(record.input()))
            }
            Self::Unverified(error) => format!("not verified: {error}"),
            Self::Unreachable(cause) => format!("cannot reach a coordinator: {cause}"),
            Self::Io(error) => error.to_string(),
            Self::Interrupted => "interrupted".into(),
        };
        reword(&message, spell)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.worded(crate::record::as_field))
    }
}

impl std::error::Error for Error {}

impl From<run::Error> for Error {
    fn from(error: run::Error) -> Self {
        match error {
            run::Error::Invalid(cause) => Self::Invalid(cause),
            run::Error::Refused(cause) => Self::Refused(cause),
            run::Error::OutOfTime => Self::Refused(format!("{error}; a longer timeout may help")),
            run::Error::Unreachable(cause) => Self::Unreachable(cause),
            run::Error::Io(error) => Self::Io(error),
            run::Error::Stopped => Self::Interrupted,
            other => Self::Failed(other.to_string()),
        }
    }
}

impl From<certificate::Error> for Error {
    fn from(error: certificate::Error) -> Self {
        match error {
            certificate::Error::TooCostly(_) => Self::Refused(error.to_string()),
            _ => Self::Unverified(error),
        }
    }
}

impl From<shorproof_formats::Malformed> for Error {
    fn from(error: shorproof_formats::Malformed) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<OptionError> for Error {
    fn from(error: OptionError) -> Self {
        Self::Option(error)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
