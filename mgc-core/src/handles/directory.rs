//! What has been added to a controller, so that a clash is found without waiting for the engine.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::sync::atomic::Ordering;

use mgc_codec::message::{Mid, TerminationId};
use rustc_hash::FxBuildHasher;

use crate::engine::Removed;
use crate::model::{ConfigError, GatewayConfig, GatewayInfo, GatewayKey, GroupKey, Table, mid_key};

/// The terminations of one group. Hashes stand for their ids, which would take six times the memory.
struct Range {
    group: GroupKey,
    text: Box<str>,
    sorted_hashes: Box<[u32]>,
}

fn hash(id: &TerminationId) -> u32 {
    FxBuildHasher.hash_one(id) as u32
}

impl Range {
    /// The first of these that it has too.
    fn first_of<'a>(&self, ids: &'a [TerminationId]) -> Option<&'a TerminationId> {
        let mut candidates =
            ids.iter().filter(|id| self.sorted_hashes.binary_search(&hash(id)).is_ok()).peekable();
        candidates.peek()?;
        let own: HashSet<_> = TerminationId::expand(&self.text).ok()?.into_iter().collect();
        candidates.find(|id| own.contains(id))
    }
}

/// Gives out numbers, those that have come back first.
#[derive(Default)]
struct Numbers {
    next: u32,
    free: Vec<u32>,
}

impl Numbers {
    fn take(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.next += 1;
            self.next - 1
        })
    }
}

fn mids(config: &GatewayConfig) -> impl Iterator<Item = &Mid> {
    std::iter::once(&config.mid).chain(config.secondary.as_ref().map(|(mid, _)| mid))
}

/// Something is entered before the engine gets it, and struck out after the engine has forgotten it.
#[derive(Default)]
pub(super) struct Directory {
    mids: HashSet<Mid>,
    ranges: Table<GatewayKey, Vec<Range>>,
    gateways: Numbers,
    groups: Numbers,
    has_recovery: bool,
}

impl Directory {
    pub(super) fn add_gateway(&mut self, config: &GatewayConfig) -> Result<GatewayKey, ConfigError> {
        if let Some(known) = mids(config).find(|mid| self.mids.contains(&mid_key(mid))) {
            return Err(ConfigError::DuplicateGateway(known.clone()));
        }
        self.mids.extend(mids(config).map(mid_key));
        let key = GatewayKey(self.gateways.take());
        self.ranges.insert(key, Vec::new());
        Ok(key)
    }

    pub(super) fn remove(&mut self, Removed { gateway, groups, .. }: &Removed) {
        self.groups.free.extend(groups.iter().map(|group| group.key.0));
        if gateway.live_key().is_some() {
            return self.ranges[gateway.key].retain(|range| groups.iter().all(|it| it.key != range.group));
        }
        mids(&gateway.config).for_each(|mid| _ = self.mids.remove(&mid_key(mid)));
        self.ranges.remove(gateway.key);
        self.gateways.free.push(gateway.key.0);
    }

    /// Takes terminations for a group: all of them, or none if one is taken.
    pub(super) fn add_group(
        &mut self,
        gateway: &GatewayInfo,
        range: &str,
        ids: &[TerminationId],
    ) -> Result<GroupKey, ConfigError> {
        if gateway.is_leaving.load(Ordering::Relaxed) {
            return Err(ConfigError::Removed);
        }
        if let Some(termination) =
            self.ranges[gateway.key].iter().find_map(|range| range.first_of(ids)).cloned()
        {
            return Err(ConfigError::AlreadyAttached { gateway: gateway.name.clone(), termination });
        }
        let mut sorted_hashes: Box<[u32]> = ids.iter().map(hash).collect();
        sorted_hashes.sort_unstable();
        let group = GroupKey(self.groups.take());
        self.ranges[gateway.key].push(Range { group, text: range.into(), sorted_hashes });
        Ok(group)
    }

    pub(super) fn begin_recovery(&mut self) -> Result<(), ConfigError> {
        let is_first = self.groups.next == 0 && !std::mem::replace(&mut self.has_recovery, true);
        ConfigError::unless([(
            is_first,
            "recovery",
            "must be started once, and before any lines or trunks are attached",
        )])
    }
}
