//! What happens to a call.

use serde::{Deserialize, Serialize};

use super::address::Number;
use super::cause::Cause;
use super::detail::Special;
use mgc_codec::message::TerminationId;

/// Who placed a call, seen from the controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// The line or the far end of the trunk.
    Incoming,
    /// The application.
    Outgoing,
}

/// How far a call has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CallState {
    /// It has been offered or dialled.
    SettingUp,
    /// The called party is being rung.
    Alerting,
    /// Speech passes both ways although nobody has answered, as on a call to an operator or an emergency
    /// centre. Nothing is charged, but the call is kept through failures as an answered one is.
    CutThrough,
    /// The called party has answered.
    Answered,
    /// It has ended.
    Released,
}

/// What the line, the far end or the gateway did. What the application itself does is not echoed, except
/// that every call ends with [`CallEvent::Released`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum CallEvent {
    /// More of the called number, for an incoming call whose address was not complete.
    Digits(Number),
    /// No more of the called number will come.
    DigitsEnded,
    /// The far end has found the called party free. Only some signalling, such as R2, says so.
    Accepted(Charging),
    /// The outgoing call has left on a trunk, and the far end supplies any tones in the audio.
    Progress,
    /// The called party is being rung, and the caller needs ringback tone from this side.
    Alerting,
    /// The outgoing call has reached someone who gives no answer signal; see [`CallState::CutThrough`].
    CutThrough,
    /// The called party has answered.
    Answered,
    /// A signal during the call, which does not end it.
    Supervision(Supervision),
    /// The outgoing call could not keep its circuit and has moved to this one. It needs no action.
    Rerouted(TerminationId),
    /// Something that only this kind of line or trunk has.
    Special(Special),
    /// The call has ended. No event follows.
    Released(Release),
}

/// Whether the caller is to pay for a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Charging {
    /// Yes, from the answer on. A call is charged unless it is accepted as free.
    Charged,
    /// No.
    Free,
}

/// A signal between the two parties of a call in progress. A line or trunk that cannot carry one ignores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Supervision {
    /// The sender takes control of the release. From now on the other party only suspends the call by
    /// hanging up.
    Hold,
    /// The sender has hung up, and the call stays.
    Suspend,
    /// The sender has picked up again.
    Resume,
    /// An operator calls a held party back (`oses/rgbk`). It is not ringback tone.
    RingBack,
    /// The sender asks for attention, with a hook flash (`osext/rcl`).
    Recall,
}

/// The end of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Release {
    /// Why.
    pub cause: Cause,
    /// Who ended it.
    pub by: Party,
}

/// Who ended a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

/// What the application can ask of a call.
#[derive(Clone, Debug)]
pub enum Request {
    /// Tell the caller that the called party is free.
    Accept(Charging),
    /// Give the caller ringback.
    Alert,
    /// Let the caller hear the other leg.
    Progress,
    /// Let speech pass both ways, without an answer.
    CutThrough,
    /// Pass on a supervisory signal.
    Supervision(Supervision),
    /// Answer.
    Answer,
    /// More of the called number.
    Digits(Number),
    /// No more of the called number.
    DigitsEnded,
    /// Something of a type that the machine may or may not know.
    Special(Special),
}
