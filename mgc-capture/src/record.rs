//! Recording a running controller.

use std::io::{self, BufWriter, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};
use std::time::SystemTime;

use mgc_core::{Flow, Tapped};

use crate::write::{WriteError, Writer};

/// Messages that may wait for the output.
const BACKLOG: usize = 4096;

struct Datagram {
    time: SystemTime,
    source: SocketAddr,
    destination: SocketAddr,
    data: Vec<u8>,
}

/// Writes a controller's traffic as a [`Writer`] does, on a thread of its own, so that a slow disk holds up no
/// call. While 4,096 messages wait, further ones are left out and counted.
///
/// ```no_run
/// # fn run(builder: mgc_core::ControllerBuilder) -> Result<(), Box<dyn std::error::Error>> {
/// let recorder = mgc_capture::Recorder::start(std::fs::File::create("traffic.pcap")?)?;
/// let builder = builder.tap(recorder.tap());
/// // Start the controller, and when it has stopped:
/// let left_out = recorder.finish()?;
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Recorder {
    /// `None` ends the recording.
    queue: SyncSender<Option<Datagram>>,
    left_out: Arc<AtomicU64>,
    thread: JoinHandle<Result<u64, WriteError>>,
}

impl Recorder {
    /// Starts a capture. The output is buffered, and flushed whenever no message waits.
    pub fn start(output: impl Write + Send + 'static) -> Result<Self, WriteError> {
        let writer = Writer::new(BufWriter::new(output))?;
        let (queue, waiting) = mpsc::sync_channel(BACKLOG);
        let thread =
            thread::Builder::new().name("mgc-capture".into()).spawn(move || drain(&waiting, writer))?;
        Ok(Self { queue, left_out: Arc::default(), thread })
    }

    /// A hook for [`ControllerBuilder::tap`](mgc_core::ControllerBuilder::tap). Several controllers may
    /// each have one. They go on recording if the recorder is dropped.
    pub fn tap(&self) -> impl FnMut(Tapped<'_>) + Send + use<> {
        let (queue, left_out) = (self.queue.clone(), Arc::clone(&self.left_out));
        move |Tapped { flow, time, local, peer, data, .. }| {
            let (source, destination) = if flow == Flow::Sent { (local, peer) } else { (peer, local) };
            if queue.try_send(Some(Datagram { time, source, destination, data: data.to_vec() })).is_err() {
                left_out.fetch_add(1, Ordering::Relaxed);
            }
        }
    }

    /// Blocks until what waits is written, and ends the capture. Returns how many messages were left out,
    /// because the output was slow or because they fit no datagram.
    pub fn finish(self) -> Result<u64, WriteError> {
        // If the thread has ended, its result says why.
        let _ = self.queue.send(None);
        let left_out = self.left_out.load(Ordering::Relaxed);
        let unfit = self.thread.join().map_err(|_| io::Error::other("the output panicked"))??;
        Ok(left_out + unfit)
    }
}

/// Returns how many messages fit no datagram.
fn drain(waiting: &Receiver<Option<Datagram>>, mut writer: Writer<impl Write>) -> Result<u64, WriteError> {
    let mut unfit = 0;
    loop {
        let next = match waiting.try_recv() {
            Ok(next) => next,
            Err(_) => writer.flush().map(|()| waiting.recv().ok().flatten())?,
        };
        let Some(it) = next else { return writer.flush().map(|()| unfit) };
        match writer.write(it.time, it.source, it.destination, &it.data) {
            Err(WriteError::Unfit(_)) => unfit += 1,
            other => other?,
        }
    }
}
