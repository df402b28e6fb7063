//! Describing and starting a controller.

use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use mgc_codec::message::{InvalidText, Mid};
use mgc_codec::package::{Package, Registry};

use super::controller::Controller;
use super::driver::Driver;
use super::host::Host;
use super::queue::Handle;
use super::wire::{Tap, Tapped};
use crate::calls::CallIds;
use crate::engine::{Core, Engine};
use crate::model::ConfigError;
use crate::transport::Transport;

/// A controller that has not started yet.
#[must_use]
pub struct ControllerBuilder {
    mid: Result<Mid, InvalidText>,
    transports: Vec<Arc<dyn Transport>>,
    taps: Vec<Tap>,
    registry: Registry,
    seed: Option<u64>,
    epoch: Option<SystemTime>,
}

impl Controller {
    /// Starts to describe a controller that signs its messages with this mId, such as `<mgc.example.net>`.
    pub fn builder(mid: &str) -> ControllerBuilder {
        let (mid, registry) = (mid.parse(), Registry::default());
        ControllerBuilder { mid, transports: Vec::new(), taps: Vec::new(), registry, seed: None, epoch: None }
    }
}

impl ControllerBuilder {
    /// Adds a transport. Gateways use the first unless they [name](crate::GatewayConfig::transport) another.
    pub fn transport(mut self, transport: impl Transport) -> Self {
        self.transports.push(Arc::new(transport));
        self
    }

    /// Adds a hook that sees every message received or sent: repeats, malformed ones and strangers' too.
    /// It runs in the controller's task, so it must be quick and must not block.
    pub fn tap(mut self, tap: impl FnMut(Tapped<'_>) + Send + 'static) -> Self {
        self.taps.push(Box::new(tap));
        self
    }

    /// Makes a package of your own known.
    pub fn package(mut self, package: &'static Package) -> Self {
        self.registry.add(package);
        self
    }

    /// Makes all of these known. Lines and trunks bring their own packages when they are attached; to send raw commands of
    /// those packages in the binary encoding without that, pass `mgc::package::all()`.
    pub fn packages(self, packages: Registry) -> Self {
        packages.packages().fold(self, Self::package)
    }

    /// Makes transaction ids, request ids, call ids and jitter repeat from run to run. It is for tests:
    /// a controller that restarts with the same seed gets a gateway's old replies to its new commands.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Takes the time of day as `start` plus the time on tokio's clock, which a test can pause, in place
    /// of the system's.
    pub fn clock_starts_at(mut self, start: SystemTime) -> Self {
        self.epoch = Some(start);
        self
    }

    /// Starts the controller on the present tokio runtime.
    pub fn start(self) -> Result<Controller, ConfigError> {
        let mid = self.mid?;
        if self.transports.is_empty() {
            return Err(ConfigError::NoTransport);
        }
        let runtime = tokio::runtime::Handle::try_current().map_err(|_| ConfigError::NoRuntime)?;
        let names = self.transports.iter().map(|it| (it.name().to_owned(), it.local_address())).collect();
        let call_ids = Arc::new(CallIds::new(self.seed));
        let (handle, jobs) = Handle::new(mid.clone(), names, call_ids.clone());
        let seed = self.seed.unwrap_or_else(|| uuid::Uuid::new_v4().as_u64_pair().1);
        let weak = handle.downgrade();
        let host = Host::new(
            Engine::new(Core::new(mid, self.registry, seed, call_ids)),
            Box::new(move |removed| weak.upgrade().into_iter().for_each(|it| it.directory().remove(removed))),
        );
        runtime.spawn(Driver::new(host, self.transports, self.taps, self.epoch).run(jobs));
        Ok(Controller { handle })
    }
}

impl fmt::Debug for ControllerBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ControllerBuilder").field("mid", &self.mid).finish_non_exhaustive()
    }
}
