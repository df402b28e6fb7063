//! The simulator's process, as the controller's sees it.

use std::io::{self, BufReader};
use std::net::SocketAddr;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mgc::transport::{Packet, Transport, async_trait};
use tokio::sync::{Notify, mpsc, oneshot};
use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::pipe::{Frame, Order, TICK, Tally};
use super::usage::cpu_time;
use crate::failure::Failure;

/// The controller's address when there are no sockets.
pub(super) const MEMORY_ADDRESS: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 2944);

type Question = (Order, oneshot::Sender<Tally>);

pub(super) struct Remote {
    questions: mpsc::Sender<Question>,
    pub(super) wire: Wire,
}

impl Remote {
    /// Runs this command again, with the same arguments.
    pub(super) fn start(controller: SocketAddr, is_simulated: bool) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(std::env::args_os().skip(1)).arg("--simulate-for").arg(controller.to_string());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (input, output) = child.stdin.take().zip(child.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let process = Process { child, input, output: BufReader::with_capacity(1 << 16, output) };
        let ((questions, asked), wire) = (mpsc::channel(1), Wire::default());
        match is_simulated {
            true => tokio::spawn(process.keep_in_step(asked, wire.clone())),
            false => spawn_blocking(|| process.answer(asked)),
        };
        Ok(Self { questions, wire })
    }

    pub(super) async fn ask(&self, order: Order) -> Result<Tally, Failure> {
        let (asker, answer) = oneshot::channel();
        self.questions.send((order, asker)).await.ok();
        answer.await.map_err(|_| Failure::SimulatorEnded)
    }

    /// The CPU time of this process, less what went into the pipe.
    pub(super) fn controller_time(&self) -> Duration {
        cpu_time().saturating_sub(self.wire.ends().overhead)
    }
}

struct Process {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Process {
    fn exchange(&mut self, question: Option<Question>, packets: Vec<Packet>) -> io::Result<Vec<Packet>> {
        let (note, asker) = question.unzip();
        Frame { note, packets }.write(&mut self.input)?;
        let Frame { note, packets } = Frame::<Tally>::read(&mut self.output)?;
        asker.zip(note).map(|(asker, tally)| asker.send(tally));
        Ok(packets)
    }

    /// A paused clock moves only when every task waits, so each process does all of a tick's work before the
    /// other goes on.
    async fn keep_in_step(mut self, mut asked: mpsc::Receiver<Question>, wire: Wire) {
        while !asked.is_closed() {
            sleep(TICK).await;
            let (before, mut ends) = (cpu_time(), wire.ends());
            let Ok(packets) = self.exchange(asked.try_recv().ok(), std::mem::take(&mut ends.sent)) else {
                return;
            };
            if !packets.is_empty() {
                ends.received.extend(packets);
                wire.0.arrival.notify_waiters();
            }
            ends.overhead += cpu_time() - before;
        }
    }

    fn answer(mut self, mut asked: mpsc::Receiver<Question>) {
        while asked.blocking_recv().is_some_and(|question| self.exchange(Some(question), Vec::new()).is_ok())
        {
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

/// The controller's transport in simulated time.
#[derive(Clone, Default)]
pub(super) struct Wire(Arc<Shared>);

#[derive(Default)]
struct Shared {
    ends: Mutex<Ends>,
    arrival: Notify,
}

#[derive(Default)]
struct Ends {
    sent: Vec<Packet>,
    received: Vec<Packet>,
    overhead: Duration,
}

impl Wire {
    fn ends(&self) -> MutexGuard<'_, Ends> {
        self.0.ends.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl Transport for Wire {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        while self.ends().received.is_empty() {
            self.0.arrival.notified().await;
        }
        batch.append(&mut self.ends().received);
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.ends().sent.append(batch);
        Ok(())
    }

    fn local_address(&self) -> SocketAddr {
        MEMORY_ADDRESS
    }
}
