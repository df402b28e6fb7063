//! What an exchange does unprompted.

use std::sync::Arc;
use std::time::Duration;

use crate::perception::OperatorSignal;
use crate::r2::R2Register;

/// One step in the script of an [`Exchange`](crate::Exchange) on a robbed-bit trunk.
///
/// A script starts at the seizure, so it includes the first wink, and it ends early when the gateway clears.
/// Digits are received during [`Receive`](Self::Receive) alone: a field that begins at another time is
/// missed whole.
///
/// ```
/// use mgc_sim::Behaviour;
/// use mgc_sim::Step::{OffHook, Receive, Wink};
///
/// // An access tandem (H.248.25 I.4): the carrier's code, a second wink, ANI, the number, and a hold request.
/// let tandem = Behaviour::default().script([Wink, Receive, Wink, Receive, Receive, OffHook]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// Waits for one of [`Exchange::fields`](crate::Exchange::fields). A next step of another kind starts
    /// 100 ms later.
    Receive,
    /// Sends these digit map symbols, to their end.
    Send(String),
    /// Winks, as [`Exchange::wink`](crate::Exchange::wink), to the end of the wink.
    Wink,
    /// Sends an on-hook pulse (`rbs/pson`), to its end.
    Flash,
    /// Goes off-hook in the gateway's call (`bcas/ans`): an answer, or a request for ANI or to hold.
    OffHook,
    /// Goes on-hook (`bcas/idle`).
    OnHook,
    /// Sends an operator signal.
    Signal(OperatorSignal),
    /// Waits for the end of a wink. One that ended earlier does not count.
    AwaitWink,
    /// Waits until the gateway is sending `bcas/ans`.
    AwaitOffHook,
    /// Waits for either.
    AwaitWinkOrOffHook,
    /// Waits this long.
    Pause(Duration),
}

/// What an [`Exchange`](crate::Exchange) does unprompted. By default it acknowledges, clears and yields, and
/// never answers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Behaviour {
    pub(crate) winks: bool,
    pub(crate) clears: bool,
    pub(crate) yields: bool,
    pub(crate) answers_after: Option<Duration>,
    pub(crate) script: Option<Arc<[Step]>>,
    pub(crate) register: R2Register,
    pub(crate) holds: Duration,
}

impl Default for Behaviour {
    fn default() -> Self {
        Self {
            winks: true,
            clears: true,
            yields: true,
            answers_after: None,
            script: None,
            register: R2Register::default(),
            holds: Duration::from_secs(3),
        }
    }
}

impl Behaviour {
    /// Whether it acknowledges a seizure, after 200 ms (500 ms with delay dial, 50 ms in R2).
    pub fn winks(self, winks: bool) -> Self {
        Self { winks, ..self }
    }

    /// Whether it goes idle 100 ms after the gateway does. If not, it stays off-hook until
    /// [`hang_up`](crate::Exchange::hang_up). In R2 this covers the release guard, and clearing forward after
    /// a refusal or a clear back.
    pub fn clears(self, clears: bool) -> Self {
        Self { clears, ..self }
    }

    /// Whether, 500 ms into glare with a gateway that [controls](crate::TrunkKind::controls_glare), it drops
    /// its own call and takes the gateway's. Its going on-hook stands for the first wink.
    pub fn yields(self, yields: bool) -> Self {
        Self { yields, ..self }
    }

    /// It answers this long after the last digit of an address, or in R2 after it has found the line free.
    pub fn answers_after(self, wait: Duration) -> Self {
        Self { answers_after: Some(wait), ..self }
    }

    /// How it questions the gateway, and what it finds, when it is called on an R2 trunk.
    pub fn register(self, register: R2Register) -> Self {
        Self { register, ..self }
    }

    /// How long it keeps its own R2 call after a clear back, in case of a second answer. The default is 3 s.
    pub fn holds(self, holds: Duration) -> Self {
        Self { holds, ..self }
    }

    /// It runs these steps in each robbed-bit call from the gateway, in place of [`winks`](Self::winks) and
    /// [`answers_after`](Self::answers_after). After the last one it misses digits until it is told to wink
    /// or answer.
    pub fn script(self, steps: impl IntoIterator<Item = Step>) -> Self {
        Self { script: Some(steps.into_iter().collect()), ..self }
    }
}
