//! The phases of a run, and what is measured between them.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use mgc::transport::Transport;
use mgc::{Shutdown, TcpConfig};
use mgc_switch::config::Transport as Kind;
use tokio::time::{Instant, sleep};

use super::arguments::{Arguments, Carrier};
use super::layout::Layout;
use super::pipe::{Order, Tally};
use super::remote::{MEMORY_ADDRESS, Remote};
use super::report::{Leaks, Memory, Recovered, Report};
use super::switch::Switch;
use super::usage::memory;
use crate::failure::Failure;
use crate::progress::Progress;

const POLL: Duration = Duration::from_millis(100);
/// How long the last calls have to clear.
const SETTLING: Duration = Duration::from_secs(2);

struct Run<'a> {
    arguments: &'a Arguments,
    layout: Layout,
    remote: Remote,
    addresses: Vec<SocketAddr>,
}

pub(super) async fn run(arguments: &Arguments, layout: Layout) -> Result<Report, Failure> {
    let is_simulated = arguments.transport == Carrier::Memory;
    let socket = if is_simulated { None } else { Some(udp((Ipv4Addr::LOCALHOST, 0).into()).await?) };
    let address = socket.as_ref().map_or(MEMORY_ADDRESS, |socket| socket.local_address());
    let remote = Remote::start(address, is_simulated).map_err(Failure::System)?;
    let addresses = remote.ask(Order::Introduce).await?.addresses;
    Run { arguments, layout, remote, addresses }.measure(socket).await
}

async fn udp(address: SocketAddr) -> Result<Box<dyn Transport>, Failure> {
    Ok(Kind::Udp.listen(address, TcpConfig::default()).await?)
}

impl Run<'_> {
    async fn measure(&self, socket: Option<Box<dyn Transport>>) -> Result<Report, Failure> {
        let (Arguments { calls, crash, transport, .. }, remote) = (self.arguments.clone(), &self.remote);
        let empty = memory();
        let mut switch = self.start(socket, "setting up gateways").await?;
        let idle = memory();

        let before = switch.traffic().await?;
        let (start, start_time) = (Instant::now(), remote.controller_time());
        remote.ask(Order::Call).await?;
        let resident = self
            .follow("placing calls", |it| if crash { it.answered + it.failed } else { it.finished })
            .await?;
        let (time, cpu_time) = (start.elapsed(), remote.controller_time() - start_time);
        let after = switch.traffic().await?;

        let mut recovery = None;
        if crash {
            let recovered;
            (switch, recovered) = self.crash(switch).await?;
            recovery = Some(recovered);
            remote.ask(Order::HangUp).await?;
            self.follow("hanging up", |it| it.finished).await?;
        }
        sleep(SETTLING).await;
        let (tally, left) = (remote.ask(Order::Conclude).await?, switch.controller.counters().await?);
        let per_call = |total: u64| total as f64 / f64::from(calls);
        let busy = resident.last().copied().unwrap_or(idle);
        Ok(Report {
            transport,
            gateways: self.layout.gateways,
            terminations: self.layout.terminations(),
            calls,
            completed: switch.completed(),
            failed: tally.failed,
            time_s: time.as_secs_f64(),
            cpu_time_s: cpu_time.as_secs_f64(),
            calls_per_cpu_s: f64::from(calls) / cpu_time.as_secs_f64(),
            messages_per_call: per_call(after.messages - before.messages),
            transactions_per_call: per_call(after.transactions - before.transactions),
            retransmissions: after.retransmissions - before.retransmissions,
            dial_tone_ms: tally.dial_tone,
            set_up_ms: tally.set_up,
            memory: Memory {
                per_idle_termination: idle.saturating_sub(empty) / self.layout.terminations() as usize,
                per_live_call: crash.then(|| busy.saturating_sub(idle) / calls as usize),
                resident,
            },
            recovery,
            leaks: Leaks {
                calls: left.calls,
                contexts: left.contexts.max(tally.contexts),
                rtp_terminations: left.rtp_terminations.max(tally.rtp_terminations),
            },
        })
    }

    /// Starts a controller, and waits until every termination is idle or has its call back.
    async fn start(&self, socket: Option<Box<dyn Transport>>, what: &'static str) -> Result<Switch, Failure> {
        let transport = socket.unwrap_or_else(|| Box::new(self.remote.wire.clone()));
        let switch = Switch::start(self.layout, &self.addresses, transport)?;
        let progress = Progress::new(what, switch.gateways.len());
        for (done, gateway) in switch.gateways.iter().enumerate() {
            progress.set(done);
            let mut ready = std::pin::pin!(gateway.ready());
            // The question finds out if the simulator has died.
            while tokio::time::timeout(10 * POLL, &mut ready).await.is_err() {
                self.remote.ask(Order::Count).await?;
            }
        }
        Ok(switch)
    }

    /// Waits until `done` counts every call. Gives the memory in use at each tenth of the way.
    async fn follow(&self, what: &'static str, done: impl Fn(&Tally) -> u32) -> Result<Vec<usize>, Failure> {
        let (calls, mut resident) = (self.arguments.calls as usize, Vec::new());
        let progress = Progress::new(what, calls);
        while resident.len() < 10 {
            sleep(POLL).await;
            let done = done(&self.remote.ask(Order::Count).await?) as usize;
            progress.set(done);
            resident.resize_with((10 * done / calls).min(10), memory);
        }
        Ok(resident)
    }

    /// Nothing is passed on from the old controller, and the time includes starting the new one.
    async fn crash(&self, old: Switch) -> Result<(Switch, Recovered), Failure> {
        let address = old.controller.local_address();
        old.controller.shutdown(Shutdown::LeaveCalls).await;
        drop(old);
        sleep(POLL).await;
        let socket = if self.arguments.transport == Carrier::Udp { Some(udp(address).await?) } else { None };
        let (start, real_start, start_time) =
            (Instant::now(), std::time::Instant::now(), self.remote.controller_time());
        let new = self.start(socket, "recovering gateways").await?;
        let recovered = Recovered {
            adopted: new.recovery.progress().adopted,
            real_time_s: real_start.elapsed().as_secs_f64(),
            time_s: start.elapsed().as_secs_f64(),
            cpu_time_s: (self.remote.controller_time() - start_time).as_secs_f64(),
            transactions_per_call: new.traffic().await?.transactions as f64 / f64::from(self.arguments.calls),
        };
        Ok((new, recovered))
    }
}
