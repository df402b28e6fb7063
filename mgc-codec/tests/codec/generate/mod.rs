//! Well-formed messages of versions 1 to 3, built from a string of choices.
//!
//! Every choice is 0 once the string has run out, and 0 always picks the simplest thing. So a shorter string
//! gives a smaller message, and a failing case shrinks well.

mod descriptors;

use std::fmt::Debug;
use std::net::IpAddr;
use std::str::FromStr;

use mgc_codec::message::*;

pub(crate) fn message(choices: &[u8]) -> Message {
    let mut g = Generator { choices: choices.iter(), version: 1 };
    g.version += g.below(3) as u8;
    let (version, mid) = (Version(g.version), g.mid());
    let mut message = match g.below(24) {
        23 => Message::error(version, mid, g.error()),
        _ => Message::new(version, mid, g.some(Generator::transaction)),
    };
    message.authentication = g.rarely(|g| {
        let data = (0..12 + g.below(21)).map(|_| g.byte()).collect();
        Box::new(Authentication { spi: g.u32(), sequence: g.u32(), data })
    });
    message
}

struct Generator<'a> {
    choices: std::slice::Iter<'a, u8>,
    version: u8,
}

/// Choices.
impl Generator<'_> {
    fn byte(&mut self) -> u8 {
        self.choices.next().copied().unwrap_or(0)
    }

    fn below(&mut self, bound: usize) -> usize {
        usize::from(self.byte()) % bound
    }

    fn flag(&mut self) -> bool {
        self.below(2) == 1
    }

    fn u32(&mut self) -> u32 {
        match self.below(4) {
            0 | 1 => self.byte().into(),
            2 => u32::from_le_bytes([self.byte(), self.byte(), self.byte(), self.byte()]),
            _ => self.pick(&[9, 10, 65_535, 999_999_999, 1_000_000_000, u32::MAX]),
        }
    }

    fn u16(&mut self) -> u16 {
        self.u32() as u16
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Picks from the first `older` items only, unless this is version 3.
    fn pick_of_version<T: Clone>(&mut self, older: usize, items: &[T]) -> T {
        self.pick(if self.version == 3 { items } else { &items[..older] })
    }

    fn parse<T: FromStr<Err: Debug>>(&mut self, texts: &[&str]) -> T {
        self.pick(texts).parse().unwrap()
    }

    fn maybe<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.flag().then(|| make(self))
    }

    fn rarely<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        (self.below(5) == 4).then(|| make(self))
    }

    fn since<T>(&mut self, version: u8, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.version >= version { self.maybe(make) } else { None }
    }

    /// One to three.
    fn some<T>(&mut self, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.pick(&[1, 1, 1, 2, 2, 3])).map(|_| make(self)).collect()
    }

    /// None to three.
    fn any<T>(&mut self, make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        self.maybe(|g| g.some(make)).unwrap_or_default()
    }
}

/// Drops the items whose key an earlier one has.
fn distinct<T, K: PartialEq>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if kept.iter().all(|other| key(other) != key(&item)) {
            kept.push(item);
        }
    }
    kept
}

/// Names and values. Many of them spell keywords.
impl Generator<'_> {
    fn name(&mut self) -> Name {
        self.parse(&[
            "a",
            "Strict",
            "mIn_dur2",
            "CT",
            "BOTH",
            "KA",
            "Embed",
            "t",
            "NBIN",
            "a_name_of_over_24_characters",
        ])
    }

    fn item(&mut self) -> ItemName {
        self.parse(&["al/of", "DD/Ce", "MGCInfo/db", "ct/ct", "SL/ST", "Mode/x_1", "o/l", "tdmc/ec"])
    }

    fn termination(&mut self) -> TerminationId {
        self.parse(&["aln/1", "ROOT", "$", "*", "DS/1/*", "rtp/$", "*t_1@Gw-1.example", "Stream", "ER", "bw"])
    }

    fn text(&mut self) -> Text {
        self.parse(&["", "Two Words", "} ; {[,]} = #", "\\", " \t ", "MEGACO/1 <mg>"])
    }

    fn value(&mut self) -> Value {
        match self.below(3) {
            0 => self.u32().into(),
            1 => self.text().into(),
            _ => self.parse::<Name>(&["On", "-3", "0x1F", "BOTH", "$", "+-&!_/'?@^`~*$\\()%|."]).into(),
        }
    }

    fn parameter_value(&mut self) -> ParameterValue {
        match self.below(10) {
            4 => ParameterValue::Greater(self.value()),
            5 => ParameterValue::Less(self.value()),
            6 => ParameterValue::NotEqual(self.value()),
            7 => ParameterValue::Range(Box::new([self.value(), self.value()])),
            8 => ParameterValue::List(self.some(Self::value)),
            9 => ParameterValue::Alternatives(self.some(Self::value)),
            _ => self.value().into(),
        }
    }

    fn parameters(&mut self) -> Vec<Parameter> {
        distinct(self.any(|g| Parameter::new(g.name(), g.parameter_value())), |it| it.name.clone())
    }

    fn property(&mut self) -> Parameter {
        Parameter::new(self.item(), self.parameter_value())
    }

    fn timestamp(&mut self) -> Timestamp {
        Timestamp::from_digits(self.u32() % 100_000_000, self.u32() % 100_000_000).unwrap()
    }

    fn mid(&mut self) -> Mid {
        match self.below(5) {
            0 => Mid::Device(self.parse(&["mg1", "Gw/7@example.net", "Transaction", "MTP"])),
            1 => Mid::Ip(IpAddr::from(self.u32().to_be_bytes()), self.maybe(Self::u16)),
            2 => Mid::Ip(self.parse(&["::", "2001:db8::1", "::ffff:192.0.2.1"]), self.maybe(Self::u16)),
            3 => Mid::Domain(self.parse(&["mg", "MG-1.Example.net", "1"]), self.maybe(Self::u16)),
            _ => Mid::Mtp(self.parse(&["0A0b", "00c0FFEE"])),
        }
    }

    fn error(&mut self) -> ErrorDescriptor {
        let mut error = ErrorDescriptor::from(ErrorCode(self.u16() % 10_000));
        error.text = self.maybe(Self::text);
        error
    }
}

/// Transactions, actions and commands.
impl Generator<'_> {
    fn transaction(&mut self) -> Transaction {
        let id = self.u32();
        match self.below(12) {
            0..5 => Transaction::Request(Request::new(id, self.some(Self::request_action))),
            5 => Transaction::Pending(id),
            6 => Transaction::Ack(self.some(|g| {
                let first = g.u32();
                AckRange { first, last: first.saturating_add(g.below(3) as u32) }
            })),
            7 if self.version == 3 => Transaction::SegmentAck(SegmentAck { id, segment: self.segment() }),
            _ => {
                let mut reply = match self.rarely(Self::error) {
                    Some(error) => Reply::error(id, error),
                    None => Reply::new(id, self.some(Self::reply_action)),
                };
                (reply.ack_required, reply.segment) = (self.flag(), self.since(3, Self::segment));
                Transaction::Reply(reply)
            }
        }
    }

    fn segment(&mut self) -> Segment {
        Segment { number: self.u16(), last: self.flag() }
    }

    fn context(&mut self) -> ContextId {
        self.maybe(|g| ContextId(g.u32())).unwrap_or_else(|| self.pick(&[ContextId::NULL, ContextId::CHOOSE]))
    }

    fn action(&mut self) -> Action {
        let mut action = Action::new(self.context());
        action.properties = self.rarely(Self::context_properties).filter(|it| *it != Box::default());
        action
    }

    fn request_action(&mut self) -> Action {
        let mut action = self.action();
        action.audit = self.rarely(Self::context_audit).filter(|it| *it != Box::default());
        if action.properties.is_none() && action.audit.is_none() || self.flag() {
            action.commands = self.some(Self::request);
        }
        action
    }

    fn reply_action(&mut self) -> Action {
        let mut action = self.action();
        action.error = self.rarely(Self::error);
        let may_be_bare = action.properties.is_some() || action.error.is_some() || self.version == 3;
        if !may_be_bare || self.flag() {
            action.commands = self.some(Self::result);
        }
        action
    }

    fn context_properties(&mut self) -> Box<ContextProperties> {
        use TopologyDirection::*;
        let mut properties = Box::<ContextProperties>::default();
        properties.priority = self.maybe(|g| g.u16() % 16);
        properties.emergency = self.maybe(|g| g.version == 1 || g.flag());
        properties.topology = self.any(|g| {
            let direction = g.pick_of_version(3, &[Bothway, Isolate, Oneway, OnewayExternal, OnewayBoth]);
            let mut topology = Topology::new(g.termination(), g.termination(), direction);
            topology.stream = g.since(2, Self::u16);
            topology
        });
        if self.version == 3 {
            properties.ieps = self.maybe(Self::flag);
            properties.attributes = self.any(Self::property);
            properties.contexts = self.any(Self::context);
        }
        properties
    }

    fn context_audit(&mut self) -> Box<ContextAudit> {
        let mut audit = Box::<ContextAudit>::default();
        (audit.topology, audit.emergency, audit.priority) = (self.flag(), self.flag(), self.flag());
        if self.version == 3 {
            audit.ieps = self.flag();
            audit.attributes = self.any(Self::item);
            audit.select_priority = self.maybe(|g| g.u16() % 16);
            audit.select_emergency = self.maybe(Self::flag);
            audit.select_ieps = self.maybe(Self::flag);
            audit.select_attributes = self.any(Self::property);
            audit.select_logic = self.maybe(|g| g.pick(&[SelectLogic::And, SelectLogic::Or]));
        }
        audit
    }

    fn command(&mut self) -> Command {
        use Verb::*;
        let verb =
            self.pick(&[Add, Modify, Subtract, Move, AuditValue, AuditCapability, Notify, ServiceChange]);
        let list = self.since(3, |g| Target::List(g.some(Self::termination)));
        Command::new(verb, list.unwrap_or_else(|| self.termination().into()))
    }

    fn request(&mut self) -> Command {
        let mut command = self.command();
        (command.optional, command.wildcard_reply) = (self.flag(), self.flag());
        command.descriptors = match command.verb {
            Verb::Subtract => self.maybe(|g| g.audit().into()).into_iter().collect(),
            Verb::AuditValue => vec![self.audit().into()],
            Verb::AuditCapability => vec![Audit::of([DescriptorKind::Media, DescriptorKind::Signals]).into()],
            Verb::Notify => {
                [self.observed_events().into()].into_iter().chain(self.rarely(|g| g.error().into())).collect()
            }
            Verb::ServiceChange => vec![self.service_request().into()],
            _ => distinct(self.any(Self::request_descriptor), std::mem::discriminant),
        };
        command
    }

    fn result(&mut self) -> Command {
        let mut command = self.command();
        command.descriptors = match (command.verb, self.below(4)) {
            (Verb::Notify | Verb::ServiceChange, 3) => vec![self.error().into()],
            (Verb::ServiceChange, 1 | 2) => vec![self.service_result().into()],
            (Verb::Notify | Verb::ServiceChange, _) => Vec::new(),
            (Verb::AuditValue | Verb::AuditCapability, 3) => {
                let ids = self.any(Self::termination);
                let error = ids.is_empty().then(|| self.error().into());
                command.target = Target::Context(ids);
                error.into_iter().collect()
            }
            _ => self.any(Self::result_descriptor),
        };
        command
    }
}
