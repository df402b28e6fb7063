//! What the commands that use the network share: the runtime, signals and JSON lines.

use std::io::{self, Write};

use serde_json::Value;
use tokio::sync::mpsc;

use crate::failure::Failure;
use crate::output::json_line;

/// Lines that wait for a slow reader of stdout.
const BACKLOG: usize = 1 << 20;

/// Runs a command on one thread, which is all that a controller needs.
pub(crate) fn block_on<T>(command: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    block_on_clock(false, command)
}

/// A simulated clock stands still while any task has work, and then jumps to the next timer. It has no sockets.
pub(crate) fn block_on_clock<T>(
    is_simulated: bool,
    command: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let builder = if is_simulated { builder.enable_time().start_paused(true) } else { builder.enable_all() };
    let runtime = builder.build().map_err(Failure::System)?;
    let result = runtime.block_on(command);
    // A read of stdin cannot be cancelled, and must not keep the process alive.
    runtime.shutdown_background();
    result
}

/// How the process was told to stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    /// Ctrl-C
    Interrupt,
    /// SIGTERM
    Terminate,
}

/// Catches Ctrl-C and SIGTERM from now on, and gives a future that waits for either.
pub(crate) fn stop_signal() -> Result<impl Future<Output = Stop>, Failure> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut interrupt = signal(SignalKind::interrupt()).map_err(Failure::System)?;
        let mut terminate = signal(SignalKind::terminate()).map_err(Failure::System)?;
        Ok(async move {
            tokio::select! {
                _ = interrupt.recv() => Stop::Interrupt,
                _ = terminate.recv() => Stop::Terminate,
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async {
        tokio::signal::ctrl_c().await.ok();
        Stop::Interrupt
    })
}

/// SIGHUP, on a system that has it.
pub(crate) struct HangUps(#[cfg(unix)] tokio::signal::unix::Signal);

impl HangUps {
    /// Catches it from now on.
    pub(crate) fn catch() -> Result<Self, Failure> {
        Ok(Self(
            #[cfg(unix)]
            tokio::signal::unix::signal(libc::SIGHUP.into()).map_err(Failure::System)?,
        ))
    }

    pub(crate) async fn next(&mut self) {
        #[cfg(unix)]
        if self.0.recv().await.is_some() {
            return;
        }
        std::future::pending().await
    }
}

/// Makes a file that outgrows `ulimit -f` an error of the write, and not the end of the process.
pub(crate) fn survive_file_limit() -> Result<(), Failure> {
    // The handler stays when the stream is dropped.
    #[cfg(unix)]
    drop(tokio::signal::unix::signal(libc::SIGXFSZ.into()).map_err(Failure::System)?);
    Ok(())
}

/// Writes JSON lines to stdout from a thread of their own, so a reader that stalls holds up no call. The future ends
/// when every sender is gone and every line is written, or when stdout fails.
fn write_lines(mut receiver: mpsc::Receiver<Value>) -> impl Future<Output = Result<(), Failure>> {
    let writer = tokio::task::spawn_blocking(move || {
        let mut lines = Vec::new();
        while receiver.blocking_recv_many(&mut lines, 256) > 0 {
            let text: String = lines.drain(..).map(|line| json_line(&line)).collect();
            let mut stdout = io::stdout().lock();
            stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush())?;
        }
        Ok(())
    });
    async { writer.await.unwrap_or_else(|panic| Err(io::Error::other(panic))).map_err(Failure::Output) }
}

/// Lines for stdout, which may be lost with a reader that is far behind.
#[derive(Clone)]
pub(crate) struct JsonLines(mpsc::Sender<Value>);

impl JsonLines {
    pub(crate) fn start() -> (Self, impl Future<Output = Result<(), Failure>>) {
        let (sender, receiver) = mpsc::channel(BACKLOG);
        (Self(sender), write_lines(receiver))
    }

    pub(crate) fn print(&self, line: Value) {
        self.0.try_send(line).ok();
    }
}
