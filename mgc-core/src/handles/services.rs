//! What the application can do during a call.

use mgc_codec::digit_map::DigitMap;
use mgc_codec::message::{ContextId, Parameter, RequestedEvent};
use mgc_codec::package::{Bounded, Place, mgcinfo, nt, tdmc};
use mgc_codec::sdp::Sdp;

use super::call::Call;
use crate::calls::Own;
use crate::limits::MAX_CALL_ITEMS;
use crate::model::{Collected, Error, Media, Number, Played, Sound};

const TOO_MANY: Error =
    Error::not_possible("a call takes at most 32 events or properties of the application's");

/// Services during a call. Each leaves the metering, the answer supervision and the data block as they are. One that fails
/// leaves the call as it was.
impl Call {
    /// Plays to this call's party, in place of any other sound, and waits for the end. A tone with no
    /// [time](Sound::lasting) goes on until it is stopped.
    ///
    /// Before the answer, an incoming call gets [progress](Self::progress) first, and is not charged. An outgoing call
    /// must have finished its signalling, and a line must have answered.
    pub fn play<S: Into<Sound>>(
        &self,
        sound: S,
    ) -> impl Future<Output = Result<Played, Error>> + Send + use<S> {
        let sound = sound.into();
        self.leg().wait_for(|core, call, waiter| {
            let (sound, played) = core.playable(call, sound);
            core.with_calls(|calls, below| {
                calls.play(call, Some(sound), waiter, below);
                calls.mark_playing(call, played);
            })
        })
    }

    /// The id of its context on the gateway, for raw commands. `None` until the gateway has made one.
    pub fn context(&self) -> impl Future<Output = Result<Option<ContextId>, Error>> + Send + use<> {
        self.leg().ask(|calls, call, waiter, below| {
            waiter.send(Ok(calls.context(call).and_then(|it| below.contexts.id(it))))
        })
    }

    /// Stops what is being played.
    pub fn stop_playing(&self) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        let stopping = self.leg().ask(|calls, call, waiter, below| calls.play(call, None, waiter, below));
        async { stopping.await.map(drop) }
    }

    /// Collects keys by a digit map and its timers. The first key stops the prompt, and the wait for that key starts when
    /// the prompt ends. It can be used whenever [`play`](Self::play) can.
    pub fn collect(
        &self,
        map: DigitMap,
        prompt: Option<Sound>,
    ) -> impl Future<Output = Result<Collected, Error>> + Send + use<> {
        self.leg().wait_for(|core, call, waiter| {
            let prompt = prompt.map(|prompt| core.playable(call, prompt).0);
            core.with_calls(|calls, below| calls.collect(call, map, prompt, waiter, below))
        })
    }

    /// Sends DTMF to this call's party, after any keys that are still being sent, and waits until all have gone.
    pub fn send_keys(&self, keys: Number) -> impl Future<Output = Result<Played, Error>> + Send + use<> {
        self.leg().ask(move |calls, call, waiter, below| calls.send_keys(call, &keys, waiter, below))
    }

    /// Whether each key that the party presses comes as a [`Key`](crate::services::Key).
    pub fn report_keys(&self, reports: bool) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.change(move |own| own.reports_keys = reports)
    }

    /// The tones of fax machines and modems come as a [`DataTone`](crate::services::DataTone). It fails
    /// unless the gateway lists `ctyp` among its packages. [`bridge`](crate::bridge) does this by itself.
    pub fn report_data_tones(&self) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.leg().wait_for(|core, call, waiter| {
            let lack = Error::not_possible("the call has ended, or its gateway does not list ctyp");
            waiter.send(core.report_data_tones(call).then_some(()).ok_or(lack))
        })
    }

    /// A loss of quality of this many percent, up to 99, and a failure of the network come as a
    /// [`Quality`](crate::services::Quality). It fails if the call has no RTP.
    pub fn report_quality(&self, percent: u8) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.leg().ask(move |calls, call, waiter, below| match Bounded::new(percent.into()) {
            Some(threshold) => {
                let alert = nt::event::QualityAlert::new().threshold(threshold).build();
                calls.watch_rtp(call, vec![alert, nt::event::NetworkFailure::new().build()], waiter, below)
            }
            None => waiter.send(Err(Error::not_possible("a loss of quality is at most 99 percent"))),
        })
    }

    /// Has the call's line or circuit detect these events of any package, in place of those asked for here before. Each
    /// comes as a [`CallEvent::Special`](crate::CallEvent::Special) with its
    /// [`ObservedEvent`](crate::message::ObservedEvent), and stops no signal. While the call is still signalling, this waits.
    pub fn watch(
        &self,
        mut events: Vec<RequestedEvent>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.leg().wait_for(|core, call, waiter| match core.check_events(&mut events) {
            Ok(()) if events.len() > MAX_CALL_ITEMS => waiter.send(Err(TOO_MANY)),
            Ok(()) => core
                .with_calls(|calls, below| calls.change_own(call, waiter, |own| own.events = events, below)),
            Err(error) => waiter.send(Err(error)),
        })
    }

    /// Sets properties of any package on the call's line or circuit. Those of LocalControl are kept until the call ends.
    pub fn set(
        &self,
        place: Place,
        properties: Vec<Parameter>,
    ) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.leg().ask(move |calls, call, waiter, below| match place {
            _ if properties.iter().any(|it| it.name == mgcinfo::property::DataBlock::NAME.as_str()) => waiter
                .send(Err(Error::not_possible("the data block is the controller's; use Call::set_data"))),
            _ if properties.len() + calls.count_properties(call, &properties) > MAX_CALL_ITEMS => {
                waiter.send(Err(TOO_MANY))
            }
            Place::LocalControl => calls.change_own(call, waiter, |own| own.set(properties), below),
            Place::TerminationState => calls.set_state(call, properties, waiter, below),
            _ => waiter.send(Err(Error::not_possible("a call has no properties of a context"))),
        })
    }

    /// Turns the echo canceller of the call's line or circuit on or off (`tdmc/ec`).
    pub fn cancel_echo(&self, cancels: bool) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.change(move |own| own.set(vec![tdmc::property::EchoCancellation::set(cancels)]))
    }

    /// Puts this call's party on hold, or takes it off. On hold it stays connected, but hears only what is
    /// [played](Self::play), and is heard by nobody.
    pub fn hold(&self, holds: bool) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.change(move |own| own.is_muted = holds)
    }

    /// Undoes [`connect`](crate::connect), or takes the call out of a three-way call. It loses any RTP termination. Its
    /// party hears nobody, and nobody is released.
    pub fn disconnect(&self) -> impl Future<Output = Result<(), Error>> + Send + use<> {
        self.leg().ask(|calls, call, waiter, below| calls.disconnect(call, waiter, below))
    }

    /// A new offer for an RTP peer of the application's own, such as a SIP leg. The call sends no RTP until it has the
    /// [answer](Self::set_remote_sdp), so if the peer refuses, offer something else. Between two calls, use
    /// [`set_media`](crate::services::set_media).
    pub fn offer(&self, media: Media) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.leg().offer(media)
    }

    fn change<F>(&self, change: F) -> impl Future<Output = Result<(), Error>> + Send + use<F>
    where
        F: FnOnce(&mut Own) + Send + 'static,
    {
        self.leg().ask(|calls, call, waiter, below| calls.change_own(call, waiter, change, below))
    }
}
