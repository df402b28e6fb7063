//! The TCP transport: accepting and opening connections, and choosing one for each message.

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use tokio::net::{TcpListener, TcpStream, ToSocketAddrs, lookup_host};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use super::config::TcpConfig;
use super::connection::{Connection, Endpoint};
use super::socket::{self, Role};
use super::table::Table;
use crate::transport::common::{canonical, lock};
use crate::transport::interface::{Packet, Transport};
use crate::transport::tpkt;

/// Messages that wait to be received. Beyond that, connections wait their turn and are not read.
const INBOUND: usize = 64;
/// Messages in one write.
const ONE_WRITE: usize = 16;
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A TCP listener and its connections, on IPv4 or IPv6.
///
/// A message takes the connection on which its peer last spoke, and if there is none, one is opened. What
/// waits for a connection that fails is lost, and retransmission makes up for it (H.248.1 D.2.1).
#[derive(Debug)]
pub struct Tcp {
    shared: Arc<Shared>,
    inbound: tokio::sync::Mutex<mpsc::Receiver<Packet>>,
    acceptor: JoinHandle<()>,
}

#[derive(Debug)]
struct Shared {
    endpoint: Endpoint,
    table: Mutex<Table>,
}

impl Tcp {
    /// A controller's end, listening on `address`. The port for text is 2944; port 0 takes any free one.
    ///
    /// Gateways mostly connect from a port of their system's choosing. Name them in [`TcpConfig::peer`],
    /// and they are known whichever it is.
    pub async fn bind(address: impl ToSocketAddrs, config: TcpConfig) -> io::Result<Self> {
        Self::start(address, config, Role::Controller).await
    }

    /// A gateway's end. It connects from `local` whenever it has a message and no connection, and listens
    /// there for a controller that has restarted.
    pub async fn connect(local: impl ToSocketAddrs, controller: SocketAddr) -> io::Result<Self> {
        Self::start(local, TcpConfig::default().peer(controller), Role::Gateway).await
    }

    async fn start(address: impl ToSocketAddrs, config: TcpConfig, role: Role) -> io::Result<Self> {
        let mut listener = Err(io::Error::new(io::ErrorKind::InvalidInput, "the name has no address"));
        for address in lookup_host(address).await? {
            listener = listener.or_else(|_| socket::listen(address, role, config.dscp));
        }
        let (listener, (received, inbound)) = (listener?, mpsc::channel(INBOUND));
        let (local, table) = (listener.local_addr()?, Mutex::new(Table::new(&config.peers)));
        let endpoint = Endpoint { config, local, role, received, ticks: AtomicU64::new(1) };
        let shared = Arc::new(Shared { endpoint, table });
        Ok(Self { acceptor: tokio::spawn(shared.clone().accept(listener)), shared, inbound: inbound.into() })
    }
}

impl Drop for Tcp {
    fn drop(&mut self) {
        self.acceptor.abort();
        lock(&self.shared.table).close_all();
    }
}

impl Shared {
    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let mut failures = 0u64;
        loop {
            match listener.accept().await.map(|(stream, source)| (stream, canonical(source))) {
                Ok((stream, source)) => {
                    let peer = lock(&self.table).identify(source);
                    if !(self.endpoint.config.filter)(source.ip()) || self.open(peer, Some(stream)).is_none()
                    {
                        tracing::debug!(%source, "a connection is refused");
                    }
                    // Lets the connection that has made way give back its descriptor.
                    tokio::task::yield_now().await;
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    failures += 1;
                    if failures.is_power_of_two() {
                        tracing::warn!(transport = %self.endpoint.local, %error, failures, "accepting failed");
                    }
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }

    fn open(self: &Arc<Self>, peer: SocketAddr, stream: Option<TcpStream>) -> Option<Arc<Connection>> {
        let connection = Arc::new(Connection::new(peer, stream, self.endpoint.tick()));
        if !lock(&self.table).insert(&connection, &self.endpoint.config) {
            return None;
        }
        let (shared, running) = (self.clone(), connection.clone());
        tokio::spawn(async move {
            let error = running
                .run(&shared.endpoint, || lock(&shared.table).replace_with(&running))
                .await
                .err()
                .map(tracing::field::display);
            tracing::debug!(%peer, error, "a connection has ended");
            lock(&shared.table).close(&running);
        });
        Some(connection)
    }

    /// Sends messages for one peer in one write.
    fn send(self: &Arc<Self>, packets: &[Packet]) -> io::Result<()> {
        let (mut frames, mut result) = (Vec::new(), Ok(()));
        for packet in packets {
            match tpkt::frame(&packet.data) {
                Ok(frame) if frames.is_empty() => frames = frame,
                Ok(frame) => frames.extend(frame),
                Err(error) => result = Err(io::Error::new(io::ErrorKind::InvalidInput, error)),
            }
        }
        if frames.is_empty() {
            return result;
        }
        let connection = self.connection_to(canonical(packets[0].peer))?;
        let sent = connection.send(&frames, self.endpoint.config.max_queued_bytes);
        result.and(sent.inspect_err(|_| lock(&self.table).close(&connection)))
    }

    fn connection_to(self: &Arc<Self>, peer: SocketAddr) -> io::Result<Arc<Connection>> {
        let mut table = lock(&self.table);
        while let Some(connection) = table.route(peer) {
            if connection.is_worth_sending(&self.endpoint.config) {
                return Ok(connection);
            }
            tracing::warn!(%peer, "nothing is answered on a connection, so it is replaced");
            table.close(&connection);
        }
        drop(table);
        self.open(peer, None).ok_or_else(|| io::Error::other("there are too many connections"))
    }
}

#[async_trait]
impl Transport for Tcp {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.inbound.lock().await.recv_many(batch, INBOUND).await;
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let runs = batch.chunk_by(|one, next| one.peer == next.peer).flat_map(|run| run.chunks(ONE_WRITE));
        let result = runs.map(|packets| self.shared.send(packets)).fold(Ok(()), Result::and);
        batch.clear();
        result
    }

    fn local_address(&self) -> SocketAddr {
        self.shared.endpoint.local
    }

    fn name(&self) -> &str {
        "tcp"
    }
}
