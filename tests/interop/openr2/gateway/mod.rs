//! A small gateway with Annex B of H.248.29, which shares only the text codec with the controller and the
//! simulator. Times are milliseconds since it started.

mod circuit;
mod commands;
mod event_map;
mod line;
mod signal_map;
mod tones;

use std::collections::{HashMap, VecDeque};
use std::time::{Duration, SystemTime};

use mgc::message::{ContextId, Request, Timestamp, Transaction};
use mgc::text::Reader;

use super::wire::{CIRCUITS, Wire};
use circuit::Circuit;
pub(super) use line::FORCED_RELEASE;

pub(super) const MID: &str = "[192.0.2.2]:2944";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A Notify with an event of `icascgen`. Later ones of its circuit stay behind it.
    Report,
    /// A transaction that plays a signal of `icascgen`. Its repetitions are as late.
    Command,
}

/// Holds up one message, after letting `skips` of its kind pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Delay {
    pub(super) kind: Kind,
    pub(super) skips: usize,
    pub(super) milliseconds: u64,
}

pub(super) struct Gateway {
    pub(super) has_timestamps: bool,
    /// It is taken when its message comes.
    pub(super) delay: Option<Delay>,
    now: u64,
    last_id: u32,
    circuits: [Circuit; CIRCUITS],
    contexts: [ContextId; CIRCUITS],
    /// The reply to each transaction that has come; `None` while it is held.
    replies: HashMap<u32, Option<String>>,
    held: Option<(u64, Request)>,
    /// The reports of each circuit, with the time at which each may go.
    reports: [VecDeque<(u64, String)>; CIRCUITS],
    outbox: Vec<String>,
}

impl Gateway {
    pub(super) fn new() -> Self {
        let restart = "Transaction=1{Context=-{ServiceChange=ROOT{Services{Method=Restart,Reason=\"901\"}}}}";
        Self {
            has_timestamps: false,
            delay: None,
            now: 0,
            last_id: 1,
            circuits: std::array::from_fn(|_| Circuit::new()),
            contexts: [ContextId::NULL; CIRCUITS],
            replies: HashMap::new(),
            held: None,
            reports: Default::default(),
            outbox: vec![restart.into()],
        }
    }

    fn new_id(&mut self) -> u32 {
        self.last_id += 1;
        self.last_id
    }

    /// How late the next message of a kind is.
    fn lateness(&mut self, kind: Kind) -> u64 {
        let Some(delay) = self.delay.as_mut().filter(|delay| delay.kind == kind) else { return 0 };
        if delay.skips > 0 {
            delay.skips -= 1;
            return 0;
        }
        self.delay.take().map_or(0, |delay| delay.milliseconds)
    }

    pub(super) fn receive(&mut self, message: &[u8]) {
        for transaction in Reader::Strict.decode(message).unwrap().transactions() {
            let Transaction::Request(request) = transaction else { continue };
            if let Some(reply) = self.replies.get(&request.id) {
                self.outbox.extend(reply.clone());
                continue;
            }
            let commands = request.actions.iter().flat_map(|action| &action.commands);
            let mut signals = commands.filter_map(|command| command.signals()).flat_map(|it| it.iter());
            let is_register = signals.any(|signal| signal.name.package() == "icascgen");
            match if is_register { self.lateness(Kind::Command) } else { 0 } {
                0 => self.answer(request),
                late => {
                    self.replies.insert(request.id, None);
                    self.held = Some((self.now + late, request.clone()));
                }
            }
        }
    }

    fn answer(&mut self, request: &Request) {
        let reply = self.execute(request);
        self.replies.insert(request.id, Some(reply.clone()));
        self.outbox.push(reply);
        self.notify();
    }

    fn notify(&mut self) {
        for index in 0..CIRCUITS {
            for (request, event) in std::mem::take(&mut self.circuits[index].reports) {
                let late = if event.starts_with("icascgen/") { self.lateness(Kind::Report) } else { 0 };
                let time = SystemTime::UNIX_EPOCH + Duration::from_millis(1_000_000_000_000 + self.now);
                let stamp =
                    if self.has_timestamps { format!("{}:", Timestamp::from(time)) } else { "".into() };
                let (id, context, name) = (self.new_id(), self.contexts[index], commands::name(index));
                let notify = format!("Notify={name}{{ObservedEvents={request}{{{stamp}{event}}}}}");
                let transaction = format!("Transaction={id}{{Context={context}{{{notify}}}}}");
                self.reports[index].push_back((self.now + late, transaction));
            }
            while self.reports[index].front().is_some_and(|(time, _)| *time <= self.now) {
                self.outbox.extend(self.reports[index].pop_front().map(|(_, report)| report));
            }
        }
    }

    /// Runs one frame, and gives what each circuit now sends.
    pub(super) fn frame(&mut self, now: u64, hears: [Wire; CIRCUITS]) -> [Wire; CIRCUITS] {
        self.now = now;
        self.circuits.iter_mut().for_each(|circuit| circuit.now = now);
        if let Some((_, request)) = self.held.take_if(|(time, _)| *time <= now) {
            self.answer(&request);
        }
        self.circuits.iter_mut().zip(hears).for_each(|(circuit, wire)| circuit.frame(wire));
        self.notify();
        self.circuits.each_ref().map(Circuit::wire)
    }

    /// The messages that are ready for the controller.
    pub(super) fn take_messages(&mut self) -> Vec<String> {
        self.outbox.drain(..).map(|transaction| format!("MEGACO/1 {MID} {transaction}")).collect()
    }
}
