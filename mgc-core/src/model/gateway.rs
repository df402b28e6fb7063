//! What is known of a gateway outside the engine.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use mgc_codec::message::{ContextId, ErrorDescriptor, ObservedEvents, ServiceChange, TerminationId, Version};
use serde::{Deserialize, Serialize};

use super::config::GatewayConfig;
use super::keys::GatewayKey;
use super::packages::MissingPackage;

/// Where a gateway stands with the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GatewayStatus {
    /// It has neither registered nor answered yet.
    Contacting,
    /// It carries calls.
    InService,
    /// It has announced a graceful shutdown: calls go on, and no new one starts.
    Draining,
    /// It has said that it is out of service.
    OutOfService,
    /// It has stopped answering. Answered calls are kept for a while, and no new one starts.
    Lost,
    /// The application has [removed](crate::Gateway::remove) it. No other status follows.
    Removed,
}

/// Something that a gateway did, other than on a line or trunk that is attached.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum GatewayEvent {
    /// Its status has changed.
    Status(GatewayStatus),
    /// It sent a ServiceChange, which has been answered and acted on.
    #[non_exhaustive]
    ServiceChange {
        /// ROOT, one termination, or a wildcard.
        termination: TerminationId,
        /// The parameters.
        change: Box<ServiceChange>,
    },
    /// It sent a Notify for ROOT, or for a termination that is in no group. Events of known packages are
    /// named under the package that defines them.
    #[non_exhaustive]
    Notify {
        /// The context that the termination is in.
        context: ContextId,
        /// The termination.
        termination: TerminationId,
        /// The events.
        observed: ObservedEvents,
    },
    /// It refused one of the controller's messages as a whole.
    Error(ErrorDescriptor),
    /// An audit has shown that it lacks a package which one of its groups needs.
    Lacks(MissingPackage),
}

/// What a gateway has announced, of itself or of a termination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Service {
    In,
    Draining,
    Out,
}

/// What a gateway's handles and the engine share.
pub(crate) struct GatewayInfo {
    pub(crate) key: GatewayKey,
    pub(crate) name: Arc<str>,
    pub(crate) config: GatewayConfig,
    /// The application has asked for its removal, so nothing more can be attached.
    pub(crate) is_leaving: AtomicBool,
    state: Mutex<(GatewayStatus, Version)>,
}

impl GatewayInfo {
    pub(crate) fn new(key: GatewayKey, config: GatewayConfig) -> Self {
        let name = config.name.clone().unwrap_or_else(|| config.mid.to_string()).into();
        Self {
            key,
            name,
            config,
            is_leaving: false.into(),
            state: Mutex::new((GatewayStatus::Contacting, Version::V1)),
        }
    }

    pub(crate) fn state(&self) -> (GatewayStatus, Version) {
        *self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its key, while that is its own. The answer stays true only on the engine's task.
    pub(crate) fn live_key(&self) -> Option<GatewayKey> {
        (self.state().0 != GatewayStatus::Removed).then_some(self.key)
    }

    /// Gives the status before.
    pub(crate) fn set_state(&self, status: GatewayStatus, version: Version) -> GatewayStatus {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut *state, (status, version)).0
    }
}
