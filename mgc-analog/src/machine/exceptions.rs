//! Lines with settings other than their group's.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use mgc_core::machine::PortKey;

use super::state::{Line, Shared, State};
use super::watches::Watches;
use crate::LineConfig;

/// Settings other than the group's. They are freed with the last line that has them.
pub(super) type Own = Arc<Mutex<(LineConfig, Watches)>>;

/// The lines that do not simply follow their group.
#[derive(Default)]
pub(super) struct Exceptions {
    pub(super) present: BTreeMap<PortKey, Own>,
    /// What a line that is in use gets afterwards; with `None`, the group's.
    pub(super) next: BTreeMap<PortKey, Option<Own>>,
}

impl Exceptions {
    /// Puts a line's own settings, if it has any, in the place of the group's while `work` runs.
    pub(super) fn with_settings_of(
        &self,
        port: PortKey,
        shared: &mut Shared,
        work: impl FnOnce(&mut Shared),
    ) {
        let mut own = self.present.get(&port).map(|own| own.lock().unwrap_or_else(PoisonError::into_inner));
        own.iter_mut().for_each(|own| shared.exchange(own));
        work(shared);
        own.iter_mut().for_each(|own| shared.exchange(own));
    }

    /// The events of a line at rest do not depend on its settings, so this needs no command.
    pub(super) fn catch_up(&mut self, port: PortKey, line: &Line) {
        if !self.next.is_empty() && line.is_at_rest() {
            match self.next.remove(&port) {
                Some(Some(own)) => _ = self.present.insert(port, own),
                Some(None) => _ = self.present.remove(&port),
                None => {}
            }
        }
    }
}

impl Shared {
    pub(super) fn exchange(&mut self, (config, watches): &mut (LineConfig, Watches)) {
        std::mem::swap(&mut self.config, config);
        std::mem::swap(&mut self.watches, watches);
    }
}

impl Line {
    pub(super) fn is_at_rest(&self) -> bool {
        matches!(self.state, State::Down | State::Idle) && self.extras.is_none()
    }
}
