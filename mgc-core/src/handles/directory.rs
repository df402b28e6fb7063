//! What has been added to a controller, so that a clash is found without waiting for the engine.

use std::collections::HashSet;
use std::hash::BuildHasher;

use mgc_codec::message::{Mid, TerminationId};
use rustc_hash::FxBuildHasher;

use crate::model::{ConfigError, GatewayConfig, GatewayInfo, GatewayKey, GroupKey, Table, mid_key};

/// The terminations of one group. Hashes stand for their ids, which would take six times the memory.
struct Range {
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

/// Keys are given out in the order in which the engine gets the jobs.
#[derive(Default)]
pub(super) struct Directory {
    mids: HashSet<Mid>,
    ranges: Table<GatewayKey, Vec<Range>>,
    groups: u32,
    has_recovery: bool,
}

impl Directory {
    pub(super) fn add_gateway(&mut self, config: &GatewayConfig) -> Result<GatewayKey, ConfigError> {
        let mids = || std::iter::once(&config.mid).chain(config.secondary.as_ref().map(|(mid, _)| mid));
        if let Some(known) = mids().find(|mid| self.mids.contains(&mid_key(mid))) {
            return Err(ConfigError::DuplicateGateway(known.clone()));
        }
        self.mids.extend(mids().map(mid_key));
        self.ranges.push(Vec::new());
        Ok(GatewayKey(self.ranges.len() - 1))
    }

    /// Takes terminations for a group: all of them, or none if one is taken.
    pub(super) fn add_group(
        &mut self,
        gateway: &GatewayInfo,
        range: &str,
        ids: &[TerminationId],
    ) -> Result<GroupKey, ConfigError> {
        if let Some(termination) =
            self.ranges[gateway.key].iter().find_map(|range| range.first_of(ids)).cloned()
        {
            return Err(ConfigError::AlreadyAttached { gateway: gateway.name.clone(), termination });
        }
        let mut sorted_hashes: Box<[u32]> = ids.iter().map(hash).collect();
        sorted_hashes.sort_unstable();
        self.ranges[gateway.key].push(Range { text: range.into(), sorted_hashes });
        self.groups += 1;
        Ok(GroupKey(self.groups - 1))
    }

    pub(super) fn begin_recovery(&mut self) -> Result<(), ConfigError> {
        let is_first = self.groups == 0 && !std::mem::replace(&mut self.has_recovery, true);
        ConfigError::unless([(
            is_first,
            "recovery",
            "must be started once, and before any lines or trunks are attached",
        )])
    }
}
