//! The handles of phones and exchanges.

use std::sync::Arc;

use mgc_core::message::TerminationId;

use crate::audio::{Heard, Spot};
use crate::config::Behaviour;
use crate::error::SimError;
use crate::gateway::{Gateway, Index, LineSignal, Trunk};
use crate::handle::SimGateway;
use crate::perception::Tone;
use crate::wait;

/// A [`Phone`] or an [`Exchange`], as something that can be heard.
#[derive(Clone, Debug)]
pub struct Party {
    gateway: SimGateway,
    index: Index,
    id: TerminationId,
}

impl Party {
    pub(crate) fn new(gateway: SimGateway, index: Index, id: TerminationId) -> Self {
        Self { gateway, index, id }
    }

    fn act(&self, input: impl FnOnce(&mut Gateway, Index)) {
        self.gateway.shared.act(|gateway| input(gateway, self.index));
    }

    fn read<T>(&self, look: impl FnOnce(&Gateway, Index) -> T) -> T {
        self.gateway.shared.read(Some(self.index), |gateway| look(gateway, self.index))
    }

    fn spot(&self) -> Spot {
        (self.gateway.shared.block, self.index)
    }

    fn listen(&self) -> Heard {
        self.gateway.shared.neighbourhood.listen(self.spot())
    }

    fn hears(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.gateway.shared.neighbourhood, &other.gateway.shared.neighbourhood)
            && self.listen().parties.contains(&other.spot())
    }
}

/// The telephone on an analog line.
#[derive(Clone, Debug)]
pub struct Phone(pub(crate) Party);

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

    /// Whether the bell rings: `al/ri` plays, and the handset is down.
    pub fn is_ringing(&self) -> bool {
        self.0.read(Gateway::is_ringing)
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

/// The exchange at the far end of one CAS circuit.
#[derive(Clone, Debug)]
pub struct Exchange(pub(crate) Party);

impl Exchange {
    fn trunk<T: Default>(&self, look: impl FnOnce(&Trunk) -> T) -> T {
        self.0.read(|gateway, index| gateway[index].trunk().map(look).unwrap_or_default())
    }

    /// The circuit.
    pub fn id(&self) -> &TerminationId {
        &self.0.id
    }

    /// Changes what the exchange does unprompted from now on.
    pub fn set_behaviour(&self, behaviour: Behaviour) {
        self.0.act(|gateway, index| gateway.set_behaviour(index, behaviour));
    }

    /// Seizes (`bcas/sz`), waits for `bcas/sza` unless the trunk is immediate start, and sends these digit
    /// map symbols. Those that the trunk's coding lacks are skipped.
    ///
    /// Before the exchange has acknowledged a seizure by the gateway this is glare, and the gateway yields
    /// (H.248.25 6.5.1). After that, or during a call, it does nothing.
    pub fn call(&self, symbols: &str) {
        self.0.act(|gateway, index| gateway.far_call(index, symbols));
    }

    /// Sends more symbols, after any that are still queued.
    pub fn dial(&self, symbols: &str) {
        self.0.act(|gateway, index| gateway.dial(index, symbols));
    }

    /// Acknowledges the gateway's seizure now (`bcas/sza`), for an exchange that does not wink by itself.
    pub fn wink(&self) {
        self.0.act(Gateway::far_wink);
    }

    /// Answers the gateway's call (`bcas/ans`).
    pub fn answer(&self) {
        self.0.act(Gateway::far_answer);
    }

    /// Goes on-hook (`bcas/idle`). Before it has answered the gateway's call, it is on-hook already.
    pub fn hang_up(&self) {
        self.0.act(Gateway::far_hang_up);
    }

    /// Whether the gateway has seized the circuit, and has neither cleared nor yielded to glare.
    pub fn is_seized(&self) -> bool {
        self.trunk(|trunk| trunk.seized)
    }

    /// The symbols received in the current or the last call. Those sent before the wink, or in another
    /// coding than the trunk's, are missed.
    pub fn received(&self) -> String {
        self.trunk(|trunk| trunk.received.clone())
    }

    /// Whether the gateway is sending answer.
    pub fn is_answered(&self) -> bool {
        self.trunk(|trunk| trunk.near == LineSignal::Answer)
    }

    /// Whether both directions are idle.
    pub fn is_idle(&self) -> bool {
        self.trunk(Trunk::is_idle)
    }

    /// The tone on the circuit, as [`Phone::tone`]. An idle circuit has none.
    pub fn tone(&self) -> Option<Tone> {
        self.0.listen().tone
    }

    /// Whether audio flows from `other` to this exchange, as [`Phone::hears`].
    pub fn hears(&self, other: &impl AsRef<Party>) -> bool {
        self.0.hears(other.as_ref())
    }

    /// Waits until `condition` holds, as [`Phone::until`] does.
    pub async fn until(&self, mut condition: impl FnMut(&Self) -> bool) -> Result<(), SimError> {
        wait::until(self.id(), || condition(self)).await
    }
}

impl AsRef<Party> for Exchange {
    fn as_ref(&self) -> &Party {
        &self.0
    }
}
