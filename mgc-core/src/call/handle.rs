//! The application's hold on a call.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use uuid::Uuid;

use super::history::History;
use super::{
    Address, CallEvent, CallRecord, CallState, Cause, Charging, Direction, Mailbox, Number, Party, Release,
    Special, Supervision,
};
use crate::engine::{CallKey, Core, Remote, Request, Waiter};
use crate::message::TerminationId;
use crate::sdp::Sdp;
use crate::{Error, Gateway};

/// One call on one line or circuit. Dropping it releases the call.
///
/// Methods that are not `async` hand their work to the controller and return; if the gateway then fails to
/// do it, the call is released. On a call that has ended, or of the wrong direction, they do nothing. Those that
/// move a call on cannot fail; the others fail only if the controller is overloaded or has stopped. Methods that return a future start
/// their work when they are called and do not borrow the call, so they can run in a `select!` beside
/// [`next_event`](Self::next_event); dropping the future only gives up the result.
///
/// ```
/// use mgc_core::{Call, CallEvent, Cause};
///
/// /// Rings for a while, answers, and gives the seconds to bill.
/// async fn serve(mut call: Call) -> u64 {
///     call.alert();
///     tokio::time::sleep(std::time::Duration::from_secs(3)).await;
///     call.answer();
///     while let Some(event) = call.next_event().await {
///         if matches!(event, CallEvent::Supervision(_)) {
///             call.release(Cause::NORMAL_CLEARING);
///         }
///     }
///     call.finished().await.duration.as_secs()
/// }
/// ```
pub struct Call {
    gateway: Gateway,
    mailbox: Arc<Mailbox>,
    id: Uuid,
    direction: Direction,
    /// Boxed, since a future holds a copy of a call for each function that the call has been moved through.
    address: Box<Address>,
    /// The furthest state that the application has asked for. Asking again sends nothing.
    asked: std::sync::Mutex<CallState>,
    has_accepted: AtomicBool,
    has_progressed: AtomicBool,
    pub(super) history: History,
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
        let call = Self {
            gateway,
            mailbox: mailbox.clone(),
            id,
            direction,
            address: address.into(),
            asked,
            has_accepted: false.into(),
            has_progressed: false.into(),
            history: History::default(),
        };
        (call, mailbox)
    }

    /// An adopted call has no events for how far it had come.
    pub(crate) fn adopted_in(mut self, state: CallState, charging: Option<Charging>) -> Self {
        self.history = History::adopted(state, charging);
        self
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
            Some(event) => self.history.note(event),
            None => {}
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
    /// Only the first counts. An answer without it accepts the call as charged, and on R2 so do alerting and progress.
    pub fn accept(&self, charging: Charging) {
        if !self.has_accepted.swap(true, Ordering::Relaxed) {
            self.insist(move |core, call| core.request(call, Request::Accept(charging)));
        }
    }

    /// Tells the caller of an incoming call that the called party is being rung: it plays ringback tone.
    pub fn alert(&self) {
        let is_first = self.advance(CallState::Alerting, |core, call| core.request(call, Request::Alert));
        // Tones can take turns without end, so under overload only the first of each is sure to be played.
        if !is_first && self.has_progressed.load(Ordering::Relaxed) {
            self.ask(Request::Alert).ok();
        }
    }

    /// Tells the caller of an incoming call that the other leg supplies the tones: it stops ringback tone,
    /// and lets the caller hear that leg. Keeping the caller's voice back until the answer is up to that leg, as
    /// an outgoing trunk does.
    pub fn progress(&self) {
        if self.has_progressed.swap(true, Ordering::Relaxed) {
            self.ask(Request::Progress).ok();
        } else {
            self.insist(|core, call| core.request(call, Request::Progress));
        }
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
    /// for fewer beside long termination ids. Without recovery, or on a gateway that lacks H.248.45, only the record
    /// has them, and that is no error.
    pub fn set_data(&self, data: Vec<u8>) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| core.set_data(call, data, waiter))
    }

    /// Whether it was taken over from an earlier controller.
    pub fn is_adopted(&self) -> bool {
        self.mailbox.lock().record.adopted_at.is_some()
    }

    /// Waits until an outgoing call has a line or circuit, which takes no message and reads no event. If it has
    /// ended without, the error has its [cause](Error::cause), so another group can be tried. A call that then loses
    /// the last circuit to glare or to a failure still ends with cause 34.
    ///
    /// ```
    /// # use mgc_core::{Address, Call, Cause};
    /// # async fn run(dial: [impl Fn(Address) -> Call; 2], address: Address) {
    /// let mut outgoing = dial[0](address.clone());
    /// if outgoing.placed().await.is_err_and(|error| error.cause() == Cause::NO_CIRCUIT_AVAILABLE) {
    ///     outgoing = dial[1](address);
    /// }
    /// # }
    /// ```
    pub fn placed(&self) -> impl Future<Output = Result<TerminationId, Error>> + Send + use<> {
        let mailbox = self.mailbox.clone();
        self.wait_for(move |_, _, waiter| {
            let termination = mailbox.lock().record.termination.clone();
            waiter.send(termination.ok_or(Error::CALL_ENDED)).ok();
        })
    }

    /// Where the call receives RTP: an offer for the other leg. The first use of this, of
    /// [`answer_offer`](Self::answer_offer) or of [`set_remote_sdp`](Self::set_remote_sdp) creates an RTP
    /// termination on the gateway, which stays the same if the call moves to another circuit or is adopted.
    pub fn local_sdp(&self) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| core.want_rtp(call, None, waiter))
    }

    /// Takes the other leg's offer, the first or a later one, and gives the answer (RFC 3264). The gateway chooses
    /// among the offer's formats, a hold is honoured, and streams beside the audio are turned down. If the gateway
    /// refuses, the audio stays as it was.
    pub fn answer_offer(&self, offer: Sdp) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.send_to(offer, true)
    }

    /// Takes the other leg's answer to [`local_sdp`](Self::local_sdp): where to send RTP, and in which
    /// [direction](Sdp::direction). It gives the local description that results. With no offer before it, it is
    /// [`answer_offer`](Self::answer_offer).
    pub fn set_remote_sdp(&self, remote: Sdp) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.send_to(remote, false)
    }

    fn send_to(&self, given: Sdp, is_offer: bool) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        let remote = given.to_remote().map(|sdp| Remote { sdp, mode: given.opposite_direction(), is_offer });
        let local = self.wait_for(|core, call, waiter| match remote {
            Some(_) => core.want_rtp(call, remote, waiter),
            None => drop(waiter.send(Err(Error::NoMedia))),
        });
        async move { Ok(local.await?.answering(&given)) }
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

    /// Each state can be asked for once. False if it has been.
    fn advance(&self, state: CallState, work: impl FnOnce(&mut Core, CallKey) + Send + 'static) -> bool {
        let mut asked = self.asked.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let is_new = *asked < state && self.state() != CallState::Released;
        if is_new {
            *asked = state;
            self.insist(work);
        }
        is_new
    }

    /// For jobs of which a call has only a few, and that therefore need never be refused.
    fn insist(&self, work: impl FnOnce(&mut Core, CallKey) + Send + 'static) {
        let mailbox = self.mailbox.clone();
        self.gateway.handle().submit_always(move |engine| work(&mut engine.core, mailbox.key()));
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
        let (mailbox, own) = (self.mailbox.clone(), self.mailbox.clone());
        let result =
            self.gateway.handle().ask(move |engine, waiter| work(&mut engine.core, mailbox.key(), waiter));
        async move {
            result.await.map_err(|error| match error {
                Error::CallEnded { .. } => Error::CallEnded { release: own.lock().record.release },
                other => other,
            })
        }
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
