//! The application's side of the controller: handles, and the task that drives the engine.

mod applicant;
mod builder;
mod config;
mod counters;
mod custody;
mod driver;
mod gateway;
mod group;
mod handle;
mod packages;
mod snapshot;

use std::net::SocketAddr;

pub use applicant::{Applicant, Applicants};
pub use builder::{ControllerBuilder, Flow, Tapped};
pub use config::{Dialect, EmptySignals, Encoding, GatewayConfig, Profile, Timing, TrunkDigits};
pub use counters::{Counters, GatewayCounters};
pub use custody::RecoveryHandle;
pub(crate) use gateway::GatewayInfo;
pub use gateway::{Gateway, GatewayEvent, GatewayEvents, GatewayStatus};
pub use group::{Group, Offers};
pub(crate) use handle::{Handle, WeakHandle, mid_key};
pub use packages::{MissingPackage, Packages};
pub use snapshot::{Activity, GatewaySnapshot, GroupKind, GroupSnapshot, Snapshot, TerminationSnapshot};

use crate::message::Mid;
use crate::{ConfigError, Error};

/// A running controller. Clones share it.
///
/// It runs until [`shutdown`](Self::shutdown), or until it and every gateway, group and call that came from
/// it have been dropped.
#[derive(Clone, Debug)]
pub struct Controller {
    handle: Handle,
}

/// What becomes of the calls when a controller stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shutdown {
    /// Releases every call, and waits up to ten seconds for the gateways to confirm.
    ClearCalls,
    /// Stops at once and sends nothing more, so the calls stay up on their gateways.
    LeaveCalls,
}

impl Controller {
    /// Starts to describe a controller that signs its messages with this mId, such as `<mgc.example.net>`.
    pub fn builder(mid: &str) -> ControllerBuilder {
        ControllerBuilder::new(mid)
    }

    /// The controller's mId.
    pub fn mid(&self) -> &Mid {
        self.handle.mid()
    }

    /// Where its first transport listens.
    pub fn local_address(&self) -> SocketAddr {
        self.handle.local_address()
    }

    /// Adds a gateway and starts to make contact, since a gateway that believes it is registered with an
    /// earlier run of this controller will not register again.
    pub fn add_gateway(&self, config: GatewayConfig) -> Result<Gateway, ConfigError> {
        self.handle.add_gateway(config)
    }

    /// Lets the application decide on registrations from gateways that were not added. Without this they
    /// are ignored. A second call takes over from the first.
    pub fn applicants(&self) -> Applicants {
        Applicants::new(&self.handle)
    }

    /// Totals over the whole controller.
    pub async fn counters(&self) -> Result<Counters, Error> {
        self.handle.query(|engine| engine.core.counters()).await
    }

    /// Every gateway, in the order in which they were added.
    pub async fn gateways(&self) -> Result<Vec<Gateway>, Error> {
        self.handle.query(|engine| engine.core.gateway_handles()).await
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
            gateways.push(gateway.snapshot().await?);
        }
        Ok(Snapshot { counters: self.counters().await?, gateways })
    }

    /// Stops the controller, and returns once its transports are closed. Dropping the future does not undo
    /// the stop.
    pub async fn shutdown(&self, calls: Shutdown) {
        self.handle.submit_always(move |engine| engine.core.stop(calls));
        self.handle.stopped().await;
    }
}
