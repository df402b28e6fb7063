//! Why an operator's request is not carried out.

use std::fmt::Display;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    /// The request or the configuration is wrong.
    #[error("{0}")]
    Wrong(String),
    #[error("the token is missing or wrong")]
    Unauthorized,
    #[error("{0}")]
    Forbidden(&'static str),
    /// What it names does not exist.
    #[error("{0}")]
    Unknown(String),
    #[error("{0}")]
    Failed(String),
    #[error("{0}")]
    Unavailable(String),
}

impl Refusal {
    pub(crate) fn wrong(reason: impl Display) -> Self {
        Self::Wrong(reason.to_string())
    }

    pub(crate) fn failed(reason: impl Display) -> Self {
        Self::Failed(reason.to_string())
    }
}

impl From<mgc::Error> for Refusal {
    fn from(error: mgc::Error) -> Self {
        match error {
            mgc::Error::Stopped => Self::Unavailable(error.to_string()),
            _ => Self::failed(error),
        }
    }
}
