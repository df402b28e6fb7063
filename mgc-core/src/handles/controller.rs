//! The application's hold on the controller.

use std::net::SocketAddr;

use mgc_codec::message::Mid;
use uuid::Uuid;

use super::applicant::Applicants;
use super::gateway::{Gateway, Shutdown};
use super::queue::{Handle, Job};
use super::refusals::RefusedCalls;
use crate::model::{Cause, ConfigError, Counters, Error, GatewayConfig, LiveCall, Snapshot};

/// A running controller. Clones share it.
///
/// It runs until [`shutdown`](Self::shutdown), or until it and every gateway, group and call that came from
/// it have been dropped.
#[derive(Clone, Debug)]
pub struct Controller {
    pub(super) handle: Handle,
}

/// A gateway that is removed while the others are being read is left out.
fn unless_removed<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    if matches!(result, Err(Error::Removed)) { Ok(None) } else { result.map(Some) }
}

impl Controller {
    /// The controller's mId.
    pub fn mid(&self) -> &Mid {
        self.handle.mid()
    }

    /// Where its first transport listens.
    pub fn local_address(&self) -> SocketAddr {
        self.handle.transports()[0].1
    }

    /// Adds a gateway and starts to make contact, since a gateway that believes it is registered with an
    /// earlier run of this controller will not register again.
    pub fn add_gateway(&self, config: GatewayConfig) -> Result<Gateway, ConfigError> {
        Gateway::add(&self.handle, config)
    }

    /// Lets the application decide on registrations from gateways that were not added. Without this they
    /// are ignored. A second call takes over from the first.
    pub fn applicants(&self) -> Applicants {
        Applicants::new(&self.handle)
    }

    /// The record of each call that has dialled something and is turned down before it is offered: a number outside the
    /// dial plan, a collect call, congestion. A second call takes over from the first. A reader that is
    /// [very far](crate::limits::MAX_WAITING_JOBS) behind misses some, which is logged.
    pub fn refused_calls(&self) -> RefusedCalls {
        RefusedCalls::new(&self.handle)
    }

    /// Totals over the whole controller.
    pub async fn counters(&self) -> Result<Counters, Error> {
        self.handle.query(|host| host.core().counters()).await
    }

    /// Every gateway, in the order in which they were added.
    pub async fn gateways(&self) -> Result<Vec<Gateway>, Error> {
        let infos: Vec<_> = self.handle.query(|host| host.core().gateway_infos().cloned().collect()).await?;
        Ok(infos.into_iter().map(|info| Gateway::new(self.handle.clone(), info)).collect())
    }

    /// What every line and circuit is doing. Nothing is sent. Each gateway is taken at an instant of its own,
    /// so that calls are not held up for the whole of a large network.
    ///
    /// ```
    /// # async fn run(controller: mgc_core::Controller) -> Result<(), mgc_core::Error> {
    /// for gateway in controller.snapshot().await?.gateways {
    ///     for group in gateway.groups {
    ///         let idle = group.terminations.iter().filter(|it| it.state == mgc_core::Activity::Idle);
    ///         println!("{} {}: {} idle", gateway.name, group.name, idle.count());
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn snapshot(&self) -> Result<Snapshot, Error> {
        let mut gateways = Vec::new();
        for gateway in self.gateways().await? {
            gateways.extend(unless_removed(gateway.snapshot().await)?);
        }
        Ok(Snapshot { counters: self.counters().await?, gateways })
    }

    /// Every call that has not ended, the oldest first. A call between two lines or circuits is two legs, each the
    /// [peer](crate::CallRecord::peer) of the other. Nothing is sent, and each gateway is taken at an instant of its own.
    pub async fn calls(&self) -> Result<Vec<LiveCall>, Error> {
        let mut calls = Vec::new();
        for gateway in self.gateways().await? {
            calls.extend(
                unless_removed(gateway.query(|host, key| host.core().live_calls(key)).await)?
                    .unwrap_or_default(),
            );
        }
        calls.sort_unstable_by_key(|call| (call.record.started_at, call.record.id));
        Ok(calls)
    }

    /// Ends the call with this [id](crate::Call::id), as [`Call::release`](crate::Call::release) would. It fails with
    /// [`Error::CallEnded`] if there is no such call.
    pub async fn release(&self, call: Uuid, cause: Cause) -> Result<(), Error> {
        self.handle.query(move |host| host.core().release_by_id(call, cause)).await?
    }

    /// Stops the controller, and returns once its transports are closed. Dropping the future does not undo
    /// the stop.
    pub async fn shutdown(&self, calls: Shutdown) {
        self.handle.insist(Job::other(move |host| host.core().stop(calls == Shutdown::ClearCalls)));
        self.handle.stopped().await;
    }
}
