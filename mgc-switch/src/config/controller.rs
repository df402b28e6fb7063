//! `[controller]` and `[recovery]`.

use std::net::SocketAddr;
use std::path::PathBuf;

use mgc::message::Mid;
use mgc::recovery::{Policy, RecoveryConfig};
use serde::Deserialize;

use super::names::Used;
use super::node::{Checked, Node};
use super::values::{Address, Parsed, Seconds, Setting, Within, apply};

/// In seconds.
const WEEK: u64 = 7 * 24 * 3600;

#[derive(Deserialize)]
struct ControllerKeys {
    listen: Address,
    mid: Parsed<Mid>,
    #[serde(default)]
    standby: bool,
    hand_off_to: Option<Parsed<Mid>>,
    monitor: Option<Address>,
    token_file: Option<PathBuf>,
    dscp: Option<Within<0, 63>>,
}

#[derive(Clone, Debug)]
pub struct Controller {
    pub listen: SocketAddr,
    pub mid: Mid,
    /// It sends a gateway nothing until that has turned to it.
    pub is_standby: bool,
    pub(crate) hand_off_to: Option<Mid>,
    pub(crate) monitor: Option<SocketAddr>,
    pub token_file: Option<PathBuf>,
    pub(crate) dscp: Option<u8>,
}

impl Controller {
    pub(super) fn read(table: &Node, used: &mut Used) -> Checked<Self> {
        let keys: ControllerKeys = table.read()?;
        let (listen, mid, hand_off_to) = (keys.listen.0, keys.mid.0, keys.hand_off_to.get());
        used.mid(&mid, table, "mid")?;
        hand_off_to.iter().try_for_each(|other| used.mid(other, table, "hand_off_to"))?;
        used.address(listen, table, "listen")?;
        let (monitor, dscp) = (keys.monitor.get(), keys.dscp.map(|it| it.0 as u8));
        Ok(Self {
            listen,
            mid,
            is_standby: keys.standby,
            hand_off_to,
            monitor,
            token_file: keys.token_file,
            dscp,
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RecoveryKeys {
    enabled: Option<bool>,
    grace_s: Option<Seconds<0, WEEK>>,
    sweep_s: Option<Seconds<0, WEEK>>,
    pace: Option<Within<1, 1024>>,
    clear_foreign: bool,
}

#[derive(Clone, Debug)]
pub struct Recovery {
    pub(crate) is_enabled: bool,
    pub policy: Policy,
    /// But for the policy.
    pacing: RecoveryConfig,
}

impl Recovery {
    pub(super) fn read(table: Option<Node>) -> Checked<Self> {
        let keys: RecoveryKeys = table.map(|table| table.read()).transpose()?.unwrap_or_default();
        let policy = Policy::default().clears_foreign(keys.clear_foreign);
        let sweep = keys.sweep_s.get().map(|interval| Some(interval).filter(|it| !it.is_zero()));
        let pacing = apply(RecoveryConfig::default(), sweep, RecoveryConfig::sweep);
        Ok(Self {
            is_enabled: keys.enabled.unwrap_or(true),
            policy: apply(policy, keys.grace_s.get(), Policy::grace),
            pacing: apply(pacing, keys.pace.get(), RecoveryConfig::pace),
        })
    }

    pub fn settings(&self) -> RecoveryConfig {
        self.pacing.clone().policy(self.policy.clone())
    }
}
