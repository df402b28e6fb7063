//! The enumerations of Annex A, and the signals that they stand for.

use mgc_core::message::Value;

use crate::gateway::schema::word;
use crate::r2::{EchoControl, R2Outcome};

/// The words of an enumeration, and in the same order their meanings.
pub(crate) struct Words<T: 'static> {
    pub(crate) words: &'static [&'static str],
    meanings: &'static [T],
}

macro_rules! words {
    ($($word:literal $meaning:expr),* $(,)?) => { Words { words: &[$($word),*], meanings: &[$($meaning),*] } };
}

impl<T: Copy + PartialEq> Words<T> {
    pub(super) fn meaning(&self, value: &Value) -> Option<T> {
        let position = self.words.iter().position(|word| word.eq_ignore_ascii_case(value.as_str()))?;
        Some(self.meanings[position])
    }

    /// The first word that means this.
    pub(super) fn word(&self, meaning: T) -> Option<Value> {
        self.meanings.iter().position(|other| *other == meaning).map(|position| word(self.words[position]))
    }
}

/// No signal is known for `NSMTR` and `SIDD`, so they are sent as ordinary subscribers.
pub(crate) const CATEGORY: Words<u8> = words![
    "NNPS" 1, "NPRS" 2, "NMNT" 3, "NOPR" 5, "NDT" 6, "ISOPR" 7, "IOPRF" 10, "IDT" 8, "IPRS" 9, "NSMTR" 1,
    "SIDD" 1, "NATL1" 4, "NATL2" 11, "NATL3" 12, "NATL4" 13, "NATL5" 14, "NATL6" 15,
];

pub(crate) const ECHO: Words<EchoControl> = words![
    "OGRQ" EchoControl::OutgoingRequired, "NRQ" EchoControl::NotRequired,
    "OGINS" EchoControl::OutgoingInserted, "ICRQ" EchoControl::IncomingRequired,
];

pub(crate) const LANGUAGE: Words<u8> = words![
    "DISC" 10, "FR" 1, "EN" 2, "GR" 3, "RU" 4, "SP" 5, "OT1" 6, "OT2" 7, "OT3" 8, "OT4" 9, "TCI" 13,
];

pub(crate) const SATELLITE: Words<bool> = words!["SATINC" true, "SATNOINC" false];

pub(crate) const ACCESS: Words<u8> = words!["INC" 11, "DEL" 12, "TST" 13];

pub(crate) const STATUS: Words<R2Outcome> = {
    use R2Outcome::*;
    words![
        "UN" Unallocated, "SLB" Busy, "SLFC" FreeCharged, "SLFNOC" FreeUncharged, "SOO" OutOfOrder,
        "SIT" InformationTone, "NK" Accepted, "NATL1" GroupB(1), "NATL2" GroupB(9), "NATL3" GroupB(10),
        "NATL4" GroupB(11), "NATL5" GroupB(12), "NATL6" GroupB(13), "NATL7" GroupB(14), "NATL8" GroupB(15),
    ]
};

pub(crate) const LOCATION: Words<R2Outcome> =
    words!["NATL" R2Outcome::CongestionInGroupA, "INTL" R2Outcome::InternationalCongestion];

/// 1 to 3 count digits back, and the others are signals of group A.
pub(crate) const BACK: Words<u8> = words!["LB1" 1, "LB2" 2, "LB3" 3, "NATL1" 9, "NATL2" 10];
