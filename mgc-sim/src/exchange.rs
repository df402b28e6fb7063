//! The handle of an exchange, and the wiring that puts another gateway in its place.

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use mgc_core::message::TerminationId;

use crate::behaviour::{Behaviour, Step};
use crate::error::SimError;
use crate::gateway::{Gateway, Kind, LineSignal, Pulse, Trunk, WINK, Wire};
use crate::handle::SimGateway;
use crate::party::Party;
use crate::perception::{LineState, OperatorSignal, Tone};
use crate::r2::{Mfc, R2Call, R2Outcome, R2Received};
use crate::{packages, wait};

/// The exchange at the far end of one circuit.
///
/// On an R2 trunk, [`wink`](Self::wink) acknowledges a seizure, [`pulse`](Self::pulse) and
/// [`flash`](Self::flash) send a metering pulse, [`answer`](Self::answer) also answers again, and
/// [`hang_up`](Self::hang_up) clears forward, clears back or sends the release guard. Scripts and operator
/// signals are for robbed-bit trunks alone.
#[derive(Clone, Debug)]
pub struct Exchange(Party);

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
    /// | `RTO`, `ADR`, `ERR`, `INC`, `CSKT`, `SME` | `icasc/casf` |
    /// | `ERR`, `NOL`, `TO` | `icascgen/icascgenf` |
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

/// R2 trunks. On others these do nothing, and show nothing.
impl Exchange {
    /// Seizes, and sends the call when that is acknowledged. It gives up after 8 s without.
    ///
    /// Before the exchange has acknowledged a seizure by the gateway, which takes it 50 ms, this is a double
    /// seizure, from which it withdraws after 100 ms. During a call or blocking it does nothing.
    pub fn call_r2(&self, call: R2Call) {
        self.0.act(|gateway, index| gateway.far_call_r2(index, call));
    }

    /// Ends the gateway's call with a forced release, which the gateway reports as a clear back unless it is asked
    /// for an [item of its own](crate::SimGatewayBuilder::forced_release).
    pub fn force_release(&self) {
        self.0.act(|gateway, index| gateway.far_send(index, LineSignal::ForcedRelease));
    }

    /// Blocks the circuit (`casblk/blk`), once any call on it is over.
    pub fn block(&self) {
        self.0.act(|gateway, index| gateway.far_send(index, LineSignal::Block));
    }

    /// Unblocks it (`casblk/ublk`).
    pub fn unblock(&self) {
        self.0.act(|gateway, index| gateway.far_send(index, LineSignal::Unblock));
    }

    /// Whether the gateway blocks the circuit.
    pub fn is_blocked(&self) -> bool {
        self.trunk(|trunk| trunk.r2.as_ref().is_some_and(|r2| r2.line.is_blocking()))
    }

    /// What its register has received in the current or the last call, if that was the gateway's.
    pub fn r2_received(&self) -> R2Received {
        self.trunk(|trunk| trunk.r2.as_ref().map(|r2| r2.far.role.received()).unwrap_or_default())
    }

    /// How the register signalling of that call ended: what the exchange got as the caller, or gave.
    pub fn r2_outcome(&self) -> Option<R2Outcome> {
        self.trunk(|trunk| trunk.r2.as_ref()?.far.outcome)
    }

    /// The register signals of that call, in both directions.
    pub fn r2_signals(&self) -> Vec<Mfc> {
        self.trunk(|trunk| trunk.r2.as_ref().map(|r2| r2.far.tones.clone()).unwrap_or_default())
    }
}

/// Bearer circuits, on which the line signals above do nothing.
impl Exchange {
    /// Whether the exchange returns the tone of a continuity test (`ct/ct`). At first it does not.
    pub fn set_loopback(&self, loops: bool) {
        self.0.act(|gateway, index| gateway.arrive(index, Wire::Loop(loops)));
    }

    /// Whether the gateway loops the circuit back (`ct/rsp`), so that a test by the exchange would pass.
    pub fn is_looped_back(&self) -> bool {
        self.0.read(Gateway::loops_back)
    }
}

impl AsRef<Party> for Exchange {
    fn as_ref(&self) -> &Party {
        &self.0
    }
}

impl Deref for Exchange {
    type Target = Party;

    fn deref(&self) -> &Party {
        &self.0
    }
}

impl SimGateway {
    /// The exchange at the far end of a circuit.
    pub fn exchange(&self, id: &str) -> Result<Exchange, SimError> {
        self.party(id, |kind| matches!(kind, Kind::Trunk(_)), SimError::NotATrunk).map(Exchange)
    }

    /// Wires idle circuits of this gateway back to back with as many of `other`, which may be this gateway
    /// too. Both are patterns of [`TerminationId::expand`]. What one end sends, the other detects `delay`
    /// later, and at least 1 ms later. Give one side [`controls_glare`](crate::TrunkKind::controls_glare).
    ///
    /// The exchanges of these circuits no longer send or receive. Their handles still show line states and
    /// audio, and inject failures.
    pub fn wire(&self, circuits: &str, other: &Self, to: &str, delay: Duration) -> Result<(), SimError> {
        let mut seen = HashSet::new();
        let mut ends = |gateway: &Self, pattern: &str| -> Result<Vec<Party>, SimError> {
            let mut ends = Vec::new();
            for id in TerminationId::expand(pattern)? {
                let end = gateway.exchange(id.as_str())?;
                if !end.trunk(|trunk| trunk.is_idle() && trunk.wired.is_none()) || !seen.insert(end.0.spot())
                {
                    return Err(SimError::CannotWire(id));
                }
                ends.push(end.0);
            }
            Ok(ends)
        };
        let (near, far) = (ends(self, circuits)?, ends(other, to)?);
        let is_near = Arc::ptr_eq(&self.shared.neighbourhood, &other.shared.neighbourhood);
        let pairs = if is_near { near.len().min(far.len()) } else { 0 };
        let class = |end: &Party| end.read(|gateway, index| gateway[index].class());
        let unlike = near.iter().zip(&far).find(|(near, far)| class(near) != class(far));
        if let Some(odd) = near.get(pairs).or(far.get(pairs)).or(unlike.map(|(near, _)| near)) {
            return Err(SimError::CannotWire(odd.id.clone()));
        }
        for (near, far) in near.iter().zip(&far) {
            self.shared.wire(near.index, &other.shared, far.index, delay);
            other.shared.wire(far.index, &self.shared, near.index, delay);
        }
        Ok(())
    }
}
