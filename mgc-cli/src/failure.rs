//! How a subcommand ends: with a [`Status`], or with a [`Failure`] that is yet to be reported.

use std::io;
use std::net::SocketAddr;
use std::process::ExitCode;

use mgc_switch::ConfigError;
use mgc_switch::clearing::TargetError;
use mgc_switch::source::ReadError;

use crate::capture::CaptureError;
use crate::diagnostic::{Diagnostic, Emit};

/// The exit status. The greater of two is the one to exit with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Status {
    Success = 0,
    /// A failure or a finding.
    Failed = 1,
    /// A wrong call or configuration.
    Misused = 2,
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(status as u8)
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Capture(#[from] CaptureError),
    #[error("cannot write the output: {0}")]
    Output(#[source] io::Error),
    #[error("cannot listen on {address}: {source}")]
    Bind { address: SocketAddr, source: io::Error },
    #[error(transparent)]
    Controller(#[from] mgc::ConfigError),
    #[error(
        "{0} is in use, so the controller seems to be running; give the switch `monitor` and `token_file`, \
         or stop it first (SIGTERM leaves the calls of `mgc switch` up, unless its recovery is off)"
    )]
    ControllerRuns(SocketAddr),
    #[error("no switch answers at {address}: {source}")]
    NoSwitch { address: SocketAddr, source: io::Error },
    #[error("{name}: {source}")]
    SavedAudit { name: String, source: mgc::recovery::AuditError },
    #[error("{1}")]
    Other(Status, String),
    #[error("recovery has failed: {0}")]
    Recovery(#[source] mgc::Error),
    #[error(transparent)]
    Stopped(#[from] mgc::Error),
    #[error(transparent)]
    Simulator(#[from] mgc_sim::SimError),
    #[error("the simulator's process has ended")]
    SimulatorEnded,
    #[error(transparent)]
    System(io::Error),
}

impl From<mgc_switch::Error> for Failure {
    fn from(error: mgc_switch::Error) -> Self {
        match error {
            mgc_switch::Error::Config(error) => Self::Config(error),
            mgc_switch::Error::Bind { address, source, .. } => Self::Bind { address, source },
            other => Self::Other(Status::Failed, other.to_string()),
        }
    }
}

impl From<TargetError> for Failure {
    fn from(error: TargetError) -> Self {
        let status = if matches!(error, TargetError::Silent(_)) { Status::Failed } else { Status::Misused };
        Self::Other(status, error.to_string())
    }
}

impl Failure {
    /// Tells the user on stderr, and gives the status to exit with.
    pub(crate) fn report(&self) -> Status {
        match self {
            // The reader has seen enough, as `head` has.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => return Status::Success,
            Self::Config(error) => error.0.emit(),
            _ => Diagnostic::error(self).emit(),
        }
        match self {
            Self::Other(status, _) => *status,
            Self::ControllerRuns(_)
            | Self::NoSwitch { .. }
            | Self::Recovery(_)
            | Self::Stopped(_)
            | Self::Simulator(_)
            | Self::SimulatorEnded => Status::Failed,
            Self::Read(_)
            | Self::SavedAudit { .. }
            | Self::Config(_)
            | Self::Controller(_)
            | Self::Capture(CaptureError::Create { .. }) => Status::Misused,
            Self::Capture(_) | Self::Output(_) | Self::Bind { .. } | Self::System(_) => Status::Failed,
        }
    }
}
