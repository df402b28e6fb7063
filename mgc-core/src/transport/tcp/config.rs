//! Whom a TCP transport expects, and its bounds.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

/// The settings of a [`Tcp`](crate::transport::Tcp). Start from the default, and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct TcpConfig {
    /// The configured addresses of the gateways. A connection from any port of a host that has just one of
    /// them counts as coming from that address. Their hosts are outside `max_connections`. Default: none.
    pub peers: Vec<SocketAddr>,
    /// Connections with hosts that are not among `peers`. Beyond it the oldest that has sent no message
    /// makes way, and if there is none the new one is refused. Default: 1024.
    pub max_connections: usize,
    /// Connections with one host, besides two for each of `peers` there. Beyond it the one that has been
    /// silent longest makes way. Default: 8.
    pub max_per_host: usize,
    /// Bytes that wait to be written to one connection. Beyond it the connection is closed. Default: 1 MiB.
    pub max_queued_bytes: usize,
    /// How long a frame may take to arrive, from its first byte. Default: 10 s.
    pub frame_timeout: Duration,
    /// How long a peer may take no byte while some wait for it. Default: 10 s.
    pub stall_timeout: Duration,
    /// How long connecting may take. Default: 5 s.
    pub connect_timeout: Duration,
    /// How long messages may go on being sent on a connection with none heard, before another is opened in its
    /// place. Default: 30 s.
    pub answer_timeout: Duration,
    /// The DSCP of what is sent, from 0 to 63. Signalling commonly has 24 (CS3) or 40 (CS5). Default: the system's.
    pub dscp: Option<u8>,
    pub(super) filter: Arc<dyn Fn(IpAddr) -> bool + Send + Sync>,
}

impl TcpConfig {
    /// Adds to [`peers`](Self#structfield.peers).
    #[must_use]
    pub fn peer(mut self, address: SocketAddr) -> Self {
        self.peers.push(address);
        self
    }

    /// Closes at once a connection from a host for which `allows` is false. It must not block.
    #[must_use]
    pub fn filter(mut self, allows: impl Fn(IpAddr) -> bool + Send + Sync + 'static) -> Self {
        self.filter = Arc::new(allows);
        self
    }
}

impl Default for TcpConfig {
    fn default() -> Self {
        Self {
            peers: Vec::new(),
            max_connections: 1024,
            max_per_host: 8,
            max_queued_bytes: 1 << 20,
            frame_timeout: Duration::from_secs(10),
            stall_timeout: Duration::from_secs(10),
            connect_timeout: Duration::from_secs(5),
            answer_timeout: Duration::from_secs(30),
            dscp: None,
            filter: Arc::new(|_| true),
        }
    }
}

impl fmt::Debug for TcpConfig {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TcpConfig").field("peers", &self.peers).finish_non_exhaustive()
    }
}
