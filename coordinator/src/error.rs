//! Why a call to the store or the job service failed. No text here holds a secret.

use shorproof_proto::{AccessError, MessageError};
use shorproof_shared::{JobId, OptionError};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The same call may succeed later, or at another coordinator.
    #[error("{0}")]
    Unavailable(String),
    #[error("another coordinator has taken over")]
    Deposed,
    #[error("the store's disk is full ({0}); what was stored is safe")]
    Full(String),
    #[error("there is no job {0}")]
    NoSuchJob(JobId),
    /// The request is wrong in itself.
    #[error("{0}")]
    Invalid(String),
    /// The request does not suit the job's state, or the cluster's.
    #[error("{0}")]
    Conflict(String),
    #[error("{0}")]
    Failed(String),
}

const DAMAGED: &str = "the store is damaged: ";

impl Error {
    pub(crate) fn damaged(what: impl std::fmt::Display) -> Self {
        Self::Failed(format!("{DAMAGED}{what}"))
    }

    /// What is damaged, if that is the cause. The released variants have no room for it.
    pub(crate) fn damage(&self) -> Option<&str> {
        match self {
            Self::Failed(text) => text.strip_prefix(DAMAGED),
            _ => None,
        }
    }

    pub(crate) fn stopping() -> Self {
        Self::Unavailable("this coordinator is standing down".into())
    }
}

impl From<MessageError> for Error {
    fn from(error: MessageError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<AccessError> for Error {
    fn from(error: AccessError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<OptionError> for Error {
    fn from(error: OptionError) -> Self {
        Self::Invalid(error.to_string())
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<Error> for tonic::Status {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Unavailable(_) | Error::Deposed => tonic::Code::Unavailable,
            Error::Full(_) => tonic::Code::ResourceExhausted,
            Error::NoSuchJob(_) => tonic::Code::NotFound,
            Error::Invalid(_) => tonic::Code::InvalidArgument,
            Error::Conflict(_) => tonic::Code::FailedPrecondition,
            Error::Failed(_) => tonic::Code::Internal,
        };
        Self::new(code, error.to_string())
    }
}
