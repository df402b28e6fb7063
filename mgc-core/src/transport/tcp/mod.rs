//! TCP with TPKT (H.248.1 D.2).

mod config;
mod connection;
mod socket;
mod table;

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use tokio::net::{TcpListener, TcpStream, ToSocketAddrs, lookup_host};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

pub use self::config::TcpConfig;
use self::connection::Connection;
use self::socket::Role;
use self::table::Table;
use super::{Packet, Transport, canonical, tpkt};

/// Messages that wait to be received. Beyond that, connections wait their turn and are not read.
const INBOUND: usize = 64;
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
    config: TcpConfig,
    local: SocketAddr,
    role: Role,
    table: Mutex<Table>,
    received: mpsc::Sender<Packet>,
    ticks: AtomicU64,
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
            listener = listener.or_else(|_| socket::listen(address, role));
        }
        let (listener, (received, inbound)) = (listener?, mpsc::channel(INBOUND));
        let (local, table) = (listener.local_addr()?, Mutex::new(Table::new(&config.peers)));
        let shared = Arc::new(Shared { config, local, role, table, received, ticks: AtomicU64::new(1) });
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
    /// A number greater than any before it.
    fn tick(&self) -> u64 {
        self.ticks.fetch_add(1, Ordering::Relaxed)
    }

    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let mut failures = 0u64;
        loop {
            match listener.accept().await.map(|(stream, source)| (stream, canonical(source))) {
                Ok((stream, source)) => {
                    let peer = lock(&self.table).identify(source);
                    if !(self.config.filter)(source.ip()) || self.open(peer, Some(stream)).is_none() {
                        tracing::debug!(%source, "a connection is refused");
                    }
                    // Lets the connection that has made way give back its descriptor.
                    tokio::task::yield_now().await;
                }
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    failures += 1;
                    if failures.is_power_of_two() {
                        tracing::warn!(transport = %self.local, %error, failures, "accepting failed");
                    }
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }

    fn open(self: &Arc<Self>, peer: SocketAddr, stream: Option<TcpStream>) -> Option<Arc<Connection>> {
        let connection = Arc::new(Connection::new(peer, stream, self.tick()));
        if !lock(&self.table).insert(&connection, &self.config) {
            return None;
        }
        let (shared, running) = (self.clone(), connection.clone());
        tokio::spawn(async move {
            let error = running.run(&shared).await.err().map(tracing::field::display);
            tracing::debug!(%peer, error, "a connection has ended");
            lock(&shared.table).close(&running);
        });
        Some(connection)
    }

    fn send(self: &Arc<Self>, packet: &Packet) -> io::Result<()> {
        let frame =
            tpkt::frame(&packet.data).map_err(|it| io::Error::new(io::ErrorKind::InvalidInput, it))?;
        let peer = canonical(packet.peer);
        let route = lock(&self.table).route(peer);
        let connection = route.or_else(|| self.open(peer, None));
        let connection = connection.ok_or_else(|| io::Error::other("there are too many connections"))?;
        let sent = connection.send(&frame, self.config.max_queued_bytes);
        sent.inspect_err(|_| lock(&self.table).close(&connection))
    }
}

#[async_trait]
impl Transport for Tcp {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.inbound.lock().await.recv_many(batch, INBOUND).await;
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let mut result = Ok(());
        for packet in batch.drain(..) {
            result = result.and(self.shared.send(&packet));
        }
        result
    }

    fn local_address(&self) -> SocketAddr {
        self.shared.local
    }

    fn name(&self) -> &str {
        "tcp"
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
