//! Terminations and contexts, and the ids that they are found by.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Bound;

use mgc_core::message::{ContextId, TerminationId};

use super::context::Context;
use super::rtp::Rtp;
use super::{Kind, Termination};
use crate::error::SimError;

/// What the ids of RTP terminations start with.
pub(super) const RTP_PREFIX: &str = "rtp/";

/// The place of a termination: ROOT, then the physical ones, then the ephemeral ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Index(u32);

impl Index {
    pub(crate) const ROOT: Self = Self(0);
}

/// Numbers from 1, the lowest free one first. Reuse exposes a controller that trusts an id for too long.
#[derive(Default)]
struct Numbers {
    highest: u32,
    free: BinaryHeap<Reverse<u32>>,
}

impl Numbers {
    fn take(&mut self) -> u32 {
        self.free.pop().map(|Reverse(number)| number).unwrap_or_else(|| {
            self.highest += 1;
            self.highest
        })
    }

    fn in_use(&self) -> usize {
        self.highest as usize - self.free.len()
    }
}

pub(crate) struct Store {
    terminations: Vec<Termination>,
    /// Ordered, so that a wildcard costs only as much as the ids that share its prefix.
    names: BTreeMap<TerminationId, Index>,
    physical: u32,
    rtp_numbers: Numbers,
    contexts: BTreeMap<ContextId, Context>,
    context_numbers: Numbers,
}

impl Store {
    pub(crate) fn new() -> Self {
        Self {
            terminations: vec![Termination::new(TerminationId::ROOT, Kind::Root)],
            names: BTreeMap::new(),
            physical: 0,
            rtp_numbers: Numbers::default(),
            contexts: BTreeMap::new(),
            context_numbers: Numbers::default(),
        }
    }

    /// Adds a physical termination, before there is any ephemeral one.
    pub(crate) fn provision(&mut self, id: TerminationId, kind: Kind) -> Result<(), SimError> {
        if has_prefix(&id, RTP_PREFIX) || self.names.contains_key(&id) {
            return Err(SimError::IdTaken(id));
        }
        self.physical += 1;
        self.names.insert(id.clone(), Index(self.physical));
        self.terminations.push(Termination::new(id, kind));
        Ok(())
    }

    pub(super) fn get(&self, index: Index) -> &Termination {
        &self.terminations[index.0 as usize]
    }

    pub(super) fn get_mut(&mut self, index: Index) -> &mut Termination {
        &mut self.terminations[index.0 as usize]
    }

    pub(crate) fn find(&self, id: &TerminationId) -> Option<Index> {
        if id.is_root() { Some(Index::ROOT) } else { self.names.get(id).copied() }
    }

    /// The terminations that a pattern with `*` covers, in the order of their ids as text.
    pub(super) fn matching(&self, pattern: &TerminationId) -> impl Iterator<Item = Index> {
        let prefix = pattern.as_str().split('*').next().unwrap_or_default();
        let start = prefix.parse::<TerminationId>().map_or(Bound::Unbounded, Bound::Included);
        let candidates = self.names.range((start, Bound::Unbounded));
        candidates
            .take_while(move |(id, _)| has_prefix(id, prefix))
            .filter(|(id, _)| pattern.matches(id))
            .map(|(_, index)| *index)
    }

    /// ROOT and the physical terminations.
    pub(super) fn permanent(&self) -> impl Iterator<Item = Index> + use<> {
        (0..=self.physical).map(Index)
    }

    pub(super) fn create_rtp(&mut self) -> Index {
        let number = self.rtp_numbers.take();
        let index = Index(self.physical + number);
        let id: TerminationId = format!("{RTP_PREFIX}{number}").parse().expect("rtp/N is an id");
        self.names.insert(id.clone(), index);
        let termination = Termination::new(id, Kind::Rtp(Rtp::new(number)));
        match self.terminations.get_mut(index.0 as usize) {
            Some(vacant) => *vacant = termination,
            None => self.terminations.push(termination),
        }
        index
    }

    pub(super) fn destroy_rtp(&mut self, index: Index) {
        self.names.remove(&self.terminations[index.0 as usize].id);
        self.rtp_numbers.free.push(Reverse(index.0 - self.physical));
    }

    /// The place of `rtp/number`, if that has ever existed.
    pub(crate) fn rtp(&self, number: u32) -> Option<Index> {
        (1..=self.rtp_numbers.highest).contains(&number).then(|| Index(self.physical + number))
    }

    pub(crate) fn ephemeral_count(&self) -> usize {
        self.rtp_numbers.in_use()
    }

    pub(crate) fn context_count(&self) -> usize {
        self.contexts.len()
    }

    pub(super) fn contexts(&self) -> impl Iterator<Item = (ContextId, &Context)> {
        self.contexts.iter().map(|(id, context)| (*id, context))
    }

    pub(super) fn context(&self, id: ContextId) -> Option<&Context> {
        self.contexts.get(&id)
    }

    pub(super) fn context_mut(&mut self, id: ContextId) -> Option<&mut Context> {
        self.contexts.get_mut(&id)
    }

    /// Puts a termination into a context, which is created if `id` is `$`.
    pub(super) fn join(&mut self, index: Index, id: ContextId) -> ContextId {
        let id = if id == ContextId::CHOOSE { ContextId(self.context_numbers.take()) } else { id };
        self.leave(index);
        self.contexts.entry(id).or_default().members.push(index);
        self.get_mut(index).context = id;
        id
    }

    /// Returns a termination to the null context. A context ends with its last termination.
    pub(super) fn leave(&mut self, index: Index) {
        let id = std::mem::replace(&mut self.get_mut(index).context, ContextId::NULL);
        let Some(context) = self.contexts.get_mut(&id) else { return };
        context.remove(index);
        if context.members.is_empty() {
            self.contexts.remove(&id);
            self.context_numbers.free.push(Reverse(id.0));
        }
    }
}

pub(super) fn has_prefix(id: &TerminationId, prefix: &str) -> bool {
    id.as_str().get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}
