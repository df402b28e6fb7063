//! The application's hold on a call.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::task::{Context, Poll, ready};

use mgc_codec::message::TerminationId;
use mgc_codec::sdp::Sdp;
use uuid::Uuid;

use super::gateway::Gateway;
use super::history::History;
use super::leg::Leg;
use super::queue::Job;
use crate::calls::{Connection, Mailbox};
use crate::engine::Core;
use crate::model::{
    Address, CallEvent, CallRecord, CallState, Cause, Charging, Direction, Error, Key, Keypad, Number,
    Release, Request, Special, Supervision, Waiter,
};

/// One call on one line or circuit. Dropping it releases the call.
///
/// Methods that are not `async` hand their work to the controller and return; if the gateway then fails to
/// do it, the call is released. Those that move a call on cannot fail, and do nothing on a call that has ended
/// or is of the wrong direction. The others fail on a call that has ended, and if the controller is overloaded or has
/// stopped. Methods that return a future start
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
    leg: Leg,
    id: Uuid,
    direction: Direction,
    /// Boxed, since a future holds a copy of a call for each function that the call has been moved through.
    address: Box<Address>,
    /// The furthest state that the application has asked for. Asking again sends nothing.
    asked: AtomicU8,
    has_accepted: AtomicBool,
    has_progressed: AtomicBool,
    pub(super) history: History,
}

impl Call {
    pub(super) fn new(gateway: Gateway, mailbox: Arc<Mailbox>) -> Self {
        let contents = mailbox.lock();
        let CallRecord { id, direction, charging, adopted_at, .. } = contents.record;
        // An adopted call has no events for how far it had come.
        let history = if adopted_at.is_some() {
            History::adopted(contents.state, charging)
        } else {
            History::default()
        };
        let (address, asked) =
            (contents.record.address.clone().into(), AtomicU8::new(CallState::SettingUp as u8));
        drop(contents);
        Self {
            leg: Leg { gateway, mailbox },
            id,
            direction,
            address,
            asked,
            has_accepted: false.into(),
            has_progressed: false.into(),
            history,
        }
    }

    pub(super) fn mailbox(&self) -> &Arc<Mailbox> {
        &self.leg.mailbox
    }

    pub(super) fn leg(&self) -> &Leg {
        &self.leg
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
        &self.leg.gateway
    }

    /// The line or circuit; `None` until an outgoing call has been given one.
    pub fn termination(&self) -> Option<TerminationId> {
        self.leg.mailbox.lock().record.termination.clone()
    }

    /// How far the call has come. This can be ahead of the events that have been read.
    pub fn state(&self) -> CallState {
        self.leg.mailbox.lock().state
    }

    /// The record so far. [`finished`](Self::finished) gives the final one.
    pub fn record(&self) -> CallRecord {
        self.leg.mailbox.lock().record.clone()
    }

    /// The next event. `None` follows [`CallEvent::Released`], or comes alone if the controller has stopped
    /// and left the call up. It is safe to cancel.
    pub async fn next_event(&mut self) -> Option<CallEvent> {
        poll_fn(|context| self.poll_event(context)).await
    }

    pub(super) fn poll_event(&mut self, context: &Context<'_>) -> Poll<Option<CallEvent>> {
        let event = ready!(self.leg.mailbox.poll_event(context));
        match &event {
            Some(CallEvent::Digits(more)) => {
                if let Ok(called) = self.address.called().followed_by(more) {
                    *self.address = std::mem::take(&mut *self.address).with_called(called);
                }
            }
            Some(CallEvent::DigitsEnded) => *self.address = self.leg.mailbox.lock().record.address.clone(),
            Some(event) => self.history.note(event),
            None => {}
        }
        Poll::Ready(event)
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
            self.insist(Request::Accept(charging));
        }
    }

    /// Tells the caller of an incoming call that the called party is being rung: it plays ringback tone.
    pub fn alert(&self) {
        // Tones can take turns without end, so under overload only the first of each is sure to be played.
        if self.advance(CallState::Alerting) {
            self.insist(Request::Alert);
        } else if self.has_progressed.load(Ordering::Relaxed) {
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
            self.insist(Request::Progress);
        }
    }

    /// Lets the caller of an incoming call speak and hear, without an answer signal and without a charge.
    pub fn cut_through(&self) {
        if self.advance(CallState::CutThrough) {
            self.insist(Request::CutThrough);
        }
    }

    /// Answers an incoming call. Charging starts here.
    pub fn answer(&self) {
        if self.advance(CallState::Answered) {
            self.insist(Request::Answer);
        }
    }

    /// Ends the call. The cause picks the tone or signal that the far end gets.
    pub fn release(&self, cause: Cause) {
        if self.advance(CallState::Released) {
            self.leg.gateway.handle().insist(Job::Release(self.leg.mailbox.clone(), cause));
        }
    }

    /// Supplies more of the called number, on an outgoing call whose address was not complete. Once any call has
    /// been answered, they are [sent as keys](Self::send_keys). Otherwise it fails.
    pub fn send_digits(&self, digits: Number) -> Result<(), Error> {
        self.submit(Request::Digits(digits))
    }

    /// Says that the called number of an outgoing call is now complete.
    pub fn end_digits(&self) -> Result<(), Error> {
        self.ask(Request::DigitsEnded)
    }

    /// Sends a signal to the line or the far end during the call.
    pub fn supervise(&self, signal: Supervision) -> Result<(), Error> {
        self.submit(Request::Supervision(signal))
    }

    /// Sends something that only some kinds of line or trunk have, and fails on the others. A
    /// [`Key`](crate::services::Key) can be sent on any call that has been answered.
    pub fn send_special(&self, special: impl Into<Special>) -> Result<(), Error> {
        self.submit(Request::Special(special.into()))
    }

    /// Says which call is this one's other leg, so that recovery keeps or releases them together. Say it on
    /// both; [`connect`](crate::connect) does. With `None`, or a call of another controller, the call is recovered by itself.
    pub fn set_peer(&self, peer: Option<&Call>) -> Result<(), Error> {
        let peer = peer
            .filter(|peer| peer.leg.gateway.handle() == self.leg.gateway.handle())
            .map(|peer| peer.leg.mailbox.clone());
        let own = self.leg.mailbox.clone();
        let set = move |core: &mut Core| {
            core.with_calls(|calls, below| {
                calls.set_peer(own.key(), peer.map(|peer| peer.key()), below.ports)
            })
        };
        self.leg.gateway.handle().submit(Job::other(|host| set(host.core())))
    }

    /// Has the gateway keep octets of the application's own with the call, such as a SIP dialog's key or what
    /// a bill needs. An adopted call has them in its [record](CallRecord::data). There is room for some 60, and
    /// for fewer beside long termination ids. Without recovery, or on a gateway that lacks H.248.45, only the record
    /// has them, and that is no error.
    pub fn set_data(&self, data: Vec<u8>) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.leg.wait_for(|core, call, waiter| {
            waiter.send(core.with_calls(|calls, below| calls.set_data(call, data, below.ports)))
        })
    }

    /// Whether it was taken over from an earlier controller.
    pub fn is_adopted(&self) -> bool {
        self.leg.mailbox.lock().record.adopted_at.is_some()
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
        let mailbox = self.leg.mailbox.clone();
        self.leg.wait_for(move |_, _, waiter| {
            let termination = mailbox.lock().record.termination.clone();
            waiter.send(termination.ok_or(Error::CALL_ENDED));
        })
    }

    /// Where the call receives RTP: an offer for the other leg. The first use of this, of
    /// [`answer_offer`](Self::answer_offer) or of [`set_remote_sdp`](Self::set_remote_sdp) creates an RTP
    /// termination on the gateway, which stays the same if the call moves to another circuit or is adopted.
    pub fn local_sdp(&self) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.leg.local_sdp()
    }

    /// Takes the other leg's offer, the first or a later one, and gives the answer (RFC 3264). The gateway chooses
    /// among the offer's formats, a hold is honoured, and streams beside the audio are turned down. If the gateway
    /// refuses, the audio stays as it was.
    pub fn answer_offer(&self, offer: Sdp) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.leg.send_to(offer, true)
    }

    /// Takes the other leg's answer to [`local_sdp`](Self::local_sdp): where to send RTP, and in which
    /// [direction](Sdp::direction). It gives the local description that results. With no offer before it, it is
    /// [`answer_offer`](Self::answer_offer).
    pub fn set_remote_sdp(&self, remote: Sdp) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.leg.send_to(remote, false)
    }

    /// Puts this call and another on the same gateway into one context, with no RTP between them.
    /// If both already had a context, this call leaves its own, and loses any RTP termination.
    pub fn join(&self, other: &Call) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let (same_gateway, other) = (self.leg.gateway == other.leg.gateway, other.leg.mailbox.clone());
        self.leg.wait_for(move |core, call, waiter| {
            if same_gateway {
                core.with_calls(|calls, below| {
                    if let Err(error) = calls.can_connect(call).and(calls.can_connect(other.key())) {
                        return waiter.send(Err(error));
                    }
                    calls.part(call, Some(other.key()), below);
                    calls.connect([call, other.key()], Connection::Context, waiter, below)
                });
            } else {
                waiter.send(Err(Error::DifferentGateways));
            }
        })
    }

    /// Waits for the call to end, and reads no event. `None` if the controller has stopped and left the call
    /// up. It is safe to cancel.
    pub async fn released(&self) -> Option<Release> {
        poll_fn(|context| self.leg.mailbox.poll_release(context)).await
    }

    /// Waits for the call to end and for the gateway's statistics, and gives the record. It does not end
    /// the call, and is safe to cancel.
    pub async fn finished(&mut self) -> CallRecord {
        poll_fn(|context| self.leg.mailbox.poll_final(context)).await;
        self.record()
    }

    /// Each state can be asked for once. False if it has been.
    fn advance(&self, state: CallState) -> bool {
        self.asked.fetch_max(state as u8, Ordering::Relaxed) < state as u8
            && self.state() != CallState::Released
    }

    /// For requests of which a call has only a few, and that therefore need never be refused.
    fn insist(&self, request: Request) {
        self.leg.gateway.handle().insist(Job::Request(self.leg.mailbox.clone(), request));
    }

    pub(super) fn ask(&self, request: Request) -> Result<(), Error> {
        self.leg.gateway.handle().submit(Job::Request(self.leg.mailbox.clone(), request))
    }

    /// Whether its line or trunk can do anything with a request.
    pub(super) fn takes(&self, request: &Request) -> bool {
        let contents = self.leg.mailbox.lock();
        match request {
            Request::Special(special) => (contents.takes)(special),
            Request::Digits(_) => {
                self.direction == Direction::Outgoing && !contents.record.address.is_complete()
            }
            _ => true,
        }
    }

    /// For what the application asks by name. What would come to nothing is an error.
    fn submit(&self, request: Request) -> Result<(), Error> {
        let (state, release) = (self.state(), self.leg.mailbox.lock().record.release);
        let keys = match &request {
            _ if release.is_some() => return Err(Error::CallEnded { release }),
            Request::Digits(digits) if digits.is_international() => {
                return Err(Error::not_possible("a + cannot be sent"));
            }
            Request::Special(special) if special.get::<Key>().is_some() => special
                .get()
                .filter(|Key(key)| Keypad::signal(*key).is_some())
                .and_then(|Key(key)| key.to_string().parse().ok()),
            Request::Digits(digits) if state >= CallState::CutThrough => Some(digits.clone()),
            _ if self.takes(&request) => return self.ask(request),
            Request::Digits(_) => {
                return Err(Error::not_possible("the call takes no more digits before its answer"));
            }
            _ => None,
        };
        let (keys, mailbox) = (
            keys.ok_or(Error::not_possible("its line or trunk cannot send that"))?,
            self.leg.mailbox.clone(),
        );
        if state < CallState::CutThrough {
            return Err(Error::not_possible("a key cannot be sent before the answer; use Call::send_keys"));
        }
        let send = move |core: &mut Core| {
            core.with_calls(|calls, below| calls.send_keys(mailbox.key(), &keys, Waiter::nobody(), below))
        };
        self.leg.gateway.handle().submit(Job::other(move |host| send(host.core())))
    }

    /// It is no longer released with its peer.
    pub(super) fn leave_bridge(&self) {
        drop(self.leg.insist::<(), _>(|calls, call, _, below| calls.leave_bridge(call, below)));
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
            .field("gateway", &self.leg.gateway.name())
            .field("termination", &self.termination())
            .field("state", &self.state())
            .finish()
    }
}
