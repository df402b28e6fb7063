//! The part of an audio path that lies inside one gateway.

use std::net::SocketAddr;

use mgc_core::message::{Mode, SignalDirection};

use super::rtp::DECLINED;
use super::schema::Sound;
use super::{Gateway, Index, Kind};
use crate::perception::Tone;

/// Where some of the audio that leaves a termination comes from.
pub(crate) enum Origin {
    Tone(Tone),
    Announcement(String),
    /// The phone or exchange on this termination.
    Party(Index),
    /// Whatever the gateway at the far end of this circuit sends.
    Circuit(Index),
    /// Whatever is sent to this address in one of these formats.
    Network(SocketAddr, Vec<u8>),
}

impl Gateway {
    pub(crate) fn is_ringing(&self, index: Index) -> bool {
        self.ring_pattern(index).is_some()
    }

    pub(crate) fn ring_pattern(&self, index: Index) -> Option<u32> {
        let pattern = |sound| if let Sound::Ringing(pattern) = sound { Some(pattern) } else { None };
        let can_ring = !self[index].is_off_hook() && self.is_in_service(index);
        self[index].sounds(SignalDirection::External).find_map(pattern).filter(|_| can_ring)
    }

    pub(crate) fn is_reversed(&self, index: Index) -> bool {
        self.is_in_service(index)
            && self[index].sounds(SignalDirection::External).any(|it| it == Sound::Reversal)
    }

    pub(crate) fn loops_back(&self, index: Index) -> bool {
        self.is_in_service(index) && self[index].sounds(SignalDirection::External).any(|it| it == Sound::Loop)
    }

    /// Whether a phone or an exchange is there to talk and listen.
    pub(super) fn has_party(&self, index: Index) -> bool {
        matches!(self.entering(index), Some(Origin::Party(_)))
    }

    /// Whether anything is there to talk and listen.
    pub(crate) fn is_live(&self, index: Index) -> bool {
        self.is_in_service(index)
            && match &self[index].kind {
                Kind::Root => false,
                Kind::Line(line) => line.off_hook,
                Kind::Trunk(trunk) => trunk.kind.is_bearer || !trunk.is_idle(),
                Kind::Rtp(_) => true,
            }
    }

    fn tones(&self, index: Index, towards: SignalDirection) -> impl Iterator<Item = Origin> {
        self[index].sounds(towards).filter_map(|sound| match sound {
            Sound::Tone(tone) => Some(Origin::Tone(tone)),
            Sound::Announcement(number) => {
                Some(Origin::Announcement(self.config.announcements[number].0.clone()))
            }
            Sound::Ringing(_) | Sound::Splash | Sound::Reversal | Sound::Loop => None,
        })
    }

    fn entering(&self, index: Index) -> Option<Origin> {
        match self[index].rtp() {
            _ if !self.is_live(index) => None,
            Some(rtp) => {
                rtp.local.as_ref().map(|local| Origin::Network(local.address, local.formats.clone()))
            }
            None if self[index].trunk().is_some_and(|trunk| trunk.wired.is_some()) => {
                Some(Origin::Circuit(index))
            }
            None => Some(Origin::Party(index)),
        }
    }

    /// What a termination sends to the outside. Its own signals come first, whatever its mode (7.1.7).
    pub(crate) fn leaving(&self, index: Index) -> Vec<Origin> {
        if !self.is_live(index) {
            return Vec::new();
        }
        let termination = &self[index];
        let mut origins: Vec<Origin> = self.tones(index, SignalDirection::External).collect();
        if termination.control.mode == Mode::Loopback || self.loops_back(index) {
            origins.extend(self.entering(index));
        }
        if let Some(context) = self.store.context(termination.context).filter(|_| termination.control.sends())
        {
            for &other in context.members.iter().filter(|other| context.flows(**other, index)) {
                origins.extend(self.tones(other, SignalDirection::Internal));
                origins.extend(self.entering(other).filter(|_| self[other].control.receives()));
            }
        }
        origins
    }

    /// Where an RTP termination sends, and in which format.
    pub(crate) fn sending(&self, index: Index) -> Option<(SocketAddr, u8)> {
        let remote = self[index].rtp()?.remote.as_ref()?;
        Some((remote.address, *remote.formats.first().filter(|it| **it != DECLINED)?))
    }

    /// The terminations of a termination's context.
    pub(crate) fn around(&self, index: Index) -> Vec<Index> {
        self.store.context(self[index].context).map_or(Vec::new(), |context| context.members.clone())
    }

    /// The same for `rtp/number`.
    pub(crate) fn around_rtp(&self, number: u32) -> Vec<Index> {
        self.store.rtp(number).map_or(Vec::new(), |index| self.around(index))
    }
}
