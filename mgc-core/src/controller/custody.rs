//! Recovery's hold on the controller.

use std::sync::Arc;

use tokio::sync::mpsc;

use super::{Controller, Handle};
use crate::call::block::BlockFormat;
use crate::engine::{AuditRequest, Core};
use crate::message::{Action, ErrorDescriptor, Reply};
use crate::{ConfigError, Error, Gateway};

/// Runs work on the core for the recovery crate.
#[derive(Clone, Debug)]
pub struct RecoveryHandle(Handle);

impl RecoveryHandle {
    /// From now on calls have blocks, and lines and circuits wait for an audit. The channel ends when the
    /// controller stops; it holds at most one summons for each gateway and termination.
    pub fn begin(
        controller: &Controller,
        format: Arc<dyn BlockFormat>,
    ) -> Result<(Self, mpsc::UnboundedReceiver<AuditRequest>), ConfigError> {
        let (sender, receiver) = mpsc::unbounded_channel();
        controller.handle.begin_custody(move |engine| engine.core.begin_custody(format, sender))?;
        Ok((Self(controller.handle.clone()), receiver))
    }

    /// The error for a refusal by a gateway, or with `None` for its silence.
    pub fn error(gateway: &Gateway, refusal: Option<ErrorDescriptor>) -> Error {
        let gateway = gateway.shared_name();
        match refusal {
            Some(error) => Error::Refused { gateway, termination: None, error },
            None => Error::NoReply { gateway },
        }
    }

    /// Sends one action, with no check of its size or of overload. Dropping the future withdraws the request, at the
    /// latest when the next is made: it is not repeated, and leaves the window.
    pub async fn transact(&self, gateway: &Gateway, action: Action) -> Result<Reply, Error> {
        let ((waiter, reply), key) = (tokio::sync::oneshot::channel(), gateway.key());
        self.0.submit_always(move |engine| engine.core.send_for_recovery(key, action, waiter));
        reply.await.unwrap_or(Err(Error::Stopped))
    }

    /// It is never refused for overload, so the caller must bound how many wait.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (waiter, result) = tokio::sync::oneshot::channel();
        self.0.submit_always(|engine| drop(waiter.send(work(&mut engine.core))));
        result.await.map_err(|_| Error::Stopped)
    }
}
