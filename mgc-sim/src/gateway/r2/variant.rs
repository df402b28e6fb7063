//! What the register signals mean in each variant. The values follow other implementations: the texts of
//! Q.441 and of the national standards were not available.

use crate::r2::{R2Outcome, R2Variant};

// Backward signals that no variant changes.
pub(super) const NEXT_DIGIT: u8 = 1;
pub(super) const TO_GROUP_B: u8 = 3;
pub(super) const CONGESTION: u8 = 4;
/// In group C: the next called digit, and back to group A.
pub(super) const TO_GROUP_A: u8 = 5;
pub(super) const SEND_INDICATOR: u8 = 11;
pub(super) const SEND_LANGUAGE: u8 = 12;
pub(super) const SEND_NATURE: u8 = 13;
pub(super) const SEND_ECHO: u8 = 14;
pub(super) const INTERNATIONAL_CONGESTION: u8 = 15;
const OUT_OF_ORDER: u8 = 8;

// Forward signals that no variant changes.
pub(super) const REFUSED: u8 = 12;
pub(super) const NO_SATELLITE: u8 = 13;
pub(super) const SATELLITE: u8 = 14;
pub(super) const INCOMING_SUPPRESSOR: u8 = 14;
pub(super) const END_OF_CALLED: u8 = 15;

/// The group that the next backward signal belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Group {
    A,
    B,
    C,
}

pub(super) struct Table {
    pub(super) send_category: u8,
    pub(super) send_calling: u8,
    /// The request for the category enters group C, to which `send_calling` then belongs.
    pub(super) has_group_c: bool,
    /// n-1, n-2 and n-3, as far as it has them.
    pub(super) repeat: &'static [u8],
    pub(super) restart: Option<u8>,
    pub(super) accept: Option<u8>,
    pub(super) has_end_of_called: bool,
    pub(super) end_of_calling: u8,
    pub(super) withheld: u8,
    /// The first is the one that is sent.
    free_charged: &'static [u8],
    free_uncharged: u8,
    busy: u8,
    unallocated: u8,
    information_tone: u8,
    /// Categories by their signal in Q.441, each with its signal here. One that comes first is the one that is sent.
    moved_categories: &'static [(u8, u8)],
}

const ITU: Table = Table {
    send_category: 5,
    send_calling: 5,
    has_group_c: false,
    repeat: &[2, 7, 8],
    restart: None,
    accept: Some(6),
    has_end_of_called: true,
    end_of_calling: 15,
    withheld: 12,
    free_charged: &[6],
    free_uncharged: 7,
    busy: 3,
    unallocated: 5,
    information_tone: 2,
    moved_categories: &[],
};

const BRAZIL: Table = Table {
    repeat: &[9, 7, 8],
    restart: Some(2),
    accept: None,
    has_end_of_called: false,
    free_charged: &[1, 6],
    free_uncharged: 5,
    busy: 2,
    unallocated: 7,
    information_tone: 3,
    // II-9 is an international call. II-7 is a second kind of payphone, which has no name of its own.
    moved_categories: &[(7, 9), (4, 4), (4, 7)],
    ..ITU
};

const MEXICO: Table = Table {
    send_category: 6,
    send_calling: 1,
    has_group_c: true,
    accept: None,
    has_end_of_called: false,
    withheld: 15,
    free_charged: &[1],
    free_uncharged: 5,
    busy: 2,
    unallocated: 2,
    ..ITU
};

const ARGENTINA: Table = Table { has_end_of_called: false, end_of_calling: 12, withheld: 15, ..ITU };

const CHINA: Table = Table {
    send_category: 6,
    send_calling: 1,
    accept: None,
    has_end_of_called: false,
    free_charged: &[1],
    busy: 2,
    ..ITU
};

const COLOMBIA: Table = Table { free_charged: &[1], free_uncharged: 5, busy: 2, unallocated: 6, ..ITU };

const VENEZUELA: Table = Table { send_calling: 9, has_end_of_called: false, ..ITU };

const INDONESIA: Table =
    Table { send_category: 6, send_calling: 6, repeat: &[8, 9], restart: Some(2), accept: Some(5), ..ITU };

impl Table {
    pub(super) fn of(variant: R2Variant) -> &'static Self {
        match variant {
            R2Variant::Itu => &ITU,
            R2Variant::Brazil => &BRAZIL,
            R2Variant::Mexico => &MEXICO,
            R2Variant::Argentina => &ARGENTINA,
            R2Variant::China => &CHINA,
            R2Variant::Colombia => &COLOMBIA,
            R2Variant::Venezuela => &VENEZUELA,
            R2Variant::Indonesia => &INDONESIA,
        }
    }

    /// The signal for the category that has this one in Q.441.
    pub(super) fn category(&self, usual: u8) -> u8 {
        self.moved_categories.iter().find(|(from, _)| *from == usual).map_or(usual, |(_, to)| *to)
    }

    /// The reverse.
    pub(super) fn usual_category(&self, signal: u8) -> u8 {
        self.moved_categories.iter().find(|(_, to)| *to == signal).map_or(signal, |(from, _)| *from)
    }

    /// The signal of group B that comes nearest to an outcome.
    pub(super) fn signal(&self, outcome: R2Outcome) -> u8 {
        match outcome {
            R2Outcome::FreeCharged | R2Outcome::Accepted => self.free_charged[0],
            R2Outcome::FreeUncharged => self.free_uncharged,
            R2Outcome::Busy => self.busy,
            R2Outcome::Unallocated => self.unallocated,
            R2Outcome::OutOfOrder => OUT_OF_ORDER,
            R2Outcome::InformationTone => self.information_tone,
            R2Outcome::GroupB(signal) => signal.clamp(1, 15),
            _ => CONGESTION,
        }
    }

    /// What a signal of group B means. Of two meanings, busy wins.
    pub(super) fn outcome(&self, signal: u8) -> R2Outcome {
        use R2Outcome::*;
        if self.free_charged.contains(&signal) {
            return FreeCharged;
        }
        let others = [FreeUncharged, Busy, Unallocated, OutOfOrder, InformationTone, Congestion];
        others.into_iter().find(|outcome| self.signal(*outcome) == signal).unwrap_or(GroupB(signal))
    }
}
