//! The settings of a group of bearer circuits.

use std::sync::Arc;
use std::time::Duration;

use crate::Hunt;
use crate::config::PoolConfig;

/// The settings of a [`BearerGroup`](crate::BearerGroup).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BearerConfig {
    pub(super) name: Option<Arc<str>>,
    pub(super) pool: PoolConfig,
}

impl BearerConfig {
    /// What [snapshots](mgc_core::Controller::snapshot) and metrics call the group. Default: its range of terminations.
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The order of hunting. Default: ascending.
    pub fn hunt(mut self, hunt: Hunt) -> Self {
        self.pool.hunt = hunt;
        self
    }

    /// How long a circuit is not hunted after a call, so that its release can complete. It can be taken by name at once.
    /// Default: 500 ms.
    pub fn guard_time(mut self, time: Duration) -> Self {
        self.pool.guard_time = time;
        self
    }
}
