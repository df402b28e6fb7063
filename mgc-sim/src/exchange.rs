//! The handle of an exchange.

use std::time::Duration;

use mgc_core::message::TerminationId;

use crate::behaviour::{Behaviour, Step};
use crate::error::SimError;
use crate::gateway::{Gateway, Pulse, Trunk, WINK};
use crate::party::Party;
use crate::perception::{LineState, OperatorSignal, Tone};
use crate::{packages, wait};

/// The exchange at the far end of one CAS circuit.
#[derive(Clone, Debug)]
pub struct Exchange(pub(crate) Party);

impl Exchange {
    pub(crate) fn trunk<T: Default>(&self, look: impl FnOnce(&Trunk) -> T) -> T {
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
    /// Before the exchange has acknowledged a seizure by the gateway this is glare (H.248.25 6.5.1).
    /// After that, or during a call, it does nothing.
    pub fn call(&self, symbols: &str) {
        self.0.act(|gateway, index| gateway.far_call(index, symbols));
    }

    /// Seizes as [`call`](Self::call) does, and then runs these steps.
    pub fn call_with(&self, script: impl IntoIterator<Item = Step>) {
        let steps = script.into_iter().collect();
        self.0.act(|gateway, index| gateway.far_call_with(index, steps));
    }

    /// Sends more symbols, after any that are still queued.
    pub fn dial(&self, symbols: &str) {
        self.0.act(|gateway, index| gateway.dial(index, symbols));
    }

    /// Winks for 200 ms, if it is on-hook, and is ready for digits after that. The first wink of a call is
    /// `bcas/sza`, and lasts 500 ms with delay dial; any later one is `rbs/psoff`.
    pub fn wink(&self) {
        self.0.act(Gateway::far_wink);
    }

    /// Sends an on-hook pulse of 200 ms (`rbs/pson`), if it is off-hook.
    pub fn flash(&self) {
        self.0.act(|gateway, index| gateway.far_pulse(index, Pulse { off_hook: false, length: WINK }));
    }

    /// Reverses its hook state for this long. The gateway ignores a pulse below `rbs/minpsdet`, and takes one
    /// above `rbs/maxpsdet` for two steady signals.
    pub fn pulse(&self, length: Duration) {
        let off_hook = !self.trunk(|trunk| trunk.exchange.off_hook);
        self.0.act(|gateway, index| gateway.far_pulse(index, Pulse { off_hook, length }));
    }

    /// Sends an operator signal, which the gateway detects at once. On an idle circuit it does nothing.
    pub fn signal(&self, signal: OperatorSignal) {
        self.0.act(|gateway, index| gateway.far_signal(index, signal));
    }

    /// Makes the gateway report a failure with this error code, if the event is requested. Nothing else
    /// changes.
    ///
    /// | Codes | Event |
    /// |---|---|
    /// | `ULS`, `LTO`, `SME`, `IDLTO` | `bcas/casf`, or else `bcasaddr/casf` |
    /// | `RTO`, `ADR` | `bcasaddr/casf` |
    /// | `PSTO` | `rbs/rbsfail` |
    pub fn fail(&self, code: &str) -> Result<(), SimError> {
        let is_known = self.0.act(|gateway, index| packages::inject_failure(gateway, index, code));
        if is_known { Ok(()) } else { Err(SimError::UnknownName(code.to_owned())) }
    }

    /// Goes off-hook in the gateway's call (`bcas/ans`): an answer, or a request for ANI or to hold.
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
        self.trunk(|trunk| trunk.exchange.record.received.clone())
    }

    /// The whole fields among them. An MF field ends with `E` to `H`, any other with its address signal.
    pub fn fields(&self) -> Vec<String> {
        self.trunk(|trunk| trunk.exchange.record.fields.clone())
    }

    /// How many winks of 100 to 350 ms it has received in the current or the last call: `bcas/sza` and
    /// `rbs/psoff` alike.
    pub fn winks(&self) -> usize {
        self.trunk(|trunk| trunk.exchange.record.winks)
    }

    /// The length of the gateway's last pulse in that call, of either kind, valid or not.
    pub fn last_pulse(&self) -> Option<Duration> {
        self.trunk(|trunk| trunk.exchange.record.last_pulse)
    }

    /// The operator signals received in that call.
    pub fn operator_signals(&self) -> Vec<OperatorSignal> {
        self.trunk(|trunk| trunk.exchange.record.operator_signals.clone())
    }

    /// The gateway's `bcas/nels`: the last line signal that it applied.
    pub fn nels(&self) -> LineState {
        self.trunk(|trunk| trunk.near)
    }

    /// The gateway's `bcas/fels`: the last line signal that it detected.
    pub fn fels(&self) -> LineState {
        self.trunk(|trunk| trunk.far)
    }

    /// Whether the gateway is sending answer.
    pub fn is_answered(&self) -> bool {
        self.trunk(|trunk| trunk.near == LineState::Answer)
    }

    /// Whether both directions are idle.
    pub fn is_idle(&self) -> bool {
        self.trunk(Trunk::is_idle)
    }

    /// The tone on the circuit, as [`Phone::tone`](crate::Phone::tone). An idle circuit has none.
    pub fn tone(&self) -> Option<Tone> {
        self.0.listen().tone
    }

    /// Whether audio flows from `other` to this exchange, as [`Phone::hears`](crate::Phone::hears).
    pub fn hears(&self, other: &impl AsRef<Party>) -> bool {
        self.0.hears(other.as_ref())
    }

    /// Waits until `condition` holds, as [`Phone::until`](crate::Phone::until) does.
    pub async fn until(&self, mut condition: impl FnMut(&Self) -> bool) -> Result<(), SimError> {
        wait::until(self.id(), || condition(self)).await
    }
}

impl AsRef<Party> for Exchange {
    fn as_ref(&self) -> &Party {
        &self.0
    }
}
