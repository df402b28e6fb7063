//! What happens to a call.

use serde::Serialize;

use super::{Cause, Number, Special};
use crate::message::TerminationId;

/// Who placed a call, seen from the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// The line or the far end of the trunk.
    Incoming,
    /// The application.
    Outgoing,
}

/// How far a call has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CallState {
    /// It has been offered or dialled.
    SettingUp,
    /// The called party is being rung.
    Alerting,
    /// The called party has answered.
    Answered,
    /// It has ended.
    Released,
}

/// What the line, the far end or the gateway did. What the application itself does is not echoed, except
/// that every call ends with [`CallEvent::Released`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum CallEvent {
    /// More of the called number, for an incoming call whose address was not complete.
    Digits(Number),
    /// No more of the called number will come.
    DigitsEnded,
    /// The outgoing call has left on a trunk, and the far end supplies any tones in the audio.
    Progress,
    /// The called party is being rung, and the caller needs ringback tone from this side.
    Alerting,
    /// The called party has answered.
    Answered,
    /// The outgoing call could not keep its circuit and has moved to this one. It needs no action.
    Rerouted(TerminationId),
    /// Something that only this kind of line or trunk has.
    Special(Special),
    /// The call has ended. No event follows.
    Released(Release),
}

/// The end of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Release {
    /// Why.
    pub cause: Cause,
    /// Who ended it.
    pub by: Party,
}

/// Who ended a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Party {
    /// The application, by releasing or dropping the call.
    Application,
    /// The line, or the far end of the trunk.
    FarEnd,
    /// The controller: nothing was free, a timer ran out, or the gateway failed.
    Controller,
}
