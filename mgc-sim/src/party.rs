//! The handle of a phone, and what it shares with that of an exchange.

use std::ops::Deref;
use std::sync::Arc;

use mgc_core::message::TerminationId;
use tokio::time::Instant;

use crate::audio::Heard;
use crate::display::Display;
use crate::error::SimError;
use crate::gateway::{Gateway, Index, Kind, PhoneRecord};
use crate::handle::SimGateway;
use crate::neighbourhood::Spot;
use crate::perception::{Connection, Tone};
use crate::wait;

/// What a [`Phone`], an [`Exchange`](crate::Exchange) and an [`RtpParty`](crate::RtpParty) have in common.
/// Each dereferences to it.
#[derive(Clone, Debug)]
pub struct Party {
    pub(crate) gateway: SimGateway,
    pub(crate) index: Index,
    pub(crate) id: TerminationId,
    /// The media of a plain RTP party.
    pub(crate) rtp: Option<Index>,
}

impl Party {
    pub(crate) fn act<T>(&self, input: impl FnOnce(&mut Gateway, Index) -> T) -> T {
        self.gateway.shared.act(|gateway| input(gateway, self.index))
    }

    pub(crate) fn read<T>(&self, look: impl FnOnce(&Gateway, Index) -> T) -> T {
        self.gateway.shared.read(Some(self.index), |gateway| look(gateway, self.index))
    }

    pub(crate) fn spot(&self) -> Spot {
        (self.gateway.shared.block, self.index)
    }

    pub(crate) fn listen(&self) -> Heard {
        self.gateway.shared.neighbourhood.listen(self.spot())
    }

    pub(crate) fn hears(&self, other: &Self) -> bool {
        self.path_from(other).is_some_and(|path| path != Connection::T38)
    }

    pub(crate) fn path_from(&self, other: &Self) -> Option<Connection> {
        let is_near = Arc::ptr_eq(&self.gateway.shared.neighbourhood, &other.gateway.shared.neighbourhood);
        let path = self.listen().paths.into_iter().find(|(spot, _)| is_near && *spot == other.spot());
        path.map(|(_, path)| path)
    }
}

impl AsRef<Party> for Party {
    fn as_ref(&self) -> &Party {
        self
    }
}

/// The telephone on an analog line.
#[derive(Clone, Debug)]
pub struct Phone(Party);

impl Phone {
    /// The line.
    pub fn id(&self) -> &TerminationId {
        &self.0.id
    }

    /// Lifts the handset (`al/of`).
    pub fn off_hook(&self) {
        self.0.act(|gateway, index| gateway.set_hook(index, true));
    }

    /// Hangs up (`al/on`). Keys that were still to be pressed are forgotten.
    pub fn on_hook(&self) {
        self.0.act(|gateway, index| gateway.set_hook(index, false));
    }

    /// Flashes the hook (`al/fl`), if the handset is lifted. It counts as a break of 500 ms that ends now.
    pub fn flash(&self) {
        self.0.act(Gateway::flash);
    }

    /// Presses keys, one every 100 ms, after any that are still queued: digits, `*`, `#` and `A` to `D`.
    /// Other characters are skipped. A key that no event or digit map listens for is lost.
    pub fn dial(&self, keys: &str) {
        self.0.act(|gateway, index| gateway.dial(index, keys));
    }

    /// Whether the handset is lifted.
    pub fn is_off_hook(&self) -> bool {
        self.0.read(|gateway, index| gateway[index].is_off_hook())
    }

    /// Whether the bell rings: `al/ri`, `alert/ri` or `andisp/dwa` plays, and the handset is down.
    pub fn is_ringing(&self) -> bool {
        self.0.read(Gateway::is_ringing)
    }

    /// The pattern while the bell rings. That of `al/ri` is 1.
    pub fn ring_pattern(&self) -> Option<u32> {
        self.0.read(Gateway::ring_pattern)
    }

    /// Whether answer supervision (`xal/las`) is applied.
    pub fn is_reversed(&self) -> bool {
        self.0.read(Gateway::is_reversed)
    }

    fn record<T: Default>(&self, look: impl FnOnce(&PhoneRecord) -> T) -> T {
        self.0.read(|gateway, index| gateway[index].line().map(|line| look(&line.phone)).unwrap_or_default())
    }

    /// All the metering pulses that it has ever counted, on-hook too.
    pub fn pulses(&self) -> u64 {
        self.record(|phone| phone.pulses)
    }

    /// When the last 1,024 metering pulses began, oldest first.
    pub fn pulse_times(&self) -> Vec<Instant> {
        let started = self.0.gateway.shared.started;
        self.record(|phone| phone.pulse_times.iter().map(|time| started + *time).collect())
    }

    /// The last 64 display blocks that arrived whole, oldest first and as they were sent, valid or not.
    pub fn blocks(&self) -> Vec<Vec<u8>> {
        self.record(|phone| phone.blocks.iter().cloned().collect())
    }

    /// What the valid blocks have left on its display.
    pub fn display(&self) -> Display {
        self.record(|phone| phone.display.clone())
    }

    /// How many ring splashes (`alert/rs`) have started while the handset was down.
    pub fn splashes(&self) -> u32 {
        self.record(|phone| phone.splashes)
    }

    /// How many network disconnects (`xal/nd`) have run their 500 ms and ended with the handset lifted.
    pub fn disconnects(&self) -> u32 {
        self.record(|phone| phone.disconnects)
    }

    /// How many times the call waiting tone has started on this line while the handset was lifted.
    pub fn call_waiting_tones(&self) -> u32 {
        self.record(|phone| phone.call_waiting_tones)
    }

    /// The tone in the lifted handset, played on this line or anywhere up the media path.
    pub fn tone(&self) -> Option<Tone> {
        self.0.listen().tone
    }

    /// Whether audio flows from `other` to this phone, going by hooks, contexts, modes, topologies and the
    /// addresses and formats in SDP. `other` may be on any gateway of the same tokio runtime.
    pub fn hears(&self, other: &impl AsRef<Party>) -> bool {
        self.0.hears(other.as_ref())
    }

    /// Waits until `condition` holds, for at most 120 seconds of tokio's time. It is tried again whenever
    /// something changes that it read through any of the simulator's handles.
    pub async fn until(&self, mut condition: impl FnMut(&Self) -> bool) -> Result<(), SimError> {
        wait::until(self.id(), || condition(self)).await
    }
}

impl AsRef<Party> for Phone {
    fn as_ref(&self) -> &Party {
        &self.0
    }
}

impl Deref for Phone {
    type Target = Party;

    fn deref(&self) -> &Party {
        &self.0
    }
}

impl SimGateway {
    /// The phone on a line.
    pub fn phone(&self, id: &str) -> Result<Phone, SimError> {
        self.party(id, |kind| matches!(kind, Kind::Line(_)), SimError::NotALine).map(Phone)
    }

    pub(crate) fn party(
        &self,
        id: &str,
        fits: fn(&Kind) -> bool,
        misfit: fn(TerminationId) -> SimError,
    ) -> Result<Party, SimError> {
        let id: TerminationId = id.parse()?;
        self.shared.read(None, |gateway| match gateway.store.find(&id) {
            Some(index) if fits(&gateway[index].kind) => {
                Ok(Party { gateway: self.clone(), index, id: gateway[index].id.clone(), rtp: None })
            }
            Some(_) => Err(misfit(id)),
            None => Err(SimError::UnknownTermination(id)),
        })
    }
}
