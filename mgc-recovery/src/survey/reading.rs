//! From the descriptors of a reply to a termination's audit.

use mgc_core::machine::Kind;
use mgc_core::message::{
    Command, ContextId, Descriptor, DescriptorKind, Events, Name, Parameter, Reply, TerminationId, Value,
};
use mgc_core::sdp::Sdp;

use crate::audit::{LINE_STATES, TerminationAudit, TerminationKind};

/// What a termination has said so far, with the events that a probe starts from.
pub(super) struct Reading {
    pub(super) audit: TerminationAudit,
    pub(super) armed: Option<Events>,
}

pub(crate) fn kind_of(kind: Kind) -> TerminationKind {
    if kind.is_circuit() { TerminationKind::Trunk } else { TerminationKind::Line }
}

/// A gateway may name an item under any package that extends the one which defines it.
fn is_item(name: &Name, item: &str) -> bool {
    name.as_str()
        .as_bytes()
        .rsplit(|byte| *byte == b'/')
        .next()
        .is_some_and(|last| last.eq_ignore_ascii_case(item.as_bytes()))
}

fn line_state(properties: &[Parameter], item: &str) -> Option<String> {
    let value = properties.iter().find(|it| is_item(&it.name, item))?.value.single()?;
    let known = LINE_STATES.into_iter().zip(1..).find(|(name, number)| {
        value.as_str().eq_ignore_ascii_case(name) || value.to_integer::<u8>() == Some(*number)
    });
    Some(known.map_or(value.as_str(), |(name, _)| name).into())
}

/// What is not hexadecimal was not written by us, and must not pass for no block at all.
fn octets(value: &Value) -> Vec<u8> {
    value.to_octets().unwrap_or_else(|| value.as_str().into())
}

fn text_of(sdp: &Sdp) -> String {
    str::from_utf8(sdp.as_bytes()).map_or_else(|_| sdp.to_string(), str::to_owned)
}

impl Reading {
    pub(super) fn blank(id: TerminationId, context: ContextId) -> Self {
        Self { audit: TerminationAudit::new(id, context.is_specific().then_some(context.0)), armed: None }
    }

    pub(super) fn of(result: Command, context: ContextId) -> Option<Self> {
        let mut reading = Self::blank(result.termination().filter(|id| !id.is_wildcard())?.clone(), context);
        reading.add(result);
        Some(reading)
    }

    pub(super) fn context(&self) -> ContextId {
        self.audit.context.map_or(ContextId::NULL, ContextId)
    }

    pub(super) fn add_all(&mut self, reply: Reply) {
        reply.actions.into_iter().flat_map(|action| action.commands).for_each(|result| self.add(result));
    }

    fn add(&mut self, result: Command) {
        let audit = &mut self.audit;
        for descriptor in result.descriptors {
            match descriptor {
                Descriptor::Media(media) => {
                    let state = media.state.as_ref().map_or(&[][..], |state| &state.properties);
                    audit.nels = line_state(state, "nels").or(audit.nels.take());
                    audit.fels = line_state(state, "fels").or(audit.fels.take());
                    let text = |sdp: &Option<Sdp>| sdp.as_ref().filter(|sdp| !sdp.is_empty()).map(text_of);
                    for stream in &media.streams {
                        audit.local = audit.local.take().or_else(|| text(&stream.local));
                        audit.remote = audit.remote.take().or_else(|| text(&stream.remote));
                        let mut properties = stream.control.iter().flat_map(|control| &control.properties);
                        let block = properties.find(|it| it.name.as_str().eq_ignore_ascii_case("MGCInfo/db"));
                        if let Some(value) =
                            block.filter(|_| audit.block.is_empty()).and_then(|it| it.value.single())
                        {
                            audit.block = octets(value);
                        }
                    }
                }
                Descriptor::Events(events) => self.armed = Some(events),
                Descriptor::Empty(DescriptorKind::Events) => self.armed = Some(Events::default()),
                Descriptor::Signals(signals) => {
                    audit.signals = Some(signals.iter().map(|it| it.name.as_str().into()).collect())
                }
                Descriptor::Empty(DescriptorKind::Signals) => audit.signals = Some(Vec::new()),
                Descriptor::Statistics(statistics) => {
                    let read = |name: &str| {
                        let found =
                            statistics.iter().find(|it| it.name.as_str().eq_ignore_ascii_case(name))?;
                        found.value.as_ref()?.single()?.to_integer()
                    };
                    (audit.pulses, audit.pulses_since_report) = (read("amet/cpc"), read("amet/pcslr"));
                    audit.in_context_ms = read("nt/dur").or_else(|| read("tdmc/dur"));
                }
                _ => {}
            }
        }
        audit.request_id = self.armed.as_ref().and_then(|armed| Some(armed.request_id?.0));
        audit.stopping_events = self.armed.as_ref().map(|armed| {
            armed.events.iter().filter(|it| !it.keep_active).map(|it| it.name.as_str().into()).collect()
        });
        audit.events =
            self.armed.as_ref().map(|armed| armed.events.iter().map(|it| it.name.as_str().into()).collect());
    }
}
