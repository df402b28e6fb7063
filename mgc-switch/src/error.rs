//! Why a switch does not start or stop.

use std::io;
use std::net::SocketAddr;

use crate::diagnostic::Diagnostic;
use crate::source::ReadError;

/// A configuration that cannot be read, or is wrong. It displays as `file:line:column: key: message`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(#[doc(hidden)] pub Diagnostic);

impl From<ReadError> for ConfigError {
    fn from(error: ReadError) -> Self {
        Self(Diagnostic::error(error))
    }
}

/// A failure to start or to stop a switch.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The configuration has a fault that shows only when it is put to use.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// An address is in use, or is not this machine's.
    #[error("cannot listen on {address}: {source}")]
    #[non_exhaustive]
    Bind {
        /// The address.
        address: SocketAddr,
        /// What the system said.
        source: io::Error,
    },
    /// The thread or the recorder for metrics could not be started.
    #[error("cannot start the monitor: {0}")]
    Monitor(#[source] io::Error),
    /// The gateways could not be sent to the controller of `hand_off_to`.
    #[error("the hand-off has failed, and the calls are left up: {0}")]
    HandOff(#[source] mgc::Error),
}
