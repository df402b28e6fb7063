//! The vocabulary of R2 trunks. Register signals go by their numbers in Q.441, 1 to 15.

mod call;
mod register;

use std::fmt;

pub use call::R2Call;
pub use register::{R2Register, R2Request};

/// The meanings of the register signals. They follow other implementations, not national standards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum R2Variant {
    /// Q.441.
    Itu,
    /// A-2 starts the number again. No I-15 ends it, and there is no A-6.
    Brazil,
    /// A-6 asks for the category and enters group C.
    Mexico,
    /// I-12 ends the calling number, and I-15 withholds it.
    Argentina,
    /// A-6 asks for the category, and then A-1 for the calling number.
    China,
    /// Q.441 with another group B.
    Colombia,
    /// A-9 asks for the calling number.
    Venezuela,
    /// A-6 asks for the category and the calling number, and A-5 accepts the call.
    Indonesia,
}

/// How the register signalling of a call ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum R2Outcome {
    /// Free, with charge (`SLFC`).
    FreeCharged,
    /// Free, without charge (`SLFNOC`).
    FreeUncharged,
    /// Accepted in group A (`NK`). Where that is not possible, `FreeCharged` is sent.
    Accepted,
    /// `SLB`
    Busy,
    /// `UN`. Mexico signals it as `Busy`.
    Unallocated,
    /// `SOO`
    OutOfOrder,
    /// `SIT`. Mexico, China and Colombia signal it as `Busy`.
    InformationTone,
    /// B-4.
    Congestion,
    /// A-4, or C-4.
    CongestionInGroupA,
    ///
    InternationalCongestion,
    /// This signal of group B, to which the variant gives none of the other meanings.
    GroupB(u8),
    /// No backward signal came, or none is sent.
    Silence,
    /// The other end sent a signal that made no sense, or as the caller sent none. A called exchange replies
    /// with congestion.
    Failed,
}

impl R2Outcome {
    /// Whether an answer may follow.
    pub(crate) fn proceeds(self) -> bool {
        matches!(self, Self::FreeCharged | Self::FreeUncharged | Self::Accepted)
    }
}

/// What a register learns when it asks for the calling number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Calling {
    /// These digits.
    Number(String),
    /// The signal for a number that is withheld. Mexico signals it as `Absent`.
    Withheld,
    /// The end of the number, with no digit before it.
    Absent,
    /// These digits, ended by the signal for a number that is withheld.
    Restricted(String),
}

/// Echo control on an international call: the values of `es` (H.248.29 A.1.2.1.2.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EchoControl {
    /// `OGRQ`: country code indicator I-11.
    OutgoingRequired,
    /// `NRQ`: country code indicator I-12.
    NotRequired,
    /// `OGINS`: country code indicator I-14.
    OutgoingInserted,
    /// `ICRQ`: I-14 in reply to A-14.
    IncomingRequired,
}

/// What a called register has received. `None` was not asked for, or was refused.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct R2Received {
    /// The called number, without a country code.
    pub called: String,
    /// Whether I-15 ended it.
    pub has_end_signal: bool,
    /// The calling number.
    pub calling: Option<Calling>,
    /// The signal of group II that came on request (`sc2`).
    pub category: Option<u8>,
    /// The signal of group II that came on the change to group B (`sc1`).
    pub final_category: Option<u8>,
    /// The country code (`cc`).
    pub country_code: Option<String>,
    /// Echo control (`es`).
    pub echo: Option<EchoControl>,
    /// The language or discriminating digit (`disc`): 1 to 10, or 13 for a test call.
    pub language: Option<u8>,
    /// Whether the connection includes a satellite (`noc`).
    pub satellite: Option<bool>,
    /// Code 11, 12 or 13 before the number (`ai`).
    pub access: Option<u8>,
}

/// One register signal. It is written as `>5`, `<1`, or for a pulse `<3p`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mfc {
    /// From the caller. The digit 0 is signal 10.
    Forward(u8),
    /// From the called end, in reply.
    Backward(u8),
    /// From the called end, with no forward signal to reply to (Q.442).
    Pulsed(u8),
}

impl fmt::Display for Mfc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Forward(signal) => write!(f, ">{signal}"),
            Self::Backward(signal) => write!(f, "<{signal}"),
            Self::Pulsed(signal) => write!(f, "<{signal}p"),
        }
    }
}

/// An end of a circuit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Gateway,
    Exchange,
}
