//! The one way in which reading fails.

use shorproof_shared::decimal::NotDecimal;

/// Text that is not what it should be. The message names the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(String);

impl From<String> for Malformed {
    fn from(cause: String) -> Self {
        Self(cause)
    }
}

impl From<&str> for Malformed {
    fn from(cause: &str) -> Self {
        Self(cause.into())
    }
}

impl From<NotDecimal> for Malformed {
    fn from(error: NotDecimal) -> Self {
        Self(error.to_string())
    }
}
