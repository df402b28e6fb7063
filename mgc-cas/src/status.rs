//! What the application can learn of a circuit.

use mgc_core::message::{Command, Parameter, TerminationId};
use mgc_core::package::ValueType;
use serde::{Deserialize, Serialize};

use crate::package::{bcas, icascgen};

/// One circuit at one moment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Circuit {
    /// Its id.
    pub termination: TerminationId,
    /// What it is doing.
    pub state: CircuitState,
    /// The [id](mgc_core::Call::id) of its call.
    pub call: Option<mgc_core::Uuid>,
    /// Whether the application has [blocked](crate::TrunkGroup::block) it.
    pub blocked: bool,
    /// The line signals, as the controller has tracked them.
    pub line: LineStates,
}

/// What a circuit is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CircuitState {
    /// It or its gateway cannot be used, or is about to go out of service.
    OutOfService,
    /// Both ends are idle.
    Idle,
    /// The far end has seized it.
    Incoming,
    /// This end has seized it.
    Outgoing,
    /// This end has released, and the far end has not been seen to.
    Clearing,
    /// Both ends are idle, and the guard time is running.
    Resting,
    /// It has failed, or its far end does not go idle. It returns by itself.
    Quarantined,
    /// The far end has blocked it.
    BlockedByFarEnd,
    /// It has no call, and is under a continuity test or looped back.
    Testing,
}

/// The last line signal from one end (H.248.25 6.5.4).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LineSignal {
    /// `bcas/idle`
    Idle,
    /// `bcas/sz`
    Seize,
    /// `bcas/sza`
    SeizeAck,
    /// `bcas/ans`
    Answer,
    /// A value that H.248.25 does not define, as the gateway wrote it.
    Other(String),
}

impl From<bcas::LineState> for LineSignal {
    fn from(state: bcas::LineState) -> Self {
        match state {
            bcas::LineState::Idle => Self::Idle,
            bcas::LineState::Seize => Self::Seize,
            bcas::LineState::SeizeAck => Self::SeizeAck,
            bcas::LineState::Answer => Self::Answer,
        }
    }
}

/// The line signals of a circuit in both directions. They outlive calls and contexts. `None` is not known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LineStates {
    /// What this end last applied: `bcas/nels`.
    pub near: Option<LineSignal>,
    /// What the gateway last detected from the far end: `bcas/fels`.
    pub far: Option<LineSignal>,
}

impl LineStates {
    /// Reads the result of an audit.
    pub(crate) fn audited(result: Option<&Command>) -> Self {
        let properties = result.and_then(Command::media).and_then(|media| media.state.as_ref());
        let read = |name: &str| {
            let Parameter { value, .. } = properties?.properties.iter().find(|it| it.name == name)?;
            let other = || Some(LineSignal::Other(value.single()?.as_str().into()));
            bcas::LineState::from_value(value).map(LineSignal::from).or_else(other)
        };
        Self {
            near: read(bcas::property::NearEnd::NAME.as_str()),
            far: read(bcas::property::FarEnd::NAME.as_str()),
        }
    }
}

/// The line signals of a circuit, as tracked and as its gateway has them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LineCheck {
    /// The circuit.
    pub termination: TerminationId,
    /// What the controller had tracked when the gateway's reply came.
    pub tracked: LineStates,
    /// What the gateway said. A gateway with version 1 of `bcas` says nothing.
    pub gateway: LineStates,
    /// How far its register signals are compelled (`icascgen/cmode`), if the gateway has said.
    #[serde(skip)]
    pub compelled_mode: Option<icascgen::Mode>,
}

/// Reads `cmode` from the result of an audit.
pub(crate) fn compelled_mode(result: Option<&Command>) -> Option<icascgen::Mode> {
    icascgen::property::CompelledMode::read(&result?.media()?.state.as_ref()?.properties).ok()?
}

impl LineCheck {
    /// Whether all that the gateway said is as tracked. A report that is still on its way makes it false.
    pub fn agrees(&self) -> bool {
        let same = |tracked, said: &Option<LineSignal>| said.is_none() || said == tracked;
        same(&self.tracked.near, &self.gateway.near) && same(&self.tracked.far, &self.gateway.far)
    }
}
