//! Why a switch does not start, reload or stop.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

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

/// A failure to start, to reload or to stop a switch.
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
    /// The directory of `[records]` cannot be made or read, or another switch has it.
    #[error("cannot keep records in {}: {source}", directory.display())]
    #[non_exhaustive]
    Records {
        /// The directory.
        directory: PathBuf,
        /// What is wrong.
        source: io::Error,
    },
    /// The switch has stopped, and not every record is safe on the disk.
    #[error("the records could not all be filed: {reason}")]
    #[non_exhaustive]
    Unfiled {
        /// Those that are in no file, each as one line of JSON. Keep them.
        records: Vec<String>,
        /// What the system said.
        reason: String,
    },
    /// The switch is stopping, and takes no new configuration.
    #[error("the switch is stopping")]
    Stopping,
    /// The gateways could not be sent to the controller of `hand_off_to`.
    #[error("the hand-off has failed, and the calls are left up: {0}")]
    HandOff(#[source] mgc::Error),
}
