//! Why a command of the simulator fails.

use std::time::Duration;

/// How long an expectation has to come true.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub(super) enum CommandError {
    #[error("this is no command; `mgc sim --help` lists them")]
    Unknown,
    #[error("no gateway is named {0:?}")]
    NoGateway(String),
    #[error("there is no line or trunk {0:?}")]
    NoTermination(String),
    #[error("several gateways have {0}; write GATEWAY:{0}")]
    Ambiguous(String),
    #[error("expected {expected}, found {found:?}")]
    Argument { expected: &'static str, found: String },
    #[error("this did not happen within {} s", PATIENCE.as_secs())]
    NotMet,
}
