//! Well-formed descriptors.

use mgc_codec::message::*;
use mgc_codec::sdp::Sdp;

use super::{Generator, distinct};

const MODES: [Mode; 5] =
    [Mode::SendOnly, Mode::ReceiveOnly, Mode::SendReceive, Mode::Inactive, Mode::Loopback];
const STATES: [ServiceState; 3] = [ServiceState::Test, ServiceState::OutOfService, ServiceState::InService];

impl Generator<'_> {
    pub(super) fn request_descriptor(&mut self) -> Descriptor {
        match self.below(8) {
            6 => self.audit().into(),
            7 if self.version == 3 => Descriptor::Statistics(self.statistics()),
            _ => self.common_descriptor(),
        }
    }

    pub(super) fn result_descriptor(&mut self) -> Descriptor {
        use DescriptorKind::*;
        match self.below(9) {
            0 => Descriptor::Empty(self.pick(&[Mux, Modem, Media, DigitMap, ObservedEvents])),
            1 => Descriptor::Statistics(self.statistics()),
            2 => Descriptor::Packages(self.any(Self::package)),
            3 => self.observed_events().into(),
            4 => self.error().into(),
            _ => self.common_descriptor(),
        }
    }

    fn common_descriptor(&mut self) -> Descriptor {
        match self.below(10) {
            0 | 1 => self.signals().into(),
            2 | 3 => self.events(true).into(),
            4 | 5 => self.media().into(),
            6 => {
                let name = self.maybe(Self::name);
                let value = (name.is_none() || self.flag()).then(|| self.digit_map());
                DigitMapDescriptor { name, value }.into()
            }
            7 => Descriptor::EventBuffer(self.any(|g| {
                let mut event = EventSpec::new(g.item());
                (event.stream, event.parameters) = (g.rarely(Self::u16), g.parameters());
                event
            })),
            8 => {
                let types = self.some(|g| g.parse(&["V18", "v22b", "V90", "SynchISDN", "X+fax"]));
                Modem { types, properties: self.any(Self::property) }.into()
            }
            _ => {
                let kinds = ["H221", "V76", "x-mux1", "Nx64Kservice"];
                let kind = self.parse(&kinds[..if self.version == 1 { 3 } else { 4 }]);
                Mux { kind, terminations: self.some(Self::termination) }.into()
            }
        }
    }

    fn package(&mut self) -> PackageVersion {
        PackageVersion { name: self.name(), version: self.u16() }
    }

    fn statistics(&mut self) -> Vec<Statistic> {
        let statistics = self.any(|g| {
            let list = g.since(3, |g| ParameterValue::List(g.some(Self::value)));
            Statistic::new(g.item(), list.or_else(|| g.maybe(|g| g.value().into())))
        });
        distinct(statistics, |statistic| statistic.name.clone())
    }

    fn sdp(&mut self) -> Sdp {
        let lines =
            ["v=0", "c=IN IP4 $", "m=audio $ RTP/AVP 0", "s= ", "a=x:{}} \\} ;\"", "a=end\\", "i=café"];
        self.any(|g| g.pick(&lines)).join("\n").parse().unwrap()
    }

    fn media(&mut self) -> Media {
        let mut media = Media::default();
        media.state = self.maybe(|g| {
            let mut state = TerminationState::default();
            state.service_state = g.maybe(|g| g.pick(&STATES));
            state.buffer = g.maybe(|g| g.pick(&[BufferControl::Off, BufferControl::LockStep]));
            if state == TerminationState::default() || g.flag() {
                state.properties = g.some(Self::property);
            }
            state
        });
        if media.state.is_none() || self.flag() {
            let numbered = self.maybe(|g| g.some(|g| Stream::new(g.u16())));
            media.streams = numbered.unwrap_or_else(|| vec![Stream::default()]);
            media.streams.iter_mut().for_each(|stream| self.fill_stream(stream));
        }
        media
    }

    fn fill_stream(&mut self, stream: &mut Stream) {
        (stream.local, stream.remote) = (self.maybe(Self::sdp), self.maybe(Self::sdp));
        stream.statistics = self.since(3, Self::statistics);
        if stream.local.is_none() || self.flag() {
            let control = stream.control.insert(LocalControl::default());
            (control.reserve_value, control.reserve_group) = (self.maybe(Self::flag), self.maybe(Self::flag));
            control.properties = self.any(Self::property);
            control.mode = (control.properties.is_empty() || self.flag()).then(|| self.pick(&MODES));
        }
    }

    fn digit_map(&mut self) -> DigitMapValue {
        let body = self.pick(&["x", "S", "(0|00|[1-7]xxx|Fxxxxxxx|9011x.)", "(Z1|[a2-4K].L|0s)"]);
        let mut map = DigitMapValue::new(body).unwrap();
        let time = |g: &mut Self| g.byte() % 100;
        [map.start_timer, map.short_timer, map.long_timer] = [(); 3].map(|()| self.maybe(time));
        map.duration_timer = self.since(2, time);
        map
    }

    fn events(&mut self, outermost: bool) -> Events {
        if self.below(6) == 0 {
            return Events::default();
        }
        let mut events = Events::new(RequestId(self.u32()));
        events.events = self.some(|g| g.event(outermost));
        events
    }

    fn event(&mut self, outermost: bool) -> RequestedEvent {
        let name = self.rarely(|g| g.parse(&["al/*", "*/*"])).unwrap_or_else(|| self.item());
        let mut event = RequestedEvent::new(name);
        (event.stream, event.parameters) = (self.rarely(Self::u16), self.parameters());
        event.digit_map =
            self.rarely(|g| Box::new(if g.flag() { g.digit_map().into() } else { g.name().into() }));
        event.embed = self.rarely(|g| g.embed(outermost));
        event.keep_active = event.embed.as_ref().is_none_or(|embed| embed.signals.is_none()) && self.flag();
        event.notify = self.since(3, |g| match g.below(3) {
            0 => NotifyBehaviour::Immediate,
            1 => NotifyBehaviour::Never,
            _ => NotifyBehaviour::Regulated(g.maybe(|g| g.embed(outermost))),
        });
        event.reset_events = self.version == 3 && self.flag();
        event
    }

    fn embed(&mut self, may_detect: bool) -> Box<Embed> {
        let events = (may_detect && self.flag()).then(|| self.events(false));
        Box::new(Embed { signals: (events.is_none() || self.flag()).then(|| self.signals()), events })
    }

    pub(super) fn observed_events(&mut self) -> ObservedEvents {
        let events = self.some(|g| {
            let mut event = ObservedEvent::new(g.item());
            event.timestamp = g.maybe(Self::timestamp);
            (event.stream, event.parameters) = (g.rarely(Self::u16), g.parameters());
            event
        });
        ObservedEvents::new(RequestId(self.u32()), events)
    }

    fn signals(&mut self) -> Signals {
        let mut signals = Signals::default();
        signals.requests = self.any(|g| {
            let list = g.rarely(|g| SignalList { id: g.u16(), signals: g.some(Self::signal) });
            list.map_or_else(|| g.signal().into(), SignalRequest::List)
        });
        signals
    }

    fn signal(&mut self) -> Signal {
        use Completion::*;
        use SignalDirection::*;
        let mut signal = Signal::new(self.item());
        (signal.stream, signal.parameters) = (self.rarely(Self::u16), self.parameters());
        signal.signal_type =
            self.maybe(|g| g.pick(&[SignalType::OnOff, SignalType::TimeOut, SignalType::Brief]));
        (signal.duration, signal.keep_active) = (self.maybe(Self::u16), self.flag());
        let endings = [TimeOut, InterruptedByEvent, InterruptedBySignals, OtherReason, Iteration];
        signal.notify_completion = self.any(|g| g.pick_of_version(4, &endings));
        signal.direction = self.since(3, |g| g.pick(&[Internal, External, Both]));
        signal.request_id = self.since(3, |g| RequestId(g.u32()));
        signal.intersignal_delay = self.since(3, Self::u16);
        signal
    }

    pub(super) fn audit(&mut self) -> Audit {
        distinct(self.any(Self::audit_item), Clone::clone).into_iter().fold(Audit::default(), Audit::with)
    }

    fn audit_item(&mut self) -> AuditItem {
        use DescriptorKind::*;
        match if self.version == 1 { 0 } else { self.below(10) } {
            1 | 2 => AuditItem::Media(self.audit_media()),
            3 => {
                let request_id = (self.version == 2 || self.flag()).then(|| RequestId(self.u32()));
                AuditItem::Event { request_id, name: self.item() }
            }
            4 => {
                let stream = self.maybe(Self::u16);
                let parameter = self.maybe(Self::name).filter(|_| stream.is_none());
                AuditItem::BufferedEvent { name: self.item(), stream, parameter }
            }
            5 => {
                let list = self.maybe(Self::u16);
                let named = list.is_none() || self.version == 2 || self.flag();
                AuditItem::Signal { list, signal: named.then(|| Box::new(Signal::new(self.item()))) }
            }
            6 => AuditItem::DigitMap(self.name()),
            7 => AuditItem::Statistic(self.item()),
            8 => AuditItem::Package(self.package()),
            _ => AuditItem::Descriptor(self.pick(&[
                Mux,
                Modem,
                Media,
                Events,
                Signals,
                DigitMap,
                Statistics,
                ObservedEvents,
                Packages,
                EventBuffer,
            ])),
        }
    }

    fn select<T: Copy>(&mut self, values: &[T]) -> Select<T> {
        let value = self.pick(values);
        self.pick_of_version(1, &[Select::Any, Select::Equal(value), Select::NotEqual(value)])
    }

    fn audit_property(&mut self) -> PropertyAudit {
        PropertyAudit { name: self.item(), select: self.since(3, Self::parameter_value) }
    }

    fn audit_media(&mut self) -> Box<AuditMedia> {
        let mut media = Box::<AuditMedia>::default();
        match self.below(6) {
            0 => media.service_state = Some(self.select(&STATES)),
            1 => media.buffer = true,
            2 => media.state_properties.push(self.audit_property()),
            _ => media.streams.push(self.audit_stream()),
        }
        media
    }

    fn audit_stream(&mut self) -> AuditStream {
        let mut stream = AuditStream::default();
        stream.id = self.maybe(Self::u16);
        match self.below(if self.version == 3 { 7 } else { 4 }) {
            0 => stream.mode = Some(self.select(&MODES)),
            1 => stream.reserve_value = true,
            2 => stream.reserve_group = true,
            3 => stream.properties.push(self.audit_property()),
            4 => stream.local = Some(self.sdp()),
            5 => stream.remote = Some(self.sdp()),
            _ => stream.statistic = Some(self.item()),
        }
        stream
    }

    pub(super) fn service_result(&mut self) -> ServiceChange {
        let mut change = ServiceChange::default();
        match self.below(4) {
            1 => change.address = Some(ServiceAddress::Port(self.u16())),
            2 => change.address = Some(ServiceAddress::Mid(self.mid())),
            3 => change.mgc_id = Some(self.mid()),
            _ => {}
        }
        change.profile = self.maybe(|g| ProfileName { name: g.name(), version: g.byte() % 100 });
        change.timestamp = self.maybe(Self::timestamp);
        change.version = (change.profile.is_none() || self.flag()).then(|| Version(self.byte() % 100));
        change
    }

    pub(super) fn service_request(&mut self) -> ServiceChange {
        use Method::*;
        let mut change = self.service_result();
        let extension = Extension(Name::from_static("X-boot"));
        change.method =
            Some(self.pick(&[Failover, Forced, Graceful, Restart, Disconnected, HandOff, extension]));
        change.reason = Some(self.parse::<Text>(&["901", "905 Taken out of service"]).into());
        change.delay = self.maybe(Self::u32);
        change.incomplete = self.version == 3 && self.flag();
        change.info = self.since(2, |g| g.audit().items).unwrap_or_default();
        change.extensions =
            self.any(|g| Parameter::new(g.parse::<Name>(&["X-a", "x+B12345"]), g.parameter_value()));
        change
    }
}
