//! The tones of a line that its gateway need not have.

use mgc_core::message::Signal;
use mgc_core::package::{cg, srvtn, xcg};
use mgc_core::services::Tone;

use super::state::{LineRef, State};
use crate::Flash;
use crate::ids::slot;

impl LineRef<'_> {
    fn wanted_dial_tone(&self) -> Tone {
        match self.line.second_call() {
            Some(_) if self.shared.config.flash == Flash::ThreeWay => Tone::RecallDial,
            Some(_) => Tone::Dial,
            None => self.shared.dial_tones.get(&self.index).copied().unwrap_or(Tone::Dial),
        }
    }

    fn has_tone(&self, tone: Tone) -> bool {
        let package = match tone {
            Tone::StutterDial | Tone::RecallDial => &srvtn::PACKAGE,
            Tone::SpecialDial | Tone::Howler => &xcg::PACKAGE,
            _ => return false,
        };
        !self.shared.refused_tones.contains(&tone) && self.core.has_package(self.port, package) != Some(false)
    }

    pub(super) fn dial_tone(&self) -> Signal {
        let tone = self.wanted_dial_tone();
        if self.has_tone(tone) { tone.signal() } else { cg::signal::Dial::new().into() }
    }

    pub(super) fn howler(&self) -> Signal {
        if self.has_tone(Tone::Howler) { Tone::Howler } else { Tone::Congestion }.signal()
    }

    /// Plays the substitute, and does so at once on every line from now on.
    pub(super) fn tone_refused(&mut self) {
        let is_dialling = matches!(self.line.state, State::Dialling { .. });
        let tone = if is_dialling { self.wanted_dial_tone() } else { Tone::Howler };
        if (is_dialling || matches!(self.line.state, State::LockedOut)) && self.has_tone(tone) {
            self.shared.refused_tones.push(tone);
            self.core.hold(self.port, slot::TONE, if is_dialling { self.dial_tone() } else { self.howler() });
        }
    }
}
