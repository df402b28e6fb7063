//! Finding a lack in a command, in a result or in the text of a message.

use mgc_core::message::{
    AuditItem, Command, Descriptor, DigitMapDescriptor, Events, Parameter, RequestedEvent, Signal,
    SignalRequest, Signals, Verb,
};
use mgc_core::sdp::Sdp;

use super::data_block;
use super::rtp::is_t38;
use super::schema::{Class, word};
use crate::lack::Lack;
use crate::names::mgcinfo;

/// The lack without its place, if terminations of this class have it. `None` stands for no one class.
pub(super) fn on(lack: &Lack, class: Option<Class>) -> Option<&Lack> {
    match (lack, class) {
        (Lack::OnLines(lack), Some(Class::Line))
        | (Lack::OnTrunks(lack), Some(Class::Trunk | Class::R2 | Class::Bearer))
        | (Lack::OnRtp(lack), Some(Class::Rtp)) => on(lack, class),
        (Lack::OnLines(_) | Lack::OnTrunks(_) | Lack::OnRtp(_), _) => None,
        _ => Some(lack),
    }
}

/// Takes what is lacking out of a command or a result, and notes whether there was any.
pub(super) struct Sieve<'a> {
    lack: &'a Lack,
    found: bool,
}

impl<'a> Sieve<'a> {
    pub(super) fn command(lack: &'a Lack, command: &mut Command) -> bool {
        let mut sieve = Self { lack, found: false };
        let is_add = command.verb == Verb::Add;
        sieve.remove(&mut command.descriptors, |descriptor| match (lack, descriptor) {
            (Lack::SignalsInAdd, Descriptor::Signals(_)) | (Lack::EventsInAdd, Descriptor::Events(_)) => {
                is_add
            }
            (_, Descriptor::Signals(signals)) => is_misspelt(lack, signals),
            (_, Descriptor::DigitMap(map)) => is_too_long(lack, map),
            _ => false,
        });
        command.descriptors.iter_mut().for_each(|descriptor| sieve.descriptor(descriptor));
        sieve.found
    }

    /// An audit shows nothing of a package or item that is lacking.
    pub(super) fn result(lack: &'a Lack, descriptors: &mut [Descriptor]) {
        if matches!(lack, Lack::Package(_) | Lack::Item(_) | Lack::Unlisted(_)) {
            descriptors.iter_mut().for_each(|descriptor| Self { lack, found: false }.descriptor(descriptor));
        }
    }

    fn remove<T>(&mut self, items: &mut Vec<T>, is_lacking: impl Fn(&T) -> bool) {
        let before = items.len();
        items.retain(|item| !is_lacking(item));
        self.found |= items.len() < before;
    }

    fn descriptor(&mut self, descriptor: &mut Descriptor) {
        let lack = self.lack;
        match descriptor {
            Descriptor::Events(events) => self.events(events),
            Descriptor::Signals(signals) => self.signals(signals),
            Descriptor::Statistics(all) => self.remove(all, |it| names(lack, it.name.as_str())),
            Descriptor::Packages(all) => {
                if let Lack::Package(name) | Lack::Unlisted(name) = lack {
                    self.remove(all, |it| it.name.as_str().eq_ignore_ascii_case(name));
                }
            }
            Descriptor::Media(media) => {
                if let Some(state) = &mut media.state {
                    self.properties(&mut state.properties);
                }
                for stream in &mut media.streams {
                    if let Some(control) = &mut stream.control {
                        self.properties(&mut control.properties);
                        self.found |= *lack == Lack::ReserveValue && control.reserve_value.take().is_some();
                    }
                    if *lack == Lack::T38 {
                        let is_fax = |sdp: &mut Sdp| !sdp.is_empty() && sdp.values('m').all(is_t38);
                        self.found |=
                            stream.local.take_if(is_fax).is_some() | stream.remote.take_if(is_fax).is_some();
                    }
                    if *lack == Lack::TelephoneEvent {
                        stream.local.iter_mut().chain(&mut stream.remote).for_each(|sdp| self.sdp(sdp));
                    }
                }
            }
            Descriptor::Audit(audit) => self.remove(&mut audit.items, |item| match item {
                AuditItem::Event { name, .. } | AuditItem::Statistic(name) => names(lack, name.as_str()),
                AuditItem::Signal { signal: Some(signal), .. } => names(lack, signal.name.as_str()),
                AuditItem::Package(package) => names(lack, &format!("{}/*", package.name)),
                AuditItem::Media(media) => {
                    let of_streams = media.streams.iter().flat_map(|stream| &stream.properties);
                    of_streams.chain(&media.state_properties).any(|it| names(lack, it.name.as_str()))
                }
                _ => false,
            }),
            _ => {}
        }
    }

    fn properties(&mut self, properties: &mut Vec<Parameter>) {
        let lack = self.lack;
        self.remove(properties, |Parameter { name, value, .. }| match lack {
            Lack::DataBlockOver(limit) => {
                name.as_str().eq_ignore_ascii_case(mgcinfo::DATA_BLOCK)
                    && data_block::octets(value).is_some_and(|block| block.len() > *limit)
            }
            _ => names(lack, name.as_str()),
        });
    }

    fn events(&mut self, events: &mut Events) {
        let lack = self.lack;
        self.remove(&mut events.events, |event| {
            names(lack, event.name.as_str())
                || event.digit_map.as_ref().is_some_and(|map| is_too_long(lack, map))
        });
        events.events.iter_mut().for_each(|event| self.event(event));
    }

    fn event(&mut self, event: &mut RequestedEvent) {
        let lack = self.lack;
        if matches!(lack, Lack::KeepActive | Lack::KeepActiveOnEvents) {
            self.found |= std::mem::take(&mut event.keep_active);
        }
        self.remove(&mut event.parameters, |Parameter { name, value, .. }| {
            let is = |wanted: &str| name.as_str().eq_ignore_ascii_case(wanted);
            let is_strict = |wanted| is("strict") && value.single() == Some(&word(wanted));
            match lack {
                Lack::Strict => is("strict"),
                Lack::StrictExact => is_strict("exact"),
                Lack::StrictState => is_strict("state"),
                Lack::StrictFailWrong => is_strict("failWrong"),
                Lack::IdleGuard => is("idlgt"),
                _ => false,
            }
        });
        let Some(embed) = &mut event.embed else { return };
        let lacks_signals = |it: &mut Signals| {
            matches!(lack, Lack::Embedding | Lack::EmbeddedSignals) || is_misspelt(lack, it)
        };
        self.found |= embed.signals.take_if(lacks_signals).is_some();
        self.found |=
            embed.events.take_if(|_| matches!(lack, Lack::Embedding | Lack::EmbeddedEvents)).is_some();
        embed.signals.iter_mut().for_each(|signals| self.signals(signals));
        embed.events.iter_mut().for_each(|events| self.events(events));
    }

    fn signals(&mut self, signals: &mut Signals) {
        let lack = self.lack;
        self.remove(&mut signals.requests, |request| {
            (*lack == Lack::SignalLists && matches!(request, SignalRequest::List(_)))
                || request.signals().iter().any(|signal| names(lack, signal.name.as_str()))
        });
        for request in &mut signals.requests {
            match request {
                SignalRequest::Signal(signal) => self.signal(signal),
                SignalRequest::List(list) => list.signals.iter_mut().for_each(|signal| self.signal(signal)),
            }
        }
    }

    fn signal(&mut self, signal: &mut Signal) {
        self.found |= match self.lack {
            Lack::KeepActive | Lack::KeepActiveOnSignals => std::mem::take(&mut signal.keep_active),
            Lack::Duration => signal.duration.take().is_some(),
            _ => false,
        };
    }

    /// A dynamic payload type means nothing without its `rtpmap`.
    fn sdp(&mut self, sdp: &mut Sdp) {
        let mut lines: Vec<_> = sdp.lines().collect();
        self.remove(&mut lines, |line| line.to_ascii_lowercase().contains("telephone-event/"));
        *sdp = Sdp::from_wire(lines.join("\n").as_bytes());
    }
}

/// Whether the item, as it is written, is lacking.
fn names(lack: &Lack, item: &str) -> bool {
    let is_of = |package: &str| item.split('/').next().is_some_and(|it| it.eq_ignore_ascii_case(package));
    match lack {
        Lack::Package(package) => is_of(package),
        Lack::Item(name) => name.strip_suffix("/*").map_or(name.eq_ignore_ascii_case(item), is_of),
        _ => false,
    }
}

fn is_too_long(lack: &Lack, map: &DigitMapDescriptor) -> bool {
    matches!((lack, &map.value), (Lack::DigitMapOver(limit), Some(value)) if value.body().len() > *limit)
}

/// The reader forgets the braces, so the caller must know that the message has the spelling which is lacking.
fn is_misspelt(lack: &Lack, signals: &Signals) -> bool {
    matches!(lack, Lack::BareSignals | Lack::BracedSignals) && signals.requests.is_empty()
}

/// Whether a text has the spelling of an empty Signals descriptor that is lacking. Any other lack passes.
pub(super) fn may_be_in(lack: &Lack, text: &[u8]) -> bool {
    if !matches!(lack, Lack::BareSignals | Lack::BracedSignals) {
        return true;
    }
    let text: String = String::from_utf8_lossy(text).to_ascii_lowercase().split_ascii_whitespace().collect();
    // What an Audit descriptor names is no descriptor.
    let mut open = Vec::new();
    text.split_inclusive(['{', '}', ',']).zip(text.split_inclusive(['{', '}', ',']).skip(1).chain([""])).any(
        |(token, next)| {
            let is_audited = open.iter().any(|it| matches!(*it, "at{" | "audit{"));
            match token.as_bytes().last() {
                Some(b'{') => open.push(token),
                Some(b'}') => drop(open.pop()),
                _ => {}
            }
            !is_audited
                && match token {
                    "sg{" | "signals{" => *lack == Lack::BracedSignals && next == "}",
                    "sg," | "sg}" | "signals," | "signals}" => *lack == Lack::BareSignals,
                    _ => false,
                }
        },
    )
}

/// Takes the commas between the actions out of a reply.
pub(super) fn drop_action_commas(text: &mut Vec<u8>) {
    let (mut depth, mut is_quoted, mut last) = (0, false, 0);
    text.retain(|&byte| {
        is_quoted ^= byte == b'"';
        if !is_quoted {
            depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        }
        let previous = std::mem::replace(&mut last, byte);
        (depth, previous, byte) != (1, b'}', b',')
    });
}
