//! What phones and exchanges notice.

use std::fmt;
use std::time::Duration;

use mgc_core::message::TerminationId;

use crate::r2::Mfc;

/// A call progress tone (H.248.1 E.7, H.248.23).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tone {
    /// `cg/dt`
    Dial,
    /// `cg/rt`
    Ringback,
    /// `cg/bt`
    Busy,
    /// `cg/ct`
    Congestion,
    /// `cg/sit`
    SpecialInformation,
    /// `cg/wt`
    Warning,
    /// `cg/prt`
    PayphoneRecognition,
    /// `cg/cw`, `alert/cw`, or `andisp/dwa` off-hook.
    CallWaiting,
    /// `cg/cr`
    CallerWaiting,
    /// `andisp/err`
    Error,
    /// `srvtn/rdt`
    RecallDial,
    /// `srvtn/conf`
    Confirmation,
    /// `srvtn/ht`
    Held,
    /// `srvtn/mwt`
    MessageWaiting,
    /// `xcg/roh`
    Howler,
    /// `xcg/spec`
    SpecialDial,
    /// `ct/ct`
    Continuity,
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dial => "dial tone",
            Self::Ringback => "ringback tone",
            Self::Busy => "busy tone",
            Self::Congestion => "congestion tone",
            Self::SpecialInformation => "special information tone",
            Self::Warning => "warning tone",
            Self::PayphoneRecognition => "payphone recognition tone",
            Self::CallWaiting => "call waiting tone",
            Self::CallerWaiting => "caller waiting tone",
            Self::Error => "error tone",
            Self::RecallDial => "recall dial tone",
            Self::Confirmation => "confirmation tone",
            Self::Held => "hold tone",
            Self::MessageWaiting => "message waiting tone",
            Self::Howler => "howler",
            Self::SpecialDial => "special dial tone",
            Self::Continuity => "continuity test tone",
        })
    }
}

/// A tone of a fax or a modem: a value of `dtt` in `ctyp/dtone` (H.248.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ModemTone {
    /// `CNG`: a fax is calling.
    Cng,
    /// `ANS`: a fax or a modem answers.
    Ans,
    /// `ANSbar`: the same with phase reversals.
    AnsBar,
    /// `ANSAM`: the answer tone of V.8.
    AnsAm,
    /// `ANSAMbar`: the same with phase reversals.
    AnsAmBar,
    /// `V21flag`: the preamble of a fax.
    V21Flag,
}

impl ModemTone {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Cng => "CNG",
            Self::Ans => "ANS",
            Self::AnsBar => "ANSbar",
            Self::AnsAm => "ANSAM",
            Self::AnsAmBar => "ANSAMbar",
            Self::V21Flag => "V21flag",
        }
    }
}

/// What carries a call between two parties.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Connection {
    /// Contexts and circuits alone, with no RTP.
    Direct,
    /// RTP. This is the payload type of the last hop towards the party that asks.
    Audio(u8),
    /// T.38, on at least one hop. It carries no audio.
    T38,
}

/// A point in a call, as one party knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Moment {
    /// It lifted the handset of a silent phone, or seized the circuit.
    Called,
    /// It lifted the handset of a ringing phone, or sent answer.
    Answered,
    /// The gateway signalled an answer to it: `xal/las` or `bcas/ans`.
    SawAnswer,
    /// It put the handset down, or cleared.
    HungUp,
}

/// A value of `bcas/nels` or `bcas/fels` (H.248.25 6.1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LineState {
    /// `bcas/idle`
    #[default]
    Idle,
    /// `bcas/sz`
    Seize,
    /// `bcas/sza`
    SeizeAck,
    /// `bcas/ans`
    Answer,
}

impl LineState {
    /// On a robbed-bit trunk, where an acknowledgement is a wink and ends on-hook.
    pub(crate) fn is_off_hook(self) -> bool {
        matches!(self, Self::Seize | Self::Answer)
    }
}

/// A signal of operator and emergency services (H.248.25 clauses 9 and 10).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OperatorSignal {
    /// `oses/rgbk`
    Ringback,
    /// `osext/rcl`. Only an end that is off-hook can send it.
    Recall,
    /// `osext/cc`
    CoinCollect,
    /// `osext/cr`
    CoinReturn,
    /// `osext/oa`
    OperatorAttached,
    /// `osext/or`
    OperatorReleased,
}

impl OperatorSignal {
    /// The name of the event and of the signal.
    pub(crate) const fn item(self) -> &'static str {
        match self {
            Self::Ringback => "oses/rgbk",
            Self::Recall => "osext/rcl",
            Self::CoinCollect => "osext/cc",
            Self::CoinReturn => "osext/cr",
            Self::OperatorAttached => "osext/oa",
            Self::OperatorReleased => "osext/or",
        }
    }
}

impl fmt::Display for OperatorSignal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ringback => "ringback",
            Self::Recall => "recall",
            Self::CoinCollect => "coin collect",
            Self::CoinReturn => "coin return",
            Self::OperatorAttached => "operator attached",
            Self::OperatorReleased => "operator released",
        })
    }
}

/// One thing that a phone or an exchange notices.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perception {
    /// The phone starts or stops ringing.
    Ringing(bool),
    /// A tone starts, or with `None` stops.
    Tone(Option<Tone>),
    /// The gateway seizes the circuit (`bcas/sz`).
    Seized,
    /// A wink from the gateway ends (`bcas/sza`, `rbs/psoff`).
    Wink,
    /// The exchange receives this digit map symbol.
    Digit(char),
    /// The gateway answers (`bcas/ans`).
    Answered,
    /// The gateway clears (`bcas/idle`), or in R2 sends the release guard.
    Idle,
    /// The exchange has received a whole field.
    Field(String),
    /// The exchange was not ready for this symbol, or has no receiver for its coding.
    Missed(char),
    /// An on-hook pulse from the gateway ends (`rbs/pson`).
    Flash,
    /// A pulse of this length ends, too short or too long to count.
    MistimedPulse(Duration),
    /// The exchange receives an operator signal.
    Operator(OperatorSignal),
    /// The exchange has seized a circuit that the gateway is seizing.
    Glare,
    /// R2: the gateway acknowledges a seizure.
    Acknowledged,
    /// R2: the gateway clears its own call.
    ClearedForward,
    /// R2: the gateway clears the exchange's call.
    ClearedBack,
    /// R2: the gateway blocks or unblocks the circuit.
    Blocked(bool),
    /// R2: a register signal from the gateway starts.
    Mfc(Mfc),
    /// The phone counts a metering pulse (`amet`).
    MeteringPulse,
    /// The phone has received a display block (`andisp`).
    DisplayBlock,
    /// The bell gives one short ring (`alert/rs`).
    RingSplash,
    /// A break in the feed of the line ends (`xal/nd`).
    NetworkDisconnect,
    /// The announcement of this name starts, or with `None` one stops.
    Announcement(Option<String>),
    /// The party hears a key (`dg`). One that is played on a CAS or R2 exchange's own circuit is a `Digit`.
    Key(char),
    /// The gateway starts or stops looping the circuit back (`ct/rsp`).
    LoopedBack(bool),
    /// R2: the gateway has ended the exchange's call with a forced release.
    ForcedRelease,
}

impl fmt::Display for Perception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ringing(true) => f.write_str("ringing"),
            Self::Ringing(false) => f.write_str("ringing stops"),
            Self::Tone(Some(tone)) => tone.fmt(f),
            Self::Tone(None) => f.write_str("tone stops"),
            Self::Seized => f.write_str("seized"),
            Self::Wink => f.write_str("wink"),
            Self::Digit(symbol) => write!(f, "digit {symbol}"),
            Self::Answered => f.write_str("answered"),
            Self::Idle => f.write_str("idle"),
            Self::Field(symbols) => write!(f, "field {symbols}"),
            Self::Missed(symbol) => write!(f, "missed digit {symbol}"),
            Self::Flash => f.write_str("flash"),
            Self::MistimedPulse(length) => write!(f, "mistimed pulse of {} ms", length.as_millis()),
            Self::Operator(signal) => signal.fmt(f),
            Self::Glare => f.write_str("glare"),
            Self::Acknowledged => f.write_str("acknowledged"),
            Self::ClearedForward => f.write_str("clear forward"),
            Self::ForcedRelease => f.write_str("forced release"),
            Self::ClearedBack => f.write_str("clear back"),
            Self::Blocked(true) => f.write_str("blocked"),
            Self::Blocked(false) => f.write_str("unblocked"),
            Self::Mfc(signal) => write!(f, "MFC {signal}"),
            Self::MeteringPulse => f.write_str("metering pulse"),
            Self::DisplayBlock => f.write_str("display block"),
            Self::RingSplash => f.write_str("ring splash"),
            Self::NetworkDisconnect => f.write_str("network disconnect"),
            Self::Announcement(Some(name)) => write!(f, "announcement {name}"),
            Self::Announcement(None) => f.write_str("announcement stops"),
            Self::Key(key) => write!(f, "key {key}"),
            Self::LoopedBack(true) => f.write_str("looped back"),
            Self::LoopedBack(false) => f.write_str("loop removed"),
        }
    }
}

/// An item of [`SimGateway::watch`](crate::SimGateway::watch).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Observation {
    /// The line or circuit.
    pub termination: TerminationId,
    /// What its phone or exchange noticed.
    pub perception: Perception,
}

impl fmt::Display for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.termination, self.perception)
    }
}
