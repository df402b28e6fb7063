//! The items by which R2 line signals pass, under the names that the gateway has for them.

use mgc_core::Profile;
use mgc_core::machine::{Step, Watch};
use mgc_core::message::{ItemName, ObservedEvent, RequestedEvent, Signal};

use crate::package::bcas::{self, LineState};
use crate::package::{casblk, icas};
use crate::r2::{LineSignals, R2};

/// A line signal of Q.421.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Item {
    Seize,
    Acknowledge,
    Answer,
    /// Any of the next three, by the state of the circuit.
    Idle,
    ClearForward,
    ClearBack,
    ReleaseGuard,
    Block,
    Unblock,
    ForcedRelease,
}

use Item::*;

const ALL: [Item; 10] =
    [Seize, Acknowledge, Answer, Idle, ClearForward, ClearBack, ReleaseGuard, Block, Unblock, ForcedRelease];

impl Item {
    /// What `nels` or `fels` is taken to be after it. Their values for the items of H.248.28 are not known.
    pub(super) fn state(self) -> LineState {
        match self {
            Seize => LineState::Seize,
            Acknowledge => LineState::SeizeAck,
            Answer => LineState::Answer,
            _ => LineState::Idle,
        }
    }
}

pub(super) struct Items {
    /// In the order of [`ALL`].
    names: [ItemName; 10],
    pub(super) is_renamed: bool,
    pub(super) has_icas: bool,
    pub(super) has_blocking: bool,
    pub(super) has_forced_release: bool,
    /// The step for each item, and the watches that have been asked for.
    steps: [Option<Step>; 10],
    watches: Vec<(Vec<Item>, bool, Watch)>,
}

impl Items {
    pub(super) fn new(r2: &R2, profile: &Profile) -> Self {
        let names = [
            bcas::signal::Seize::NAME,
            bcas::signal::SeizeAck::NAME,
            bcas::signal::Answer::NAME,
            bcas::signal::Idle::NAME,
            icas::signal::ClearForward::NAME,
            icas::signal::ClearBack::NAME,
            icas::signal::ReleaseGuard::NAME,
            casblk::signal::Block::NAME,
            casblk::signal::Unblock::NAME,
            r2.forced_release.clone().unwrap_or(icas::signal::ClearBack::NAME),
        ];
        let has_all = r2.line_signals == LineSignals::International;
        Self {
            is_renamed: names.iter().any(|name| profile.item_names.contains_key(name)),
            names: names.map(|name| profile.name_of(name)),
            has_icas: has_all,
            has_blocking: has_all,
            has_forced_release: r2.forced_release.is_some(),
            steps: Default::default(),
            watches: Vec::new(),
        }
    }

    fn name(&self, item: Item) -> ItemName {
        let stands_in = !self.has_icas && matches!(item, ClearForward | ClearBack | ReleaseGuard);
        self.names[if stands_in { Idle } else { item } as usize].clone()
    }

    fn signal(&self, item: Item) -> Signal {
        Signal::new(self.name(item))
    }

    /// To be called when one of the three `has_` fields has changed.
    pub(super) fn forget_built(&mut self) {
        (self.steps, self.watches) = Default::default();
    }

    pub(super) fn step(&mut self, item: Item) -> Step {
        let step = self.steps[item as usize].take().unwrap_or_else(|| Step::play(self.signal(item)));
        self.steps[item as usize].insert(step).clone()
    }

    pub(super) fn watch(&mut self, items: &[Item], is_for_call: bool) -> &Watch {
        let place =
            self.watches.iter().position(|it| it.0 == items && it.1 == is_for_call).unwrap_or_else(|| {
                let build = if is_for_call { Watch::for_call } else { Watch::new };
                self.watches.push((items.into(), is_for_call, build(self.events(items))));
                self.watches.len() - 1
            });
        &self.watches[place].2
    }

    pub(super) fn event(&self, item: Item) -> RequestedEvent {
        RequestedEvent::new(self.name(item))
    }

    /// Those of these events that the gateway has, each once, and `bcas/casf`.
    pub(super) fn events(&self, items: &[Item]) -> Vec<RequestedEvent> {
        let mut events = Vec::new();
        let has = |item: &&Item| match item {
            Block | Unblock => self.has_blocking,
            ForcedRelease => self.has_forced_release,
            _ => true,
        };
        for &item in items.iter().filter(has) {
            events.extend(Some(self.event(item)).filter(|event| !events.contains(event)));
        }
        events.push(bcas::event::CasFailure::new().build().keep_active());
        events
    }

    pub(super) fn read(&self, event: &ObservedEvent) -> Option<Item> {
        ALL.into_iter().find(|item| self.names[*item as usize] == event.name)
    }
}
