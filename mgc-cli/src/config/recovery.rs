//! The `[recovery]` table.

use std::time::Duration;

use mgc::recovery::{Policy, RecoveryConfig};

use super::apply;
use super::table::{Checked, Table};

pub(super) const RECOVERY_KEYS: &[&str] = &["enabled", "grace_s", "sweep_s", "pace", "clear_foreign"];

const WEEK_S: usize = 7 * 24 * 3600;

#[derive(Clone, Debug)]
pub(crate) struct Recovery {
    pub(crate) is_enabled: bool,
    pub(crate) policy: Policy,
    /// But for the policy.
    pacing: RecoveryConfig,
}

impl Default for Recovery {
    fn default() -> Self {
        Self { is_enabled: true, policy: Policy::default(), pacing: RecoveryConfig::default() }
    }
}

impl Recovery {
    pub(super) fn read(table: &Table) -> Checked<Self> {
        let seconds =
            |key| Checked::Ok(table.number(key, 0..=WEEK_S)?.map(|it| Duration::from_secs(it as u64)));
        let policy = Policy::default().clears_foreign(table.flag("clear_foreign")?);
        let sweep = seconds("sweep_s")?.map(|interval| Some(interval).filter(|it| !it.is_zero()));
        let pacing = apply(RecoveryConfig::default(), sweep, RecoveryConfig::sweep);
        Ok(Self {
            is_enabled: table.optional_flag("enabled")?.unwrap_or(true),
            policy: apply(policy, seconds("grace_s")?, Policy::grace),
            pacing: apply(pacing, table.number("pace", 1..=1024)?, RecoveryConfig::pace),
        })
    }

    pub(crate) fn settings(&self) -> RecoveryConfig {
        self.pacing.clone().policy(self.policy.clone())
    }
}
