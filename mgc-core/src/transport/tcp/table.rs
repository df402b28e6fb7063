//! The open connections: whose each is, which one a message takes, and which makes way for a new one.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use super::config::TcpConfig;
use super::connection::Connection;
use crate::transport::common::canonical;

#[derive(Debug, Default)]
pub(super) struct Table {
    expected: HashMap<IpAddr, Vec<SocketAddr>>,
    by_peer: HashMap<SocketAddr, Vec<Arc<Connection>>>,
    per_host: HashMap<IpAddr, usize>,
    /// Connections with hosts that are not expected.
    strangers: usize,
    is_closed: bool,
}

impl Table {
    pub(super) fn new(peers: &[SocketAddr]) -> Self {
        let mut table = Self::default();
        for peer in peers.iter().copied().map(canonical) {
            let peers = table.expected.entry(peer.ip()).or_default();
            if !peers.contains(&peer) {
                peers.push(peer);
            }
        }
        table
    }

    /// The address under which a connection from `source` is known.
    pub(super) fn identify(&self, source: SocketAddr) -> SocketAddr {
        match self.expected.get(&source.ip()).map(Vec::as_slice) {
            Some([only]) => *only,
            _ => source,
        }
    }

    pub(super) fn route(&self, peer: SocketAddr) -> Option<Arc<Connection>> {
        self.by_peer.get(&peer)?.iter().max_by_key(|it| it.rank()).cloned()
    }

    /// False if there is no room, and none can be made.
    pub(super) fn insert(&mut self, connection: &Arc<Connection>, config: &TcpConfig) -> bool {
        let host = connection.peer.ip();
        let expected = self.expected.get(&host).map_or(0, Vec::len);
        let room = config.max_per_host.saturating_add(2 * expected);
        let has_room = if self.is_closed {
            false
        } else if self.per_host.get(&host).copied().unwrap_or(0) >= room {
            self.evict(|_, it| it.peer.ip() == host)
        } else if expected == 0 && self.strangers >= config.max_connections {
            self.evict(|table, it| !it.has_spoken() && !table.expected.contains_key(&it.peer.ip()))
        } else {
            true
        };
        if has_room {
            self.by_peer.entry(connection.peer).or_default().push(connection.clone());
            *self.per_host.entry(host).or_default() += 1;
            self.strangers += usize::from(expected == 0);
        }
        has_room
    }

    fn evict(&mut self, may_go: impl Fn(&Self, &Connection) -> bool) -> bool {
        let candidates = self.by_peer.values().flatten().filter(|it| may_go(self, it));
        candidates.min_by_key(|it| it.rank()).cloned().map(|it| self.close(&it)).is_some()
    }

    pub(super) fn close(&mut self, connection: &Arc<Connection>) {
        connection.close();
        let (peer, host) = (connection.peer, connection.peer.ip());
        let Some(open) = self.by_peer.get_mut(&peer) else { return };
        let Some(index) = open.iter().position(|it| Arc::ptr_eq(it, connection)) else { return };
        open.swap_remove(index);
        if open.is_empty() {
            self.by_peer.remove(&peer);
        }
        if let Some(count @ 2..) = self.per_host.remove(&host) {
            self.per_host.insert(host, count - 1);
        }
        self.strangers -= usize::from(!self.expected.contains_key(&host));
    }

    /// The peer has spoken on a new connection, so those that it has left for it are closed.
    pub(super) fn replace_with(&mut self, new: &Connection) {
        let open = self.by_peer.get(&new.peer).into_iter().flatten();
        for old in open.filter(|old| old.is_replaced_by(new)).cloned().collect::<Vec<_>>() {
            self.close(&old);
        }
    }

    pub(super) fn close_all(&mut self) {
        self.is_closed = true;
        self.by_peer.drain().flat_map(|(_, open)| open).for_each(|it| it.close());
    }
}
