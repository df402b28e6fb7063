//! Recovery's hold on the controller.

use std::sync::Arc;

use mgc_codec::message::{Action, ErrorDescriptor, Reply, TerminationId};
use tokio::sync::mpsc;

use super::call::Call;
use super::controller::Controller;
use super::gateway::Gateway;
use super::host::Outlet;
use super::queue::{Handle, Job};
use crate::engine::{Core, GatewayRef};
use crate::model::block::BlockFormat;
use crate::model::{Adoptee, ConfigError, Error};
use crate::terminations::AuditWanted;

/// What recovery is asked to look at. None is sent again until it has.
#[derive(Debug)]
pub enum AuditRequest {
    /// The gateway is in contact, and may have gates that are closed.
    Gateway(Gateway),
    /// Something has happened on this termination, or is wanted of it.
    Termination(Gateway, TerminationId),
    /// The gateway has been removed, so nothing of it is to be kept.
    Removed(Gateway),
}

/// Runs work on the core for the recovery crate.
#[derive(Clone, Debug)]
pub struct RecoveryHandle(Handle);

impl RecoveryHandle {
    /// From now on calls have blocks, and lines and circuits wait for an audit. The channel ends when the
    /// controller stops; it holds at most one request for each gateway and termination.
    pub fn begin(
        controller: &Controller,
        format: Arc<dyn BlockFormat>,
    ) -> Result<(Self, mpsc::UnboundedReceiver<AuditRequest>), ConfigError> {
        let ((sender, receiver), handle) = (mpsc::unbounded_channel(), controller.handle.downgrade());
        let (removals, weak) = (sender.clone(), controller.handle.downgrade());
        let removals: Outlet<_> = Box::new(move |_, info| {
            weak.upgrade().is_some_and(|handle| {
                removals.send(AuditRequest::Removed(Gateway::new(handle, info))).is_ok()
            })
        });
        let outlet: Outlet<AuditWanted> = Box::new(move |core, wanted| {
            let (ports, Some(handle)) = (core.terminations(), handle.upgrade()) else { return false };
            let gateway = |key| Gateway::new(handle, core.gateway_info(key).clone());
            let request = match wanted {
                AuditWanted::Gateway(key) => AuditRequest::Gateway(gateway(key)),
                AuditWanted::Port(port) => {
                    AuditRequest::Termination(gateway(ports.gateway(port)), ports.id(port).clone())
                }
            };
            sender.send(request).is_ok()
        });
        let begin = Job::other(move |host| {
            (host.audits, host.removals) = (Some(outlet), Some(removals));
            host.core().begin_recovery(format);
        });
        controller.handle.add(|directory| Ok((directory.begin_recovery()?, begin)))?;
        Ok((Self(controller.handle.clone()), receiver))
    }

    /// Whether the gateway is one of this controller's.
    pub fn owns(&self, gateway: &Gateway) -> bool {
        *gateway.handle() == self.0
    }

    /// Every gateway.
    pub async fn gateways(&self) -> Result<Vec<Gateway>, Error> {
        let infos: Vec<_> = self.run(|core| core.gateway_infos().cloned().collect()).await?;
        Ok(infos.into_iter().map(|info| Gateway::new(self.0.clone(), info)).collect())
    }

    /// Takes over all of these calls, or none if any of their terminations or contexts has come into use.
    pub fn adopt(core: &mut Core, adoptees: Vec<(&Gateway, Adoptee)>) -> Option<Vec<Call>> {
        let keyed = |(gateway, found): (_, _)| Some((gateway, (Gateway::key(gateway)?, found)));
        let (gateways, adoptees): (Vec<_>, Vec<_>) =
            adoptees.into_iter().map(keyed).collect::<Option<_>>()?;
        adoptees.iter().for_each(|(gateway, found)| core.found_block(*gateway, found));
        let mailboxes = core.with_calls(|calls, below| calls.adopt(adoptees, below))?;
        Some(
            gateways
                .into_iter()
                .cloned()
                .zip(mailboxes)
                .map(|(gateway, mailbox)| Call::new(gateway, mailbox))
                .collect(),
        )
    }

    /// The error for a refusal by a gateway, or with `None` for its silence.
    pub fn error(gateway: &Gateway, refusal: Option<ErrorDescriptor>) -> Error {
        let gateway = gateway.info().name.clone();
        match refusal {
            Some(error) => Error::Refused { gateway, termination: None, error },
            None => Error::NoReply { gateway },
        }
    }

    /// Sends one action, with no check of its size or of overload. Dropping the future withdraws the request, at the
    /// latest when the next is made: it is not repeated, and leaves the window.
    pub async fn transact(&self, gateway: &Gateway, action: Action) -> Result<Reply, Error> {
        gateway
            .ask_within(usize::MAX, |host, key, waiter| host.core().send_raw(key, vec![action], waiter, true))
            .await
    }

    /// It is never refused for overload, so the caller must bound how many wait.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Core) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.0.ask_within(usize::MAX, |host, waiter| waiter.send(Ok(work(host.core())))).await
    }
}
