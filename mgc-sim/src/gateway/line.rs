//! An analog line and the phone on it.

use std::collections::VecDeque;

use super::meter::Meter;
use super::schema::{parameter, word};
use super::{Gateway, Index, Kind, PhoneRecord};
use crate::lack::Lack;
use crate::names::{al, stimal};
use crate::perception::Moment;

#[derive(Default)]
pub(crate) struct Line {
    pub(super) off_hook: bool,
    /// The symbols of keys that are still to be pressed.
    pub(super) keys: VecDeque<u8>,
    /// How often the handset has been lifted or put down. It starts down.
    pub(crate) hook_changes: u64,
    pub(crate) meter: Meter,
    pub(crate) phone: PhoneRecord,
}

impl Gateway {
    pub(crate) fn set_hook(&mut self, index: Index, off_hook: bool) {
        let moment = match off_hook {
            true if self.is_ringing(index) => Moment::Answered,
            true => Moment::Called,
            false => Moment::HungUp,
        };
        let Kind::Line(line) = &mut self[index].kind else { return };
        if std::mem::replace(&mut line.off_hook, off_hook) != off_hook {
            line.hook_changes += 1;
            self.stop_dialling(index);
            let init = off_hook && self.lacks(Some(index), &Lack::TrueInit);
            self.detect(index, al::hook_event(off_hook), vec![parameter("init", init)]);
            let hook = if off_hook { stimal::OFF_HOOK } else { stimal::ON_HOOK };
            self.detect(index, stimal::STEADY, vec![parameter("sig", word(hook))]);
            self.note(index, moment);
        }
    }

    pub(crate) fn flash(&mut self, index: Index) {
        if self[index].is_off_hook() {
            self.detect(index, al::FLASH, Vec::new());
            self.detect(index, stimal::PULSED, vec![parameter("sig", word(stimal::FLASH))]);
        }
    }
}
