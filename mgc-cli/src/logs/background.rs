//! Logs that never hold up a call: a thread writes them, and what stderr is too slow for is dropped and counted.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

use super::recent::Recent;
use super::repeats::Repeats;

/// Bytes that wait for stderr.
const BACKLOG: usize = 4 << 20;
/// How often the sums of repeated warnings are looked at.
const TICK: Duration = Duration::from_secs(1);

enum Message {
    Line(String),
    /// The last lines, and a channel that gets a word for each one written.
    Last(Vec<String>, Sender<()>),
}

#[derive(Default)]
struct Counts {
    /// The bytes in the channel, which this bounds.
    waiting: AtomicUsize,
    dropped: AtomicUsize,
}

pub(crate) struct Background {
    sender: Sender<Message>,
    counts: Arc<Counts>,
    repeats: Repeats,
}

impl Background {
    pub(crate) fn start() -> io::Result<Self> {
        let ((sender, receiver), counts, repeats) = (channel(), Arc::<Counts>::default(), Repeats::default());
        let logs = Self { sender: sender.clone(), counts: counts.clone(), repeats: repeats.clone() };
        let (counted, summed) = (counts.clone(), repeats.clone());
        thread::Builder::new().name("logs".into()).spawn(move || write(&receiver, &counted, &summed))?;
        let sink = move |line: String| {
            if counts.waiting.load(Ordering::Relaxed) > BACKLOG {
                counts.dropped.fetch_add(1, Ordering::Relaxed);
                metrics::counter!("mgc_log_lines_dropped_total").increment(1);
            } else {
                counts.waiting.fetch_add(line.len(), Ordering::Relaxed);
                sender.send(Message::Line(line)).ok();
            }
        };
        super::subscriber(sink).finish().with(Recent).with(repeats).init();
        Ok(logs)
    }

    /// Writes what waits and then these lines, unless stderr takes nothing for as long as `patience`.
    pub(crate) fn finish(&self, last: Vec<String>, patience: Duration) {
        self.repeats.log_sums(None);
        let (sender, written) = channel();
        self.sender.send(Message::Last(last, sender)).ok();
        loop {
            let before = self.counts.waiting.load(Ordering::Relaxed);
            match written.recv_timeout(patience) {
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) if self.counts.waiting.load(Ordering::Relaxed) >= before => {
                    return;
                }
                _ => {}
            }
        }
    }
}

fn write(messages: &Receiver<Message>, counts: &Counts, repeats: &Repeats) {
    let mut ticked = Instant::now();
    loop {
        match messages.recv_timeout(TICK) {
            Ok(Message::Line(line)) => {
                write_whole(line.as_bytes());
                counts.waiting.fetch_sub(line.len(), Ordering::Relaxed);
            }
            Ok(Message::Last(lines, written)) => {
                for line in lines {
                    write_whole(line.as_bytes());
                    written.send(()).ok();
                }
                return;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if ticked.elapsed() >= TICK && counts.waiting.load(Ordering::Relaxed) < BACKLOG / 2 {
            ticked = Instant::now();
            repeats.log_sums(Some(ticked));
            if let lines @ 1.. = counts.dropped.swap(0, Ordering::Relaxed) {
                tracing::warn!(lines, "stderr was not read, so lines of the log were dropped");
            }
        }
    }
}

/// If stderr fails there is nobody to tell.
fn write_whole(mut bytes: &[u8]) {
    while !bytes.is_empty() {
        match io::stderr().write(bytes) {
            Ok(count @ 1..) => bytes = &bytes[count..],
            Err(error) if matches!(error.kind(), io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock) => {
                thread::sleep(TICK / 100);
            }
            _ => return,
        }
    }
}
