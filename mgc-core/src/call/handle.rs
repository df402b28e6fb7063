//! The application's hold on a call.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::time::SystemTime;

use uuid::Uuid;

use super::{
    Address, CallEvent, CallRecord, CallState, Cause, Charging, Direction, Mailbox, Number, Party, Release,
    Special, Supervision,
};
use crate::engine::{CallKey, Core, Request, Waiter};
use crate::message::TerminationId;
use crate::sdp::Sdp;
use crate::{Error, Gateway};

/// One call on one line or circuit. Dropping it releases the call.
///
/// Methods that are not `async` hand their work to the controller and return; if the gateway then fails to
/// do it, the call is released. On a call that has ended they do nothing. Methods that return a future start
/// their work when they are called and do not borrow the call, so they can run in a `select!` beside
/// [`next_event`](Self::next_event); dropping the future only gives up the result.
pub struct Call {
    gateway: Gateway,
    mailbox: Arc<Mailbox>,
    id: Uuid,
    direction: Direction,
    /// Boxed, since a future holds a copy of a call for each function that the call has been moved through.
    address: Box<Address>,
    /// The furthest state that the application has asked for. Asking again sends nothing.
    asked: std::sync::Mutex<CallState>,
}

impl Call {
    pub(crate) fn new(
        gateway: Gateway,
        direction: Direction,
        address: Address,
        now: SystemTime,
    ) -> (Self, Arc<Mailbox>) {
        Self::with_id(gateway.handle().new_call_id(), gateway, direction, address, now)
    }

    pub(crate) fn with_id(
        id: Uuid,
        gateway: Gateway,
        direction: Direction,
        address: Address,
        now: SystemTime,
    ) -> (Self, Arc<Mailbox>) {
        let record = CallRecord::new(id, direction, gateway.shared_name(), address.clone(), now);
        let mailbox = Arc::new(Mailbox::new(record));
        let asked = CallState::SettingUp.into();
        (Self { gateway, mailbox: mailbox.clone(), id, direction, address: address.into(), asked }, mailbox)
    }

    /// The call's id. It stays the same if the call moves to another circuit.
    pub fn id(&self) -> Uuid {
        self.id
    }

    /// Who placed the call.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The address as it was offered or dialled, with the [digits](CallEvent::Digits) read since.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// The gateway that the call is on.
    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// The line or circuit; `None` until an outgoing call has been given one.
    pub fn termination(&self) -> Option<TerminationId> {
        self.mailbox.lock().record.termination.clone()
    }

    /// How far the call has come. This can be ahead of the events that have been read.
    pub fn state(&self) -> CallState {
        self.mailbox.lock().state
    }

    /// The record so far. [`finished`](Self::finished) gives the final one.
    pub fn record(&self) -> CallRecord {
        self.mailbox.lock().record.clone()
    }

    /// The next event. `None` follows [`CallEvent::Released`], or comes alone if the controller has stopped
    /// and left the call up. It is safe to cancel.
    pub async fn next_event(&mut self) -> Option<CallEvent> {
        let event = poll_fn(|context| self.mailbox.poll_event(context)).await;
        match &event {
            Some(CallEvent::Digits(more)) => {
                if let Ok(called) = self.address.called().followed_by(more) {
                    *self.address = std::mem::take(&mut *self.address).with_called(called);
                }
            }
            Some(CallEvent::DigitsEnded) => *self.address = self.mailbox.lock().record.address.clone(),
            _ => {}
        }
        event
    }

    /// Reads events until the address of an incoming call is [complete](Address::is_complete), and gives
    /// it; `None` if the call ends first. It is safe to cancel.
    pub async fn whole_address(&mut self) -> Option<&Address> {
        while !self.address.is_complete() {
            self.next_event().await?;
        }
        Some(&self.address)
    }

    /// Tells the caller of an incoming call that the called party is free, and whether the call is charged.
    /// Only the first counts; alerting, progress or answer without it accept the call as charged.
    pub fn accept(&self, charging: Charging) -> Result<(), Error> {
        self.ask(Request::Accept(charging))
    }

    /// Tells the caller of an incoming call that the called party is being rung: it plays ringback tone.
    pub fn alert(&self) {
        self.advance(CallState::Alerting, |core, call| core.request(call, Request::Alert));
    }

    /// Tells the caller of an incoming call that the other leg supplies the tones: it stops ringback tone,
    /// and lets the caller hear that leg.
    pub fn progress(&self) -> Result<(), Error> {
        self.ask(Request::Progress)
    }

    /// Lets the caller of an incoming call speak and hear, without an answer signal and without a charge.
    pub fn cut_through(&self) {
        self.advance(CallState::CutThrough, |core, call| core.request(call, Request::CutThrough));
    }

    /// Answers an incoming call. Charging starts here.
    pub fn answer(&self) {
        self.advance(CallState::Answered, |core, call| core.request(call, Request::Answer));
    }

    /// Ends the call. The cause picks the tone or signal that the far end gets.
    pub fn release(&self, cause: Cause) {
        self.advance(CallState::Released, move |core, call| core.release(call, cause, Party::Application));
    }

    /// Supplies more of the called number, on an outgoing call whose address was not complete.
    pub fn send_digits(&self, digits: Number) -> Result<(), Error> {
        self.ask(Request::Digits(digits))
    }

    /// Says that the called number of an outgoing call is now complete.
    pub fn end_digits(&self) -> Result<(), Error> {
        self.ask(Request::DigitsEnded)
    }

    /// Sends a signal to the line or the far end during the call.
    pub fn supervise(&self, signal: Supervision) -> Result<(), Error> {
        self.ask(Request::Supervision(signal))
    }

    /// Sends something that only some kinds of line or trunk have. The others ignore it.
    pub fn send_special(&self, special: impl Into<Special>) -> Result<(), Error> {
        self.ask(Request::Special(special.into()))
    }

    /// Says which call is this one's other leg, so that recovery keeps or releases them together. Say it on
    /// both; [`connect`](crate::connect) does. With `None`, the call is recovered by itself.
    pub fn set_peer(&self, peer: Option<&Call>) -> Result<(), Error> {
        let (own, peer) = (self.mailbox.clone(), peer.map(|peer| peer.mailbox.clone()));
        self.gateway
            .handle()
            .submit(move |engine| engine.core.set_peer(own.key(), peer.map(|peer| peer.key())))
    }

    /// Has the gateway keep octets of the application's own with the call, such as a SIP dialog's key or what
    /// a bill needs. An adopted call has them in its [record](CallRecord::data). There is room for some 60, and
    /// for fewer beside long termination ids.
    pub fn set_data(&self, data: Vec<u8>) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| core.set_data(call, data, waiter))
    }

    /// Whether it was taken over from an earlier controller.
    pub fn is_adopted(&self) -> bool {
        self.mailbox.lock().record.adopted_at.is_some()
    }

    /// Where the call receives RTP. The first use of this or of [`set_remote_sdp`](Self::set_remote_sdp)
    /// creates an RTP termination on the gateway.
    pub fn local_sdp(&self) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| core.want_rtp(call, None, waiter))
    }

    /// Sets where the call sends RTP, and gives the local description that results. Used first, it makes
    /// that description an answer in the formats of `remote`.
    pub fn set_remote_sdp(&self, remote: Sdp) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| core.want_rtp(call, Some(remote), waiter))
    }

    /// Puts this call and another on the same gateway into one context, with no RTP between them.
    /// If both already had a context, this call leaves its own, and loses any RTP termination.
    pub fn join(&self, other: &Call) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let (same_gateway, other) = (self.gateway == other.gateway, other.mailbox.clone());
        self.wait_for(move |core, call, waiter| {
            if same_gateway {
                core.join(call, other.key(), waiter);
            } else {
                waiter.send(Err(Error::DifferentGateways)).ok();
            }
        })
    }

    /// Waits for the call to end, and reads no event. `None` if the controller has stopped and left the call
    /// up. It is safe to cancel.
    pub async fn released(&self) -> Option<Release> {
        self.mailbox.released().await
    }

    /// Waits for the call to end and for the gateway's statistics, and gives the record. It does not end
    /// the call, and is safe to cancel.
    pub async fn finished(&mut self) -> CallRecord {
        poll_fn(|context| self.mailbox.poll_record(context)).await
    }

    /// Each state can be asked for once, so these jobs are bounded and need never be refused.
    fn advance(&self, state: CallState, work: impl FnOnce(&mut Core, CallKey) + Send + 'static) {
        let mut asked = self.asked.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if *asked < state && self.state() != CallState::Released {
            *asked = state;
            let mailbox = self.mailbox.clone();
            self.gateway.handle().submit_always(move |engine| work(&mut engine.core, mailbox.key()));
        }
    }

    fn ask(&self, request: Request) -> Result<(), Error> {
        let mailbox = self.mailbox.clone();
        self.gateway.handle().submit(move |engine| engine.core.request(mailbox.key(), request))
    }

    fn wait_for<T: Send + 'static, F>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        F: FnOnce(&mut Core, CallKey, Waiter<T>) + Send + 'static,
    {
        let mailbox = self.mailbox.clone();
        self.gateway.handle().ask(move |engine, waiter| work(&mut engine.core, mailbox.key(), waiter))
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.release(Cause::NORMAL_CLEARING);
    }
}

/// It shows no telephone number.
impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call")
            .field("id", &self.id)
            .field("direction", &self.direction)
            .field("gateway", &self.gateway.name())
            .field("termination", &self.termination())
            .field("state", &self.state())
            .finish()
    }
}
