//! Changing the settings of lines that are attached. A line that is in use keeps those that it has until it is at rest.

use mgc_core::machine::Core;
use mgc_core::{ConfigError, Error};

use super::exceptions::Own;
use super::group::LineMachine;
use super::watches::Watches;
use crate::LineConfig;
use crate::numbering::Numbering;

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
