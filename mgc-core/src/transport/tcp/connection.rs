//! One connection: its queue, and the reading and writing of its frames.

use std::io::{self, ErrorKind, Read};
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

use socket2::SockRef;
use tokio::io::Interest;
use tokio::net::TcpStream;
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, timeout};

use super::config::TcpConfig;
use super::socket::{self, Role};
use crate::transport::common::lock;
use crate::transport::interface::Packet;
use crate::transport::tpkt::Deframer;

const READ_SIZE: usize = 8192;
/// The parts of [`TcpConfig::answer_timeout`]. Sending must go on through all of them, since a reply or an
/// acknowledgement rightly gets no answer.
const PERIODS: u32 = 6;

/// What the connections of one transport share.
#[derive(Debug)]
pub(super) struct Endpoint {
    pub(super) config: TcpConfig,
    pub(super) local: SocketAddr,
    pub(super) role: Role,
    pub(super) received: mpsc::Sender<Packet>,
    pub(super) ticks: AtomicU64,
}

impl Endpoint {
    /// A number greater than any before it.
    pub(super) fn tick(&self) -> u64 {
        self.ticks.fetch_add(1, Ordering::Relaxed)
    }
}

#[derive(Debug)]
pub(super) struct Connection {
    /// The address under which its messages are received and sent.
    pub(super) peer: SocketAddr,
    /// On the count of [`Endpoint::tick`], as is `heard`.
    opened: u64,
    /// Zero until its first message.
    heard: AtomicU64,
    /// In how many periods it has been sent to since it was last heard, and when the last of them began.
    unanswered: Mutex<Option<(u32, Instant)>>,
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
            unanswered: Mutex::default(),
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

    /// Whether it has spoken, but not since the other was opened. Two that cross each other both stay.
    pub(super) fn is_replaced_by(&self, new: &Self) -> bool {
        (1..new.opened).contains(&self.heard.load(Ordering::Relaxed))
    }

    /// Notes that something is to be sent. It is false if that has gone unanswered for too long.
    pub(super) fn is_worth_sending(&self, config: &TcpConfig) -> bool {
        let (mut unanswered, now) = (lock(&self.unanswered), Instant::now());
        let (periods, began) = unanswered.get_or_insert((0, now));
        if now.duration_since(*began) >= config.answer_timeout / PERIODS {
            (*periods, *began) = (*periods + 1, now);
        }
        *periods < PERIODS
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

    /// Ends when either side closes the connection, or it fails. `on_first_message` is called before that is passed on.
    pub(super) async fn run(&self, endpoint: &Endpoint, on_first_message: impl Fn()) -> io::Result<()> {
        let work = async {
            let stream = match self.stream.get() {
                Some(stream) => stream,
                None => {
                    let connecting =
                        socket::connect(endpoint.local, endpoint.role, endpoint.config.dscp, self.peer);
                    let stream = timeout(endpoint.config.connect_timeout, connecting).await??;
                    self.stream.get_or_init(|| stream)
                }
            };
            socket::tune(stream)?;
            tokio::select! {
                result = self.read(stream, endpoint, on_first_message) => result,
                result = self.write(stream, endpoint) => result,
            }
        };
        tokio::select! {
            biased;
            () = self.closed.notified() => Ok(()),
            result = work => result,
        }
    }

    async fn read(
        &self,
        stream: &TcpStream,
        endpoint: &Endpoint,
        on_first_message: impl Fn(),
    ) -> io::Result<()> {
        let (mut deframer, mut buffer) = (Deframer::default(), vec![0; READ_SIZE]);
        let mut frame_began = None::<Instant>;
        loop {
            match frame_began.map(|began| endpoint.config.frame_timeout.saturating_sub(began.elapsed())) {
                Some(left) => timeout(left, stream.readable()).await??,
                None => stream.readable().await?,
            }
            let mut input = match read_some(stream, &mut buffer) {
                Ok(0) => return Ok(()),
                Ok(length) => &buffer[..length],
                Err(error) if error.kind() == ErrorKind::WouldBlock => continue,
                Err(error) => return Err(error),
            };
            while let Some(message) = deframer.read(&mut input).map_err(io::Error::other)? {
                frame_began = None;
                *lock(&self.unanswered) = None;
                if self.heard.swap(endpoint.tick(), Ordering::Relaxed) == 0 {
                    on_first_message();
                }
                if endpoint.received.send(Packet::new(self.peer, message)).await.is_err() {
                    return Ok(());
                }
            }
            frame_began = (deframer.buffered() > 0).then(|| frame_began.unwrap_or_else(Instant::now));
            // A peer that always has more to say must not keep the thread.
            tokio::task::coop::consume_budget().await;
        }
    }

    async fn write(&self, stream: &TcpStream, endpoint: &Endpoint) -> io::Result<()> {
        loop {
            while lock(&self.queue).is_empty() {
                self.queued.notified().await;
            }
            timeout(endpoint.config.stall_timeout, stream.writable()).await??;
            let mut queue = lock(&self.queue);
            let written = write_some(stream, &queue)?;
            *queue = queue.split_off(written);
        }
    }
}

/// A short read has emptied the socket, so the runtime is told that at once and no further read need find it out.
fn read_some(stream: &TcpStream, buffer: &mut [u8]) -> io::Result<usize> {
    let mut short = None;
    let result = stream.try_io(Interest::READABLE, || match (&*SockRef::from(stream)).read(buffer)? {
        length if cfg!(target_os = "linux") && (1..buffer.len()).contains(&length) => {
            short = Some(length);
            Err(ErrorKind::WouldBlock.into())
        }
        length => Ok(length),
    });
    short.map_or(result, Ok)
}

fn write_some(stream: &TcpStream, bytes: &[u8]) -> io::Result<usize> {
    match stream.try_write(bytes) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
        result => result,
    }
}
