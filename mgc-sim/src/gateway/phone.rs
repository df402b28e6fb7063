//! What the phone on a line counts and remembers. All of it outlasts calls and reboots.

use std::collections::VecDeque;
use std::time::Duration;

use super::schema::Sound;
use super::{Gateway, Index};
use crate::display::Display;
use crate::perception::{Moment, Perception, Tone};

const MAX_PULSE_TIMES: usize = 1024;
const MAX_BLOCKS: usize = 64;

#[derive(Default)]
pub(crate) struct PhoneRecord {
    pub(crate) pulses: u64,
    pub(crate) pulse_times: VecDeque<Duration>,
    pub(crate) blocks: VecDeque<Vec<u8>>,
    pub(crate) display: Display,
    pub(crate) splashes: u32,
    pub(crate) disconnects: u32,
    pub(crate) call_waiting_tones: u32,
}

pub(super) fn remember<T>(latest: &mut VecDeque<T>, item: T, most: usize) {
    if latest.len() == most {
        latest.pop_front();
    }
    latest.push_back(item);
}

impl Gateway {
    /// Nothing reaches the phone of a line that is out of service.
    fn notice(&mut self, index: Index, perception: Option<Perception>, note: impl FnOnce(&mut PhoneRecord)) {
        if self.is_in_service(index)
            && let Some(line) = self[index].line_mut()
        {
            note(&mut line.phone);
            self.touch(index);
            if let Some(perception) = perception {
                self.perceive(index, perception);
            }
        }
    }

    pub(super) fn deliver_pulse(&mut self, index: Index) {
        let now = self.now;
        self.notice(index, Some(Perception::MeteringPulse), |phone| {
            phone.pulses += 1;
            remember(&mut phone.pulse_times, now, MAX_PULSE_TIMES);
        });
    }

    pub(crate) fn deliver_block(&mut self, index: Index, block: Vec<u8>) {
        self.notice(index, Some(Perception::DisplayBlock), |phone| {
            phone.display.read(&block);
            remember(&mut phone.blocks, block, MAX_BLOCKS);
        });
    }

    /// A phone that is on-hook draws no current, and so does not miss it.
    pub(crate) fn deliver_disconnect(&mut self, index: Index) {
        if self[index].is_off_hook() {
            self.notice(index, Some(Perception::NetworkDisconnect), |phone| {
                phone.disconnects = phone.disconnects.saturating_add(1);
            });
        }
    }

    /// A sound starts towards the outside of a termination.
    pub(super) fn deliver_sound(&mut self, index: Index, sound: Sound) {
        match (sound, self[index].is_off_hook()) {
            (Sound::Splash, false) => self.notice(index, Some(Perception::RingSplash), |phone| {
                phone.splashes = phone.splashes.saturating_add(1);
            }),
            (Sound::Tone(Tone::CallWaiting), true) => self.notice(index, None, |phone| {
                phone.call_waiting_tones = phone.call_waiting_tones.saturating_add(1);
            }),
            (Sound::Reversal, true) if self.is_in_service(index) => self.note(index, Moment::SawAnswer),
            _ => {}
        }
    }
}
