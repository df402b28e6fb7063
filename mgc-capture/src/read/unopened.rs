//! Counting the packets that may hide H.248.

use std::collections::BTreeMap;

use super::found::ReadError;

/// Beyond this many, link types and EtherTypes are counted together.
const MAX_KINDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("link type {0} is not read")]
    Link(u16),
    #[error("EtherType {0:#06x} is not read")]
    EtherType(u16),
    #[error("{0} is not read")]
    Named(&'static str),
    #[error("encrypted with {0}")]
    Encrypted(&'static str),
    #[error("a header is cut short or broken")]
    Header,
    #[error("the first IP fragment is missing")]
    Fragment,
    #[error("too many layers")]
    Depth,
}

/// The first frame and the number of packets, for each obstacle.
#[derive(Debug, Default)]
pub(super) struct Unopened(BTreeMap<Obstacle, (u64, u64)>);

impl Unopened {
    pub(super) fn count(&mut self, mut obstacle: Obstacle, frame: u64) {
        let is_numbered = matches!(obstacle, Obstacle::Link(_) | Obstacle::EtherType(_));
        if is_numbered && self.0.len() >= MAX_KINDS && !self.0.contains_key(&obstacle) {
            obstacle = Obstacle::Named("a further link type or EtherType");
        }
        self.0.entry(obstacle).or_insert((frame, 0)).1 += 1;
    }

    pub(super) fn finish(&mut self) -> impl Iterator<Item = ReadError> {
        std::mem::take(&mut self.0).into_iter().flat_map(|(obstacle, (first_frame, packets))| {
            let link =
                if let Obstacle::Link(link) = obstacle { Some(ReadError::UnknownLink(link)) } else { None };
            link.into_iter().chain([ReadError::Unopened {
                packets,
                first_frame,
                reason: obstacle.to_string(),
            }])
        })
    }
}
