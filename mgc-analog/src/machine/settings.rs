//! Changing the settings of lines that are attached. A line that is in use keeps those that it has until it is at rest.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use mgc_core::machine::{Core, PortKey};
use mgc_core::{ConfigError, Error};

use super::group::LineMachine;
use super::state::{Line, Shared, State};
use super::watches::Watches;
use crate::LineConfig;
use crate::numbering::Numbering;

/// Settings other than the group's. They are freed with the last line that has them.
type Own = Arc<Mutex<(LineConfig, Watches)>>;

/// The lines that do not simply follow their group.
#[derive(Default)]
pub(super) struct Exceptions {
    present: BTreeMap<PortKey, Own>,
    /// What a line that is in use gets afterwards; with `None`, the group's.
    next: BTreeMap<PortKey, Option<Own>>,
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
    fn exchange(&mut self, (config, watches): &mut (LineConfig, Watches)) {
        std::mem::swap(&mut self.config, config);
        std::mem::swap(&mut self.watches, watches);
    }
}

impl Line {
    fn is_at_rest(&self) -> bool {
        matches!(self.state, State::Down | State::Idle) && self.extras.is_none()
    }
}

impl LineMachine {
    /// New settings for every line, in place of any that single lines have. Gives their numbers.
    pub(crate) fn configure_all(
        &mut self,
        config: LineConfig,
        watches: Watches,
    ) -> Result<Option<Numbering>, Error> {
        let numbering = Numbering::of(&config, self.ports.count())?;
        let mut settings = (config, watches);
        self.shared.exchange(&mut settings);
        self.shared.numbering.clone_from(&numbering);
        let old = Own::new(settings.into());
        let before = std::mem::take(&mut self.exceptions);
        for (port, _) in self.ports.keys().zip(&self.lines).filter(|(_, line)| !line.is_at_rest()) {
            self.exceptions.present.insert(port, before.present.get(&port).unwrap_or(&old).clone());
            self.exceptions.next.insert(port, None);
        }
        Ok(numbering)
    }

    /// New settings for some lines, which keep the group's name and their numbers.
    pub(crate) fn configure_some(
        &mut self,
        core: &Core,
        range: &str,
        config: LineConfig,
        watches: Watches,
    ) -> Result<(), Error> {
        let (group, requirement) = (&self.shared.config, "can be changed only for the whole group");
        ConfigError::unless([
            (config.name.is_none() || config.name == group.name, "name", requirement),
            (
                config.first_number.is_none() || config.first_number == group.first_number,
                "first_number",
                requirement,
            ),
            (config.numbers.is_none() || config.numbers == group.numbers, "numbers", requirement),
        ])?;
        let own = Own::new((config, watches).into());
        for port in core.find_ports(self.ports, range)? {
            self.exceptions.next.insert(port, Some(own.clone()));
            self.exceptions.catch_up(port, &self.lines[self.ports.index(port)]);
        }
        Ok(())
    }
}
