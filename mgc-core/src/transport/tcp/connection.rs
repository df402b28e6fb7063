//! One connection: its queue, and the reading and writing of its frames.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use tokio::net::TcpStream;
use tokio::sync::Notify;
use tokio::time::{Instant, timeout};

use super::{Shared, lock, socket};
use crate::transport::Packet;
use crate::transport::tpkt::Deframer;

const READ_SIZE: usize = 8192;

#[derive(Debug)]
pub(super) struct Connection {
    /// The address under which its messages are received and sent.
    pub(super) peer: SocketAddr,
    /// On the count of [`Shared::tick`], as is `heard`.
    opened: u64,
    /// Zero until its first message.
    heard: AtomicU64,
    /// Empty while connecting.
    stream: OnceLock<TcpStream>,
    queue: Mutex<Vec<u8>>,
    queued: Notify,
    closed: Notify,
}

impl Connection {
    /// Without a stream, it connects to `peer` when it is run.
    pub(super) fn new(peer: SocketAddr, stream: Option<TcpStream>, opened: u64) -> Self {
        Self {
            peer,
            opened,
            heard: AtomicU64::new(0),
            stream: stream.map(OnceLock::from).unwrap_or_default(),
            queue: Mutex::default(),
            queued: Notify::new(),
            closed: Notify::new(),
        }
    }

    pub(super) fn has_spoken(&self) -> bool {
        self.heard.load(Ordering::Relaxed) > 0
    }

    /// The greater, the likelier that the peer is there. Merely connecting does not outrank a message.
    pub(super) fn rank(&self) -> (u64, bool, u64) {
        (self.heard.load(Ordering::Relaxed), self.stream.get().is_some(), self.opened)
    }

    pub(super) fn close(&self) {
        self.closed.notify_one();
    }

    /// Never waits. What the kernel takes is written at once, so that last words outlive the transport.
    pub(super) fn send(&self, mut frame: &[u8], limit: usize) -> io::Result<()> {
        let mut queue = lock(&self.queue);
        if let Some(stream) = self.stream.get().filter(|_| queue.is_empty()) {
            frame = &frame[write_some(stream, frame)?..];
        }
        if queue.len() + frame.len() > limit {
            return Err(io::Error::other(format!("{} is not taking its messages", self.peer)));
        }
        if !frame.is_empty() {
            queue.extend_from_slice(frame);
            self.queued.notify_one();
        }
        Ok(())
    }

    /// Ends when either side closes the connection, or it fails.
    pub(super) async fn run(&self, shared: &Shared) -> io::Result<()> {
        let work = async {
            let stream = match self.stream.get() {
                Some(stream) => stream,
                None => {
                    let connecting = socket::connect(shared.local, shared.role, self.peer);
                    let stream = timeout(shared.config.connect_timeout, connecting).await??;
                    self.stream.get_or_init(|| stream)
                }
            };
            socket::tune(stream)?;
            tokio::select! {
                result = self.read(stream, shared) => result,
                result = self.write(stream, shared) => result,
            }
        };
        tokio::select! {
            biased;
            () = self.closed.notified() => Ok(()),
            result = work => result,
        }
    }

    async fn read(&self, stream: &TcpStream, shared: &Shared) -> io::Result<()> {
        let (mut deframer, mut buffer) = (Deframer::default(), vec![0; READ_SIZE]);
        let mut frame_began = None::<Instant>;
        loop {
            match frame_began.map(|began| shared.config.frame_timeout.saturating_sub(began.elapsed())) {
                Some(left) => timeout(left, stream.readable()).await??,
                None => stream.readable().await?,
            }
            let mut input = match stream.try_read(&mut buffer) {
                Ok(0) => return Ok(()),
                Ok(length) => &buffer[..length],
                Err(error) if error.kind() == ErrorKind::WouldBlock => continue,
                Err(error) => return Err(error),
            };
            while let Some(message) = deframer.read(&mut input).map_err(io::Error::other)? {
                frame_began = None;
                self.heard.store(shared.tick(), Ordering::Relaxed);
                if shared.received.send(Packet::new(self.peer, message)).await.is_err() {
                    return Ok(());
                }
            }
            frame_began = (deframer.buffered() > 0).then(|| frame_began.unwrap_or_else(Instant::now));
            // A peer that always has more to say must not keep the thread.
            tokio::task::yield_now().await;
        }
    }

    async fn write(&self, stream: &TcpStream, shared: &Shared) -> io::Result<()> {
        loop {
            while lock(&self.queue).is_empty() {
                self.queued.notified().await;
            }
            timeout(shared.config.stall_timeout, stream.writable()).await??;
            let mut queue = lock(&self.queue);
            let written = write_some(stream, &queue)?;
            *queue = queue.split_off(written);
        }
    }
}

fn write_some(stream: &TcpStream, bytes: &[u8]) -> io::Result<usize> {
    match stream.try_write(bytes) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
        result => result,
    }
}
