//! Following targets and calls through the tape.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use mgc::message::{Body, Message, Mid, TerminationId, Verb};
use mgc::package::Registry;
use mgc::{Flow, Gateway, ber, text};
use serde_json::{Value, json};

use super::plant::{Plant, Site, Target};
use super::selection::{Selection, is_seizure};
use super::tape::{Tape, Taped};
use crate::summary::{self, Label};

/// How long before a call is offered its caller may have seized the line.
const DIALLING: Duration = Duration::from_secs(120);
/// How long after its release a call's messages may go on.
const CLEARING: Duration = Duration::from_secs(5);
/// Records have their times to the millisecond.
const ROUNDING: Duration = Duration::from_millis(1);
/// How long a leg is remembered after the last mention of it.
const LINGER: Duration = Duration::from_secs(10);
const MAX_LEGS: usize = 1000;

pub(crate) struct Trace {
    tape: Arc<Tape>,
    packages: Registry,
    /// By a leg's id and termination.
    spans: HashMap<String, Span>,
    /// The index of the first message that has not been looked at.
    next: u64,
}

/// A stretch of the messages of one gateway.
struct Span {
    peer: Peer,
    /// `None` for the whole gateway.
    selection: Option<Selection>,
    /// The index of the first message that it has not seen. It is the greatest once the leg is over.
    next: u64,
    released_at: Option<SystemTime>,
    /// `None` for a target, which is followed for good.
    mentioned_at: Option<Instant>,
}

/// A gateway as the wire shows it.
struct Peer {
    gateway: Gateway,
    known: Vec<(Mid, SocketAddr)>,
    /// Where it last sent from, which may be another port.
    source: Option<SocketAddr>,
}

impl Peer {
    fn new(site: &Site) -> Self {
        Self { gateway: site.gateway.clone(), known: site.addresses.clone(), source: None }
    }

    fn has_host(&self, taped: &Taped) -> bool {
        self.known.iter().any(|(_, it)| it.ip().to_canonical() == taped.peer.ip().to_canonical())
    }

    /// For a message of its host.
    fn owns(&mut self, taped: &Taped, message: Option<&Message>) -> bool {
        if taped.flow == Flow::Received
            && message.is_some_and(|it| self.known.iter().any(|(mid, _)| *mid == it.mid))
        {
            self.source = Some(taped.peer);
        }
        self.source == Some(taped.peer) || self.known.iter().any(|(_, it)| it.port() == taped.peer.port())
    }

    fn decode(&self, packages: &Registry, taped: &Taped) -> Option<Message> {
        let binary =
            || ber::Codec::new(packages, &self.gateway.profile().binary_names).decode(&taped.data).ok();
        text::decode(&taped.data).ok().or_else(binary)
    }
}

impl Trace {
    pub(crate) fn new(tape: Arc<Tape>) -> Self {
        Self { next: tape.end(), tape, packages: mgc::package::all(), spans: HashMap::new() }
    }

    pub(crate) fn follow_target(&mut self, target: &Target<'_>) {
        let selection = (!target.is_gateway()).then(|| Selection::new(target.terminations().cloned()));
        let (peer, next) = (Peer::new(target.site), self.next);
        self.spans
            .insert(String::new(), Span { peer, selection, next, released_at: None, mentioned_at: None });
    }

    /// Follows a live call or a record, from the start of what the tape has of it. It may be given again, with its end.
    pub(crate) fn follow_call(&mut self, plant: &Plant, call: &Value) {
        for direction in ["incoming", "outgoing"] {
            self.follow_leg(plant, &call[direction], direction == "incoming");
        }
    }

    fn follow_leg(&mut self, plant: &Plant, leg: &Value, is_incoming: bool) -> Option<()> {
        let time = |key: &str| SystemTime::try_from(leg[key].as_str()?.parse::<jiff::Timestamp>().ok()?).ok();
        let termination: TerminationId = leg["termination"].as_str()?.parse().ok()?;
        let key = format!("{} {termination}", leg["id"]);
        if !self.spans.contains_key(&key) && self.spans.len() < MAX_LEGS {
            let mut peer = Peer::new(plant.gateway(leg["gateway"].as_str()?).ok()?);
            let selection = Selection::new([termination]);
            let next = self.start(&mut peer, &selection, time("started_at")?, is_incoming);
            let span = Span { peer, selection: Some(selection), next, released_at: None, mentioned_at: None };
            self.spans.insert(key.clone(), span);
        }
        let span = self.spans.get_mut(&key)?;
        (span.released_at, span.mentioned_at) = (time("released_at"), Some(Instant::now()));
        Some(())
    }

    /// The index of a leg's first message. An incoming leg goes back to its seizure, but not into the call before it.
    fn start(
        &self,
        peer: &mut Peer,
        selection: &Selection,
        started_at: SystemTime,
        is_incoming: bool,
    ) -> u64 {
        let (end, messages) = (self.tape.end(), self.tape.since(0));
        let limit = if is_incoming { started_at + ROUNDING } else { started_at };
        let (before, after) = messages.split_at(messages.partition_point(|it| it.time < limit));
        let mut start = after.first().map_or(end, |it| it.index);
        for taped in before.iter().rev().take_while(|it| is_incoming && it.time + DIALLING > started_at) {
            let message = peer.has_host(taped).then(|| peer.decode(&self.packages, taped)).flatten();
            let message = message.filter(|it| peer.owns(taped, Some(it)));
            let transactions = message.as_ref().map_or(&[][..], Message::transactions);
            if transactions.iter().any(|it| selection.has(it, |command| command.verb == Verb::Subtract)) {
                break;
            }
            start = taped.index;
            if transactions.iter().any(|it| selection.has(it, is_seizure)) {
                break;
            }
        }
        start
    }

    /// The selected messages since the last time, after a line for any that the tape no longer has.
    pub(crate) fn advance(&mut self) -> Vec<Value> {
        self.spans.retain(|_, span| span.mentioned_at.is_none_or(|time| time.elapsed() < LINGER));
        let messages = self.tape.since(self.spans.values().map(|span| span.next).fold(self.next, u64::min));
        let missed = messages.first().map_or(0, |it| it.index.saturating_sub(self.next));
        let mut lines = Vec::from_iter((missed > 0).then(|| json!({ "missed": missed })));
        for taped in messages {
            lines.extend(self.show(&taped));
            self.next = self.next.max(taped.index + 1);
        }
        lines
    }

    fn show(&mut self, taped: &Taped) -> Option<Value> {
        let (mut decoded, mut gateway, mut selected) = (None, None, Vec::new());
        for span in self.spans.values_mut().filter(|span| span.next <= taped.index) {
            span.next = taped.index + 1;
            if span.peer.has_host(taped) {
                let message = decoded.get_or_insert_with(|| span.peer.decode(&self.packages, taped)).as_ref();
                if span.peer.owns(taped, message) && span.select(taped, message, &mut selected) {
                    gateway = Some(span.peer.gateway.clone());
                }
            }
        }
        let gateway = gateway?;
        let arrows = match decoded.flatten().map(|message| message.body) {
            Some(Body::Error(error)) => vec![summary::refusal(&error)],
            Some(Body::Transactions(all)) => {
                let chosen = all.iter().enumerate().filter(|(index, _)| selected.contains(index));
                chosen.map(|(_, it)| summary::transaction(it)).collect()
            }
            None => vec![Label { lines: vec!["a message that cannot be read".into()], ..Label::default() }],
        };
        Some(json!({
            "time": jiff::Timestamp::try_from(taped.time).ok().map(|time| format!("{time:.6}")),
            "gateway": gateway.name(),
            "flow": if taped.flow == Flow::Sent { "sent" } else { "received" },
            "local": taped.local,
            "peer": taped.peer,
            "data": hex::encode(&taped.data),
            "arrows": arrows,
        }))
    }
}

impl Span {
    /// Adds the places of the transactions that it wants, and says whether it wants the message.
    fn select(&mut self, taped: &Taped, message: Option<&Message>, selected: &mut Vec<usize>) -> bool {
        let transactions = message.map_or(&[][..], Message::transactions);
        let Some(selection) = &mut self.selection else {
            selected.extend(0..transactions.len());
            return true;
        };
        let count = selected.len();
        for (index, transaction) in transactions.iter().enumerate() {
            let is_next_call = || selection.has(transaction, |it| it.verb == Verb::Add || is_seizure(it));
            let is_over =
                |end| taped.time > end + CLEARING || (taped.time > end + ROUNDING && is_next_call());
            if self.released_at.is_some_and(is_over) {
                self.next = u64::MAX;
                break;
            }
            selected.extend(selection.selects(taped.flow, transaction).then_some(index));
        }
        selected.len() > count
    }
}
