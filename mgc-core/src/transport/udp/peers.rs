//! What a UDP socket remembers of its peers: which of its addresses each uses, and which have gone silent.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use tokio::time::Instant;

/// Entries in one generation. When it is full, the generation before it is forgotten.
const GENERATION: usize = 1 << 16;
/// What the kernel charges to the send buffer for a datagram, besides its bytes.
const OVERHEAD: usize = 768;
/// The part of the send buffer that a silent peer may take while the buffer is short of room.
const ALLOWANCE: usize = 8 << 10;
/// How long the kernel keeps the datagrams for a neighbour that does not answer ARP.
const HOLD: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, Default)]
struct Peer {
    /// The address of ours that it has last sent to, if the socket has several.
    local: Option<IpAddr>,
    /// Since when it has been sent to with nothing heard, and how much.
    unanswered: Option<(Instant, usize)>,
}

#[derive(Debug, Default)]
pub(super) struct Peers {
    recent: HashMap<SocketAddr, Peer>,
    older: HashMap<SocketAddr, Peer>,
}

/// The entry that stands for every port of a host.
fn host(peer: SocketAddr) -> SocketAddr {
    SocketAddr::new(peer.ip(), 0)
}

impl Peers {
    fn entry(&mut self, address: SocketAddr) -> &mut Peer {
        if self.recent.len() >= GENERATION {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.entry(address).or_insert_with(|| self.older.get(&address).copied().unwrap_or_default())
    }

    pub(super) fn heard(&mut self, peer: SocketAddr, local: Option<IpAddr>) {
        let before = std::mem::replace(self.entry(peer), Peer { local, unanswered: None });
        if before.local != local {
            self.entry(host(peer)).local = local;
        }
    }

    /// Counts a datagram. Gives the address to send it from, and whether the peer is over its allowance.
    pub(super) fn sending(
        &mut self,
        address: SocketAddr,
        bytes: usize,
        now: Instant,
    ) -> (Option<IpAddr>, bool) {
        let peer = self.entry(address);
        let (since, before) = peer.unanswered.filter(|(since, _)| now < *since + HOLD).unwrap_or((now, 0));
        peer.unanswered = Some((since, before.saturating_add(bytes + OVERHEAD)));
        (peer.local, before > ALLOWANCE)
    }

    /// The address that another port of this peer's host has sent to.
    pub(super) fn local_for_host(&mut self, peer: SocketAddr) -> Option<IpAddr> {
        self.entry(host(peer)).local
    }

    /// The address that the peer has used is no longer ours.
    pub(super) fn forget_local(&mut self, peer: SocketAddr) {
        self.entry(peer).local = None;
        self.entry(host(peer)).local = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GATEWAY: SocketAddr = SocketAddr::new(IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 2944);

    #[test]
    fn only_a_peer_that_stays_silent_goes_over_its_allowance_and_only_for_a_while() {
        let (mut peers, now, talker) = (Peers::default(), Instant::now(), ([127, 0, 0, 2], 2944).into());
        let mut passed = 0;
        for _ in 0..1000 {
            passed += usize::from(!peers.sending(GATEWAY, 256, now).1);
            assert!(!peers.sending(talker, 256, now).1);
            peers.heard(talker, None);
        }
        assert!((1..=16).contains(&passed), "{passed}");
        assert!(!peers.sending(GATEWAY, 256, now + HOLD).1);
    }

    #[test]
    fn a_flood_of_sources_takes_bounded_memory_and_displaces_no_peer_that_is_in_use() {
        let (mut peers, local) = (Peers::default(), Some(IpAddr::from([127, 0, 0, 9])));
        peers.heard(GATEWAY, local);
        for source in 0..2 * GENERATION as u32 {
            peers.heard((source.to_be_bytes(), 1).into(), local);
            if source % 1000 == 0 {
                assert_eq!(peers.sending(GATEWAY, 1, Instant::now()).0, local);
            }
        }
        assert!(peers.recent.len() + peers.older.len() <= 2 * GENERATION);
    }
}
