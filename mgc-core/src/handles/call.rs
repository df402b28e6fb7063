//! The application's hold on a call.

use std::fmt;
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};

use mgc_codec::message::TerminationId;
use mgc_codec::sdp::Sdp;
use uuid::Uuid;

use super::gateway::Gateway;
use super::history::History;
use super::queue::Job;
use crate::calls::{Connection, Mailbox};
use crate::contexts::Remote;
use crate::engine::Core;
use crate::model::{
    Address, CallEvent, CallKey, CallRecord, CallState, Cause, Charging, Direction, Error, Number, Release,
    Request, Special, Supervision, Waiter,
};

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
            gateway,
            mailbox,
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
        &self.mailbox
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
            self.gateway.handle().insist(Job::Release(self.mailbox.clone(), cause));
        }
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
    /// both; [`connect`](crate::connect) does. With `None`, or a call of another controller, the call is recovered by itself.
    pub fn set_peer(&self, peer: Option<&Call>) -> Result<(), Error> {
        let peer = peer
            .filter(|peer| peer.gateway.handle() == self.gateway.handle())
            .map(|peer| peer.mailbox.clone());
        let own = self.mailbox.clone();
        let set = move |core: &mut Core| {
            core.with_calls(|calls, below| {
                calls.set_peer(own.key(), peer.map(|peer| peer.key()), below.ports)
            })
        };
        self.gateway.handle().submit(Job::other(|host| set(host.core())))
    }

    /// Has the gateway keep octets of the application's own with the call, such as a SIP dialog's key or what
    /// a bill needs. An adopted call has them in its [record](CallRecord::data). There is room for some 60, and
    /// for fewer beside long termination ids. Without recovery, or on a gateway that lacks H.248.45, only the record
    /// has them, and that is no error.
    pub fn set_data(&self, data: Vec<u8>) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| {
            waiter.send(core.with_calls(|calls, below| calls.set_data(call, data, below.ports)))
        })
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
            waiter.send(termination.ok_or(Error::CALL_ENDED));
        })
    }

    /// Where the call receives RTP: an offer for the other leg. The first use of this, of
    /// [`answer_offer`](Self::answer_offer) or of [`set_remote_sdp`](Self::set_remote_sdp) creates an RTP
    /// termination on the gateway, which stays the same if the call moves to another circuit or is adopted.
    pub fn local_sdp(&self) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.wait_for(|core, call, waiter| {
            core.with_calls(|calls, below| calls.want_rtp(call, None, waiter, below))
        })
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
        let remote = given.clone().into_one_stream().map(|sdp| Remote {
            sdp,
            mode: given.opposite_direction(),
            is_offer,
        });
        let local = self.wait_for(|core, call, waiter| match remote {
            Some(_) => core.with_calls(|calls, below| calls.want_rtp(call, remote, waiter, below)),
            None => waiter.send(Err(Error::NoMedia)),
        });
        async move { Ok(local.await?.answering(&given)) }
    }

    /// Puts this call and another on the same gateway into one context, with no RTP between them.
    /// If both already had a context, this call leaves its own, and loses any RTP termination.
    pub fn join(&self, other: &Call) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let (same_gateway, other) = (self.gateway == other.gateway, other.mailbox.clone());
        self.wait_for(move |core, call, waiter| {
            if same_gateway {
                core.with_calls(|calls, below| {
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
        poll_fn(|context| self.mailbox.poll_release(context)).await
    }

    /// Waits for the call to end and for the gateway's statistics, and gives the record. It does not end
    /// the call, and is safe to cancel.
    pub async fn finished(&mut self) -> CallRecord {
        poll_fn(|context| self.mailbox.poll_final(context)).await;
        self.record()
    }

    /// Each state can be asked for once. False if it has been.
    fn advance(&self, state: CallState) -> bool {
        self.asked.fetch_max(state as u8, Ordering::Relaxed) < state as u8
            && self.state() != CallState::Released
    }

    /// For requests of which a call has only a few, and that therefore need never be refused.
    fn insist(&self, request: Request) {
        self.gateway.handle().insist(Job::Request(self.mailbox.clone(), request));
    }

    fn ask(&self, request: Request) -> Result<(), Error> {
        self.gateway.handle().submit(Job::Request(self.mailbox.clone(), request))
    }

    pub(super) fn wait_for<T: Send + 'static, F>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        F: FnOnce(&mut Core, CallKey, Waiter<T>) + Send + 'static,
    {
        let (mailbox, own) = (self.mailbox.clone(), self.mailbox.clone());
        let result = self.gateway.handle().ask(move |host, waiter| work(host.core(), mailbox.key(), waiter));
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
