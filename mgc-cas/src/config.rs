//! The settings of a trunk group.

use std::sync::Arc;
use std::time::Duration;

use mgc_core::digit_map::DigitMap;

use crate::Signalling;
use crate::r2::R2;

/// Which free circuit an outgoing call takes. Glare is rarest when the two ends hunt from opposite sides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hunt {
    /// The first of the range.
    #[default]
    Ascending,
    /// The last of the range.
    Descending,
    /// The next after the one that was taken last.
    RoundRobin,
    /// The one that has been free for longest.
    LongestIdle,
}

/// Which end may seize the circuits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Traffic {
    /// Either.
    #[default]
    TwoWay,
    /// The far end. Dialling ends with cause 34.
    Incoming,
    /// This end. A circuit that the far end seizes is not acknowledged, and is not used until it is idle.
    Outgoing,
}

#[derive(Clone, Debug)]
pub(crate) enum System {
    Basic(Signalling),
    R2(Box<R2>),
}

/// The settings that do not depend on the signalling.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PoolConfig {
    pub(crate) hunt: Hunt,
    pub(crate) traffic: Traffic,
    pub(crate) guard_time: Duration,
    pub(crate) quarantine_time: Duration,
    pub(crate) answer_timeout: Duration,
}

impl Default for PoolConfig {
    fn default() -> Self {
        Self {
            hunt: Hunt::default(),
            traffic: Traffic::default(),
            guard_time: Duration::from_millis(500),
            quarantine_time: Duration::from_secs(30),
            answer_timeout: Duration::from_secs(180),
        }
    }
}

/// The settings of a trunk group. A [`Signalling`] or an [`R2`] converts to one with the defaults.
#[derive(Clone, Debug)]
#[must_use]
pub struct TrunkConfig {
    pub(crate) name: Option<Arc<str>>,
    pub(crate) system: System,
    pub(crate) pool: PoolConfig,
    pub(crate) dial_plan: Option<DigitMap>,
}

impl TrunkConfig {
    /// The defaults, with this signalling.
    pub fn new(signalling: impl Into<Self>) -> Self {
        signalling.into()
    }

    fn of(system: System) -> Self {
        Self { name: None, system, pool: PoolConfig::default(), dial_plan: None }
    }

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

    /// Which end may seize. Default: either.
    pub fn traffic(mut self, traffic: Traffic) -> Self {
        self.pool.traffic = traffic;
        self
    }

    /// How long a circuit rests, once both ends are idle, before this end seizes it again. Default: 500 ms.
    /// After a seizure that was given up before its wink, it rests for at least 4 s.
    pub fn guard_time(mut self, time: Duration) -> Self {
        self.pool.guard_time = time;
        self
    }

    /// The same for a circuit that has failed. It still takes incoming calls. Default: 30 s.
    pub fn quarantine_time(mut self, time: Duration) -> Self {
        self.pool.quarantine_time = time;
        self
    }

    /// How long an outgoing call waits for its answer once the far end has the address. It then ends with cause 19.
    /// Default: 180 s; [`Duration::MAX`] is for ever.
    pub fn answer_timeout(mut self, time: Duration) -> Self {
        self.pool.answer_timeout = time;
        self
    }

    /// The numbers that come in, where the signalling does not mark their end as MF does. Without it, such
    /// a number ends only when the far end has been silent for some seconds. The map may be that of a
    /// [`DialPlan`](mgc_core::digit_map::DialPlan) of any size.
    pub fn dial_plan(mut self, dial_plan: DigitMap) -> Self {
        self.dial_plan = Some(dial_plan);
        self
    }
}

impl From<Signalling> for TrunkConfig {
    fn from(signalling: Signalling) -> Self {
        Self::of(System::Basic(signalling))
    }
}

impl From<R2> for TrunkConfig {
    fn from(r2: R2) -> Self {
        Self::of(System::R2(Box::new(r2)))
    }
}
