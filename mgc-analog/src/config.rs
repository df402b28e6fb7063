//! How a group of lines behaves.

use std::time::Duration;

use mgc_core::digit_map::DigitMap;
use mgc_core::{ConfigError, Number};

/// The longest Duration that a signal can be given: 65535 hundredths of a second.
const LONGEST_SIGNAL: Duration = Duration::from_millis(655_350);

/// The settings of a group of lines.
#[derive(Clone, Debug)]
#[must_use]
pub struct LineConfig {
    pub(crate) dial_plan: DigitMap,
    pub(crate) first_number: Option<Number>,
    pub(crate) ring_timeout: Duration,
    pub(crate) tone_timeout: Duration,
}

impl LineConfig {
    /// Lines that can dial what this digit map accepts, such as `"(9xxxxxxx|555xxxx)"`. Anything else gets
    /// the special information tone and is not offered.
    pub fn new<M>(dial_plan: M) -> Result<Self, ConfigError>
    where
        M: TryInto<DigitMap>,
        ConfigError: From<M::Error>,
    {
        Ok(Self {
            dial_plan: dial_plan.try_into()?,
            first_number: None,
            ring_timeout: Duration::from_secs(180),
            tone_timeout: Duration::from_secs(60),
        })
    }

    /// Numbers the lines upwards from this one, in the order of their range. A line's number is the calling
    /// number of its calls, and what [`Lines::dial`](crate::Lines::dial) finds it by.
    pub fn first_number(mut self, number: Number) -> Self {
        self.first_number = Some(number);
        self
    }

    /// How long a line rings before its call ends with cause 19. Default: 180 s; at most 655 s.
    pub fn ring_timeout(mut self, timeout: Duration) -> Self {
        self.ring_timeout = timeout;
        self
    }

    /// How long a line that is left off-hook hears a tone before silence. Default: 60 s.
    pub fn tone_timeout(mut self, timeout: Duration) -> Self {
        self.tone_timeout = timeout;
        self
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        if !(Duration::from_secs(1)..=LONGEST_SIGNAL).contains(&self.ring_timeout) {
            return Err(ConfigError::Setting {
                setting: "ring_timeout",
                requirement: "must be from 1 to 655 seconds",
            });
        }
        Ok(())
    }
}
