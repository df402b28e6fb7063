//! How a trunk group signals and hunts.

use std::time::Duration;

/// How the digits of an address travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Digits {
    /// Multi-frequency tones, between KP and ST.
    Mf,
}

/// What is said on a circuit to set up a call.
#[derive(Clone, Debug)]
pub struct Signalling {
    pub(crate) digits: Digits,
}

impl Signalling {
    /// Wink start, with the called number in one field (H.248.25 I.1).
    pub fn wink(digits: Digits) -> Self {
        Self { digits }
    }
}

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

/// The settings of a trunk group. A [`Signalling`] converts to one with the defaults.
#[derive(Clone, Debug)]
#[must_use]
pub struct TrunkConfig {
    pub(crate) signalling: Signalling,
    pub(crate) hunt: Hunt,
    pub(crate) guard_time: Duration,
}

impl TrunkConfig {
    /// The defaults, with this signalling.
    pub fn new(signalling: Signalling) -> Self {
        Self { signalling, hunt: Hunt::default(), guard_time: Duration::from_millis(500) }
    }

    /// The order of hunting. Default: ascending.
    pub fn hunt(mut self, hunt: Hunt) -> Self {
        self.hunt = hunt;
        self
    }

    /// How long a circuit rests after a call before it is seized again. Default: 500 ms.
    pub fn guard_time(mut self, time: Duration) -> Self {
        self.guard_time = time;
        self
    }
}

impl From<Signalling> for TrunkConfig {
    fn from(signalling: Signalling) -> Self {
        Self::new(signalling)
    }
}
