//! What every transport does.

use std::io;
use std::net::SocketAddr;

use async_trait::async_trait;

/// One whole message, and the peer that it came from or goes to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// The other end.
    pub peer: SocketAddr,
    /// The encoded message.
    pub data: Vec<u8>,
}

impl Packet {
    /// A message from or to `peer`.
    pub fn new(peer: SocketAddr, data: Vec<u8>) -> Self {
        Self { peer, data }
    }
}

/// Moves whole messages, a batch at a time. It may lose, repeat and reorder them.
///
/// It is asked to send while it waits to receive. The controller drops neither future before it stops.
#[async_trait]
pub trait Transport: Send + Sync + 'static {
    /// Waits for a message, and appends it to `batch` with any others that are ready.
    ///
    /// After an error the controller logs it, pauses, and calls again.
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()>;

    /// Sends the messages of `batch` in order, and may take them out of it. A message that cannot be sent
    /// must not hold back the others: skip it, and return the error at the end.
    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()>;

    /// Where this end is reached.
    fn local_address(&self) -> SocketAddr;

    /// What a gateway's configuration calls this transport when the controller has several.
    fn name(&self) -> &str {
        "custom"
    }
}

#[async_trait]
impl Transport for Box<dyn Transport> {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        (**self).receive(batch).await
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        (**self).send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        (**self).local_address()
    }

    fn name(&self) -> &str {
        (**self).name()
    }
}
