//! What passes between the core and the machines that run lines and trunks.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use super::{Adoption, CallKey, Core, PortKey};
use crate::digit_map::DigitMap;
use crate::message::{
    Audit, Command, DigitMapDescriptor, ErrorCode, ErrorDescriptor, Events, Name, ObservedEvent, Parameter,
    RequestedEvent, Signal, SignalRequest,
};
use crate::package::cg;
use crate::{Activity, Cause, Charging, Number, Special, Supervision};

/// Runs a group of terminations. It says what it wants through [`Core`], which alone sends commands.
pub trait Machine: Any + Send {
    /// Something has happened on one of its terminations.
    fn handle(&mut self, core: &mut Core, port: PortKey, input: Input);

    /// What its terminations are.
    fn kind(&self) -> Kind;

    /// What one of them is doing.
    fn activity(&self, core: &Core, port: PortKey) -> Activity;
}

/// How an audit can tell whether the far end of a termination has hung up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// By the events of `al`.
    Line,
    /// Only by what it has reported.
    StimulusLine,
    /// By `bcas/fels`, or the events of `bcas`.
    Trunk,
}

/// The terminations of one machine, in the order in which they were attached.
#[derive(Clone, Copy, Debug)]
pub struct Ports {
    pub(super) first: u32,
    pub(super) count: u32,
}

impl Ports {
    /// How many there are.
    pub fn count(self) -> usize {
        self.count as usize
    }

    /// The termination at this place.
    pub fn key(self, index: usize) -> PortKey {
        PortKey(self.first + index as u32)
    }

    /// The place of one of these terminations.
    pub fn index(self, port: PortKey) -> usize {
        (port.0 - self.first) as usize
    }

    /// Whether the termination is one of these.
    pub fn contains(self, port: PortKey) -> bool {
        (self.first..self.first + self.count).contains(&port.0)
    }
}

/// A machine's name for a [`Step`], by which it learns the outcome.
pub type Tag = u8;

/// One of a termination's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerSlot {
    /// Guards the present state.
    State,
    /// Free for the machine's use.
    Second,
    /// Free for the machine's use.
    Third,
    /// Free for the machine's use.
    Fourth,
}

/// Something that happened on a termination.
#[derive(Debug)]
pub enum Input {
    /// It can be used, and nothing is known of its state. Say [`Core::settled`] once that is known.
    Up,
    /// In place of `Up`: it has these calls, which an earlier controller has left.
    Adopt(Vec<Adoption>),
    /// It cannot be used. End or move its calls; the core then forgets all that was wanted of it.
    Down,
    /// [`Core::accepts_calls`] has changed.
    Availability,
    /// The gateway reported an event.
    Report(Report),
    /// A timer ran out.
    Timer(TimerSlot),
    /// The application asks something of a call.
    Request(CallKey, Request),
    /// A call was ended by the application or by the core, and has already left the termination.
    Ended(CallKey, Cause),
    /// The step with this tag was carried out; with the result if it was an audit.
    Done(Tag, Option<Box<Command>>),
    /// The gateway refused a command. Its step, and the held signals that it would have started, are
    /// dropped; its events will be sent again. Repeated refusals take the termination [down](Self::Down).
    Refused(Option<Tag>, ErrorDescriptor),
    /// The gateway has started the held signal in this slot.
    Started(u8),
    /// It has refused to, and the signal is dropped. If that is because it [lacks](is_unsupported) the signal,
    /// all else goes on; otherwise [`Refused`](Self::Refused) follows.
    Unplayed(u8, ErrorCode),
    /// A command got no reply, and may or may not have run. Its step is not repeated.
    Uncertain(Option<Tag>),
}

/// What the application can ask of a call.
#[derive(Clone, Debug)]
pub enum Request {
    /// Tell the caller that the called party is free.
    Accept(Charging),
    /// Give the caller ringback.
    Alert,
    /// Let the caller hear the other leg.
    Progress,
    /// Let speech pass both ways, without an answer.
    CutThrough,
    /// Pass on a supervisory signal.
    Supervision(Supervision),
    /// Answer.
    Answer,
    /// More of the called number.
    Digits(Number),
    /// No more of the called number.
    DigitsEnded,
    /// Something of a type that the machine may or may not know.
    Special(Special),
}

/// An observed event, named under the package that defines it.
#[derive(Debug)]
pub struct Report {
    /// The event.
    pub event: ObservedEvent,
    /// It was not asked for by an older descriptor. Digits that are not current are stale.
    pub current: bool,
    /// The embedded events of the present descriptor are now in force.
    pub embedded: bool,
    /// It was asked for by those embedded events.
    pub inner: bool,
    /// It is known to have been detected while the termination was in no context.
    pub outside: bool,
    /// Its place among the descriptors sent; `None` under a request id that was never issued.
    pub(super) rank: Option<u32>,
}

/// An Events descriptor without its request ids, which the core gives out. Clones share it.
#[derive(Clone, Debug)]
pub struct Watch(pub(super) Arc<WatchParts>);

#[derive(Debug)]
pub(super) struct WatchParts {
    pub(super) events: Vec<RequestedEvent>,
    pub(super) digit_map: Option<DigitMapDescriptor>,
}

impl Watch {
    /// The name by which events refer to the map of [`with_map`](Self::with_map).
    pub const MAP: Name = Name::from_static("dialplan");

    /// These events.
    pub fn new(events: Vec<RequestedEvent>) -> Self {
        Self(Arc::new(WatchParts { events, digit_map: None }))
    }

    /// These events, and a digit map that the same command defines under the name [`MAP`](Self::MAP).
    pub fn with_map(events: Vec<RequestedEvent>, map: &DigitMap) -> Self {
        let digit_map = Some(DigitMapDescriptor { name: Some(Self::MAP), value: Some(map.value().clone()) });
        Self(Arc::new(WatchParts { events, digit_map }))
    }

    /// Events to embed in one of a watch's own.
    pub fn embedded(events: Vec<RequestedEvent>) -> Events {
        let mut embedded = Events::default();
        embedded.events = events;
        embedded
    }
}

/// Something to be done once and in order, in a command of its own. Clones share what it does, so that a step
/// which waits on each of a million terminations is cheap.
#[derive(Clone, Debug, Default)]
pub struct Step {
    deed: Option<Arc<Deed>>,
    pub(super) tag: Option<Tag>,
    pub(super) lasts: Option<Duration>,
}

#[derive(Clone, Debug, Default)]
struct Deed {
    signal: Option<SignalRequest>,
    properties: Vec<Parameter>,
    audit: Option<Audit>,
}

impl Step {
    /// Plays a signal or a list. Any later Signals descriptor cuts it short.
    pub fn play(signal: impl Into<SignalRequest>) -> Self {
        Self::doing(Deed { signal: Some(signal.into()), ..Deed::default() })
    }

    /// Reads from the termination, after every change that is already wanted.
    pub fn audit(audit: Audit) -> Self {
        Self::doing(Deed { audit: Some(audit), ..Deed::default() })
    }

    fn doing(deed: Deed) -> Self {
        Self { deed: Some(Arc::new(deed)), ..Self::default() }
    }

    pub(super) fn signal(&self) -> Option<&SignalRequest> {
        self.deed.as_ref()?.signal.as_ref()
    }

    pub(super) fn properties(&self) -> &[Parameter] {
        self.deed.as_ref().map_or(&[], |deed| &deed.properties)
    }

    pub(super) fn audited(&self) -> Option<&Audit> {
        self.deed.as_ref()?.audit.as_ref()
    }

    /// Also sets these TerminationState properties.
    #[must_use]
    pub fn setting(mut self, properties: Vec<Parameter>) -> Self {
        if properties != self.properties() {
            Arc::make_mut(self.deed.get_or_insert_default()).properties = properties;
        }
        self
    }

    /// Keeps later steps and signals back for this long after the reply, so that none cuts this one short.
    #[must_use]
    pub fn lasting(mut self, time: Duration) -> Self {
        self.lasts = Some(time);
        self
    }

    /// Asks to be told of the outcome.
    #[must_use]
    pub fn tagged(mut self, tag: Tag) -> Self {
        self.tag = Some(tag);
        self
    }
}

impl Core {
    /// Whether the termination's gateway takes this form, as far as is known.
    pub fn takes(&self, port: PortKey, form: crate::dialect::Form) -> bool {
        self.form_is_allowed(self.ports[port].gateway, form)
    }

    /// The same for a form that is the same on all of a gateway, such as a wildcard.
    pub fn gateway_takes(&self, gateway: &crate::Gateway, form: crate::dialect::Form) -> bool {
        self.form_is_allowed(gateway.key(), form)
    }

    /// Notes that the gateway has refused or ignored such a form, and that its substitute has worked.
    pub fn found_lacking(&mut self, gateway: &crate::Gateway, form: crate::dialect::Form) {
        self.gateways[gateway.key()].lacking.push(form);
    }

    fn form_is_allowed(&self, gateway: super::GatewayKey, form: crate::dialect::Form) -> bool {
        let (gateway, profile) = (&self.gateways[gateway], self.gateways[gateway].profile());
        profile.dialect == crate::Dialect::Learn
            && !gateway.lacking.contains(&form)
            && !profile.lacks.iter().any(|name| name == form.name())
    }
}

/// The tone that tells a listener why a call has ended.
pub fn tone_for(cause: Cause) -> Signal {
    match cause.0 {
        1..=5 | 22 | 27 | 28 => cg::signal::SpecialInformation::new().into(),
        6..=31 => cg::signal::Busy::new().into(),
        _ => cg::signal::Congestion::new().into(),
    }
}

/// Whether a refusal says that the gateway lacks something, so that asking again is of no use.
pub fn is_unsupported(code: ErrorCode) -> bool {
    Cause::from(code) == Cause::SERVICE_NOT_IMPLEMENTED
}

/// Whether a refusal says that a termination is not in the context named. Which of these a gateway says depends on
/// its vendor.
pub fn is_not_there(code: ErrorCode) -> bool {
    matches!(code.0, 411 | 430 | 431 | 435)
}
