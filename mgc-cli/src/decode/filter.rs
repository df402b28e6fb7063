//! Selects transactions by termination and context.
//!
//! A request, its reply and their acknowledgements are selected together. Only the reply names a context or
//! a termination that the gateway chose, so messages wait in a window until it has had time to come.

use std::cell::Cell;
use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;

use mgc::message::{Action, Body, ContextId, TerminationId, Transaction};
use mgc::text::{self, Style};

use super::entry::Entry;

/// Bytes of compact text that wait for their replies.
const WINDOW: usize = 2 << 20;
/// At least this many of the latest transactions are remembered, and at most twice as many.
const MEMORY: usize = 65_536;
/// Ids of one acknowledgement that are looked up.
const MAX_ACKNOWLEDGED: usize = 1024;

#[derive(Clone, clap::Args)]
pub(super) struct Wanted {
    /// Keep only transactions on this termination; * is a wildcard. May be repeated
    #[arg(long = "termination", value_name = "ID")]
    terminations: Vec<TerminationId>,
    /// Keep only transactions in this context; - is the null context. May be repeated
    #[arg(long = "context", value_name = "ID", value_parser = context)]
    contexts: Vec<ContextId>,
}

fn context(text: &str) -> Result<ContextId, &'static str> {
    if text == "-" {
        Ok(ContextId::NULL)
    } else {
        text.parse().map(ContextId).or(Err("expected a number or -"))
    }
}

impl Wanted {
    fn selects(&self, action: &Action) -> bool {
        // Within a context, a wildcard means only that context's terminations.
        let covers = |id: &TerminationId, wanted| {
            !action.context.is_specific() && !id.as_str().contains('$') && id.matches(wanted)
        };
        let is_wanted = |id| self.terminations.iter().any(|wanted| wanted.matches(id) || covers(id, wanted));
        (self.contexts.is_empty() || self.contexts.contains(&action.context))
            && (self.terminations.is_empty()
                || action.commands.iter().flat_map(|it| it.target.ids()).any(is_wanted))
    }
}

/// Whether an exchange is selected. All its transactions share one.
type Mark = Rc<Cell<bool>>;
/// Hashes of the requester and the responder, and the transaction id.
type Key = (u64, u64, u32);

#[derive(Clone, Default)]
struct Exchange {
    /// A hash, which tells a repeated request from another with the same id.
    request: Option<u64>,
    mark: Mark,
}

struct Waiting {
    entry: Entry,
    /// One for each transaction.
    marks: Vec<Mark>,
    size: usize,
    is_divisible: bool,
}

pub(super) struct Filter {
    wanted: Wanted,
    hasher: RandomState,
    recent: HashMap<Key, Exchange>,
    older: HashMap<Key, Exchange>,
    window: VecDeque<Waiting>,
    size: usize,
    has_matched: bool,
}

impl Filter {
    /// `None` if everything is wanted.
    pub(super) fn new(wanted: &Wanted) -> Option<Self> {
        (!wanted.terminations.is_empty() || !wanted.contexts.is_empty()).then(|| Self {
            wanted: wanted.clone(),
            hasher: RandomState::new(),
            recent: HashMap::new(),
            older: HashMap::new(),
            window: VecDeque::new(),
            size: 0,
            has_matched: false,
        })
    }

    pub(super) fn has_matched(&self) -> bool {
        self.has_matched
    }

    /// A divisible message loses the transactions that are not selected. Another is kept or dropped whole.
    pub(super) fn push(&mut self, entry: Entry, is_divisible: bool) {
        let [from, to] = match entry.origin() {
            // Some gateways send from another port than they listen on.
            Some(it) if it.source.ip() != it.destination.ip() => {
                [it.source, it.destination].map(|address| self.hasher.hash_one(address.ip()))
            }
            _ => entry.parties().map(|party| self.hasher.hash_one(party.to_ascii_lowercase())),
        };
        let marks = entry.message.transactions().iter().map(|it| self.mark(from, to, it)).collect();
        let size = text::encode(&entry.message, Style::COMPACT).len();
        self.size += size;
        self.window.push_back(Waiting { entry, marks, size, is_divisible });
    }

    /// The next selected message that need not wait any longer.
    pub(super) fn pop(&mut self, is_at_end: bool) -> Option<Entry> {
        while is_at_end || self.size > WINDOW {
            let Waiting { mut entry, marks, size, is_divisible } = self.window.pop_front()?;
            self.size -= size;
            if marks.iter().any(|mark| mark.get()) {
                if let (true, Body::Transactions(all)) = (is_divisible, &mut entry.message.body) {
                    let mut marks = marks.iter();
                    all.retain(|_| marks.next().is_some_and(|mark| mark.get()));
                }
                self.has_matched = true;
                return Some(entry);
            }
        }
        None
    }

    fn mark(&mut self, from: u64, to: u64, transaction: &Transaction) -> Mark {
        let known = |key| self.find(key).cloned().unwrap_or_default();
        let (key, exchange, actions) = match transaction {
            Transaction::Request(it) => {
                let (key, request) = ((from, to, it.id), Some(self.hasher.hash_one(it)));
                let repeated = self.find(key).filter(|earlier| earlier.request == request).cloned();
                (key, repeated.unwrap_or(Exchange { request, mark: Mark::default() }), &it.actions)
            }
            Transaction::Reply(it) => ((to, from, it.id), known((to, from, it.id)), &it.actions),
            Transaction::Pending(id) => return known((to, from, *id)).mark,
            Transaction::SegmentAck(it) => return known((from, to, it.id)).mark,
            Transaction::Ack(ranges) => {
                let ids = ranges.iter().flat_map(|range| range.first..=range.last).take(MAX_ACKNOWLEDGED);
                let selected = ids.filter_map(|id| self.find((from, to, id))).find(|it| it.mark.get());
                return selected.map(|it| it.mark.clone()).unwrap_or_default();
            }
            _ => return Mark::default(),
        };
        if actions.iter().any(|action| self.wanted.selects(action)) {
            exchange.mark.set(true);
        }
        if self.recent.len() == MEMORY {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.insert(key, exchange.clone());
        exchange.mark
    }

    fn find(&self, key: Key) -> Option<&Exchange> {
        self.recent.get(&key).or_else(|| self.older.get(&key))
    }
}
