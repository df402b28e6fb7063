//! What a transaction does, in a few words.

use std::fmt::Display;

use mgc::message::{
    AckRange, Action, AuditItem, Command, ContextId, Descriptor, ErrorDescriptor, Events, Media, Method,
    Parameter, ParameterValue, Reply, RequestedEvent, ServiceChange, Signal, SignalRequest, Signals,
    Transaction, Verb,
};
use mgc::sdp::Sdp;
use serde::{Deserialize, Serialize};

/// What is written at an arrow of a ladder, or in a note.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Label {
    /// The transaction.
    pub id: Option<u32>,
    /// Drawn with a dotted line.
    pub is_response: bool,
    /// Not yet wrapped or escaped.
    pub lines: Vec<String>,
}

/// The answer to one audit can fill pages, so summaries are cut.
const MAX_LINES: usize = 8;
const MAX_LINE_LENGTH: usize = 320;
const MAX_VALUE_LENGTH: usize = 32;

pub fn transaction(transaction: &Transaction) -> Label {
    let (id, mut lines) = match transaction {
        Transaction::Request(request) => {
            (Some(request.id), request.actions.iter().flat_map(requested).collect())
        }
        Transaction::Reply(reply) => (Some(reply.id), replied(reply)),
        Transaction::Pending(id) => (Some(*id), vec!["Pending".to_owned()]),
        Transaction::Ack(ranges) => (None, vec![format!("Ack {}", list(ranges.iter().map(ack_range)))]),
        Transaction::SegmentAck(ack) => (Some(ack.id), vec![format!("Ack segment {}", ack.segment.number)]),
        _ => (None, vec!["another kind of transaction".to_owned()]),
    };
    if lines.len() > MAX_LINES {
        let left_out = lines.drain(MAX_LINES - 1..).count();
        lines.push(format!("... and {left_out} more"));
    }
    let lines = lines.into_iter().map(|line| cut(line, MAX_LINE_LENGTH)).collect();
    Label { id, is_response: !matches!(transaction, Transaction::Request(_)), lines }
}

/// An error about a whole message.
pub fn refusal(error: &ErrorDescriptor) -> Label {
    Label {
        id: None,
        is_response: true,
        lines: vec![cut(format!("Message refused: {error}"), MAX_LINE_LENGTH)],
    }
}

/// Whether the transaction only confirms another.
pub fn is_routine(transaction: &Transaction) -> bool {
    match transaction {
        Transaction::Reply(reply) => {
            reply.error.is_none() && reply.actions.iter().all(|it| results(it).is_empty())
        }
        other => matches!(other, Transaction::Ack(_) | Transaction::SegmentAck(_)),
    }
}

fn ack_range(AckRange { first, last }: &AckRange) -> String {
    if first == last { first.to_string() } else { format!("{first}-{last}") }
}

fn requested(action: &Action) -> Vec<String> {
    let commands =
        action.commands.iter().map(|it| words([it.verb.to_string(), list(it.target.ids()), details(it)]));
    let mut lines: Vec<String> = attributes(action).into_iter().chain(commands).collect();
    // The null context and a new one go without saying.
    if let Some(first) =
        lines.first_mut().filter(|_| !matches!(action.context, ContextId::NULL | ContextId::CHOOSE))
    {
        *first = format!("context {}: {first}", action.context);
    }
    lines
}

fn replied(reply: &Reply) -> Vec<String> {
    let mut lines = Vec::new();
    for action in &reply.actions {
        let mut results = results(action);
        if let Some(first) = results.first_mut().filter(|_| action.context != ContextId::NULL) {
            *first = format!("context {}: {first}", action.context);
        }
        lines.extend(results);
    }
    lines.extend(reply.error.iter().map(ToString::to_string));
    let segment =
        reply.segment.map(|it| format!("(segment {}{})", it.number, if it.last { ", last" } else { "" }));
    let first = if lines.is_empty() { String::new() } else { lines.remove(0) };
    lines.insert(0, words(["Reply".to_owned(), segment.unwrap_or_default(), first]));
    lines
}

/// What an action's reply tells that its request did not.
fn results(action: &Action) -> Vec<String> {
    let (mut lines, mut bare) = (Vec::new(), Vec::new());
    for command in &action.commands {
        match details(command) {
            details if !details.is_empty() => lines.push(words([list(command.target.ids()), details])),
            // These name a context or a termination that the gateway chose, or the matches of a wildcard.
            _ if matches!(command.verb, Verb::Add | Verb::AuditValue) => bare.extend(command.target.ids()),
            _ => {}
        }
    }
    if let Some(first) = lines.first_mut().filter(|_| !bare.is_empty()) {
        *first = format!("{}; {first}", list(&bare));
    } else if !bare.is_empty() {
        lines.push(list(&bare));
    }
    attributes(action).into_iter().chain(lines).chain(action.error.iter().map(ToString::to_string)).collect()
}

fn attributes(action: &Action) -> Option<String> {
    let mut parts = Vec::new();
    if let Some(properties) = &action.properties {
        let switch = |name: &str, on: bool| format!("{name} {}", if on { "on" } else { "off" });
        parts.extend(properties.priority.map(|priority| format!("priority {priority}")));
        parts.extend(properties.emergency.map(|on| switch("emergency", on)));
        parts.extend(properties.ieps.map(|on| switch("IEPS", on)));
        parts.extend(
            properties.topology.iter().map(|it| format!("{:?} {} to {}", it.direction, it.from, it.to)),
        );
        parts.extend(properties.attributes.iter().map(parameter));
        parts.extend(properties.contexts.first().map(|_| format!("contexts {}", list(&properties.contexts))));
    }
    parts.extend(action.audit.as_ref().map(|_| "audit the context".to_owned()));
    (!parts.is_empty()).then(|| parts.join("; "))
}

fn details(command: &Command) -> String {
    join(command.descriptors.iter().map(descriptor), "; ")
}

fn descriptor(descriptor: &Descriptor) -> String {
    let labelled =
        |label: &str, items: String| if items.is_empty() { items } else { format!("{label} {items}") };
    match descriptor {
        Descriptor::Media(it) => media(it),
        Descriptor::Events(it) => events(it),
        Descriptor::Signals(it) => signals(it),
        Descriptor::ObservedEvents(observed) => list(
            observed
                .events
                .iter()
                .map(|event| words([event.name.to_string(), words(event.parameters.iter().map(parameter))])),
        ),
        Descriptor::DigitMap(map) => {
            let body = map.value.as_ref().map_or("deleted", |value| value.body());
            words(["digit map", map.name.as_ref().map_or("", |name| name.as_str()), body])
        }
        Descriptor::EventBuffer(specs) => labelled("buffer", list(specs.iter().map(|spec| &spec.name))),
        Descriptor::Statistics(statistics) => list(
            statistics
                .iter()
                .map(|it| format!("{}{}", it.name, it.value.as_ref().map_or(String::new(), value))),
        ),
        Descriptor::Packages(packages) => labelled("packages", list(packages.iter().map(|it| &it.name))),
        Descriptor::Audit(audit) => labelled("audit", list(audit.items.iter().map(audit_item))),
        Descriptor::ServiceChange(change) => service_change(change),
        Descriptor::Error(error) => error.to_string(),
        Descriptor::Empty(kind) => format!("no {kind:?}"),
        other => other.to_string(),
    }
}

fn media(media: &Media) -> String {
    let mut parts = Vec::new();
    if let Some(state) = &media.state {
        parts.extend(state.service_state.map(|it| format!("{it:?}")));
        parts.extend(state.buffer.map(|it| format!("buffer {it:?}")));
        parts.extend(state.properties.iter().map(parameter));
    }
    for stream in &media.streams {
        if let Some(control) = &stream.control {
            parts.extend(control.mode.map(|it| format!("{it:?}")));
            parts.extend(control.properties.iter().map(parameter));
        }
        parts.extend(stream.local.as_ref().map(|it| sdp(it, "at", "local")));
        parts.extend(stream.remote.as_ref().map(|it| sdp(it, "to", "remote")));
    }
    list(parts)
}

fn sdp(sdp: &Sdp, preposition: &str, side: &str) -> String {
    match sdp.media_address() {
        Some(address) => format!("{preposition} {address}"),
        None if sdp.is_empty() => format!("no {side} SDP"),
        None => format!("{side} SDP"),
    }
}

fn events(events: &Events) -> String {
    if events.events.is_empty() {
        "detect nothing".into()
    } else {
        format!("detect {}", list(events.events.iter().map(event)))
    }
}

fn event(event: &RequestedEvent) -> String {
    let Some(embed) = &event.embed else { return event.name.to_string() };
    let then = embed.signals.iter().map(signals).chain(embed.events.iter().map(events));
    format!("{} (then {})", event.name, join(then, "; "))
}

fn signals(signals: &Signals) -> String {
    let request = |request: &SignalRequest| join(request.signals().iter().map(signal), " then ");
    if signals.requests.is_empty() {
        "stop signals".into()
    } else {
        format!("play {}", list(signals.requests.iter().map(request)))
    }
}

fn signal(signal: &Signal) -> String {
    if signal.keep_active {
        return format!("{} (kept)", signal.name);
    }
    words([signal.name.to_string(), words(signal.parameters.iter().map(parameter))])
}

fn audit_item(item: &AuditItem) -> String {
    match item {
        AuditItem::Descriptor(kind) => format!("{kind:?}"),
        AuditItem::Media(media) => {
            let properties =
                media.state_properties.iter().chain(media.streams.iter().flat_map(|it| &it.properties));
            let names = list(properties.map(|property| &property.name));
            if names.is_empty() { "part of Media".into() } else { names }
        }
        AuditItem::Event { name, .. }
        | AuditItem::BufferedEvent { name, .. }
        | AuditItem::Statistic(name) => name.to_string(),
        AuditItem::Signal { signal: Some(signal), .. } => signal.name.to_string(),
        AuditItem::Signal { list: Some(id), .. } => format!("signal list {id}"),
        AuditItem::DigitMap(name) => format!("digit map {name}"),
        AuditItem::Package(package) => format!("package {}", package.name),
        _ => "an item".into(),
    }
}

fn service_change(change: &ServiceChange) -> String {
    let method = change.method.as_ref().map(|method| match method {
        Method::Extension(name) => name.to_string(),
        known => format!("{known:?}"),
    });
    let parts = [
        method,
        change.reason.as_ref().map(|reason| format!("reason {}", reason.as_str())),
        change.delay.filter(|delay| *delay > 0).map(|delay| format!("in {delay} s")),
        change.mgc_id.as_ref().map(|mid| format!("try {mid}")),
        change.version.map(|version| format!("version {version}")),
    ];
    list(parts.into_iter().flatten())
}

fn parameter(parameter: &Parameter) -> String {
    format!("{}{}", parameter.name, value(&parameter.value))
}

fn value(value: &ParameterValue) -> String {
    let (open, separator, close) = match value {
        ParameterValue::Greater(_) => (">", "", ""),
        ParameterValue::Less(_) => ("<", "", ""),
        ParameterValue::NotEqual(_) => ("#", "", ""),
        ParameterValue::Range(_) => ("=[", ":", "]"),
        ParameterValue::List(_) => ("=[", ",", "]"),
        ParameterValue::Alternatives(_) => ("={", ",", "}"),
        _ => ("=", ",", ""),
    };
    format!("{open}{}{close}", cut(join(value.values(), separator), MAX_VALUE_LENGTH))
}

fn cut(text: String, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    join(items, ", ")
}

fn words(items: impl IntoIterator<Item = impl Display>) -> String {
    join(items, " ")
}

/// Joins the items that are not empty.
fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    let texts = items.into_iter().map(|item| item.to_string()).filter(|text| !text.is_empty());
    texts.collect::<Vec<_>>().join(separator)
}
