//! What a call can report while it lasts, and what its audio can be.

use mgc_codec::message::ObservedEvent;
use mgc_codec::package::{ctyp, ipfax};
use serde::{Deserialize, Serialize};

use super::address::Number;
use super::detail::Detail;
use crate::stored_as;

/// A DTMF key: `0` to `9`, `*`, `#`, or `A` to `D`.
///
/// It comes as a [`CallEvent::Special`](crate::CallEvent::Special) from a call that
/// [reports keys](crate::Call::report_keys). Given to [`Call::send_special`](crate::Call::send_special), it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Key(pub char);

impl Detail for Key {
    stored_as!("key");
}

/// What [`Call::collect`](crate::Call::collect) has collected.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Collected {
    /// The keys, without one that has ended the collection by fitting no pattern.
    pub digits: Number,
    /// Whether they match a pattern. If not, the time has run out or a wrong key was pressed.
    pub is_match: bool,
}

/// An event that the application has [asked for](crate::Call::watch), as a
/// [`CallEvent::Special`](crate::CallEvent::Special).
impl Detail for ObservedEvent {
    stored_as!("observed_event");
}

/// A fax machine or a modem is on the call; see [`Call::report_data_tones`](crate::Call::report_data_tones).
impl Detail for ctyp::DataTone {
    stored_as!("data_tone");
}

/// A fax over T.38 has reached another stage.
impl Detail for ipfax::Stage {
    stored_as!("fax_stage");
}

/// Trouble with the RTP of a call; see [`Call::report_quality`](crate::Call::report_quality).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quality {
    /// The loss of quality has passed the threshold (`nt/qualert`). It is in percent, if the gateway has said.
    Poor(Option<u8>),
    /// The gateway has lost the network (`nt/netfail`). The call is not released for that.
    Failed,
}

impl Detail for Quality {
    stored_as!("quality");
}

/// The line has handed this call and its other one over to each other, and has left. Both calls go on, and are billed,
/// until either of the other parties hangs up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transferred;

impl Detail for Transferred {
    stored_as!("transferred");
}

/// What a call's RTP carries.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Media {
    /// Speech, in the codecs of the gateway's [profile](crate::Profile::codecs).
    Voice,
    /// These codecs, by the names that a profile has for them, such as `PCMA`.
    Codecs(Vec<String>),
    /// G.711 with no silence suppression, which a modem or a fax machine can use.
    VoiceBandData,
    /// Fax by T.38.
    T38,
}
