//! The result of a run. Its fields are the JSON, which docs/command.md explains.

use std::fmt;

use serde::Serialize;

use super::arguments::Carrier;
use super::pipe::Delays;

#[derive(Serialize)]
pub(super) struct Report {
    pub(super) transport: Carrier,
    pub(super) gateways: u32,
    pub(super) terminations: u32,
    pub(super) calls: u32,
    pub(super) completed: u32,
    pub(super) failed: u32,
    pub(super) time_s: f64,
    pub(super) cpu_time_s: f64,
    pub(super) calls_per_cpu_s: f64,
    pub(super) messages_per_call: f64,
    pub(super) transactions_per_call: f64,
    pub(super) retransmissions: u64,
    pub(super) dial_tone_ms: Delays,
    pub(super) set_up_ms: Delays,
    #[serde(rename = "memory_bytes")]
    pub(super) memory: Memory,
    pub(super) recovery: Option<Recovered>,
    pub(super) leaks: Leaks,
}

#[derive(Serialize)]
pub(super) struct Memory {
    pub(super) per_idle_termination: usize,
    pub(super) per_live_call: Option<usize>,
    pub(super) resident: Vec<usize>,
}

#[derive(Serialize)]
pub(super) struct Recovered {
    pub(super) adopted: usize,
    pub(super) real_time_s: f64,
    pub(super) time_s: f64,
    pub(super) cpu_time_s: f64,
    pub(super) transactions_per_call: f64,
}

#[derive(Default, PartialEq, Eq, Serialize)]
pub(super) struct Leaks {
    pub(super) calls: usize,
    pub(super) contexts: usize,
    pub(super) rtp_terminations: usize,
}

impl Report {
    pub(super) fn is_clean(&self) -> bool {
        self.completed == self.calls && self.failed == 0 && self.leaks == Leaks::default()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { gateways, terminations, calls, completed, failed, time_s, cpu_time_s, memory, .. } = self;
        let (way, clock) = match self.transport {
            Carrier::Memory => ("in memory", "simulated time"),
            Carrier::Udp => ("over UDP", "real time"),
        };
        let mut row = |name: &str, text: fmt::Arguments<'_>| writeln!(f, "{name:<10} {text}");
        row("network", format_args!("{terminations} terminations on {gateways} gateways, {way}"))?;
        row(
            "calls",
            format_args!("{completed} of {calls} completed, {failed} failed, in {time_s:.1} s of {clock}"),
        )?;
        let (rate, verb) = (self.calls_per_cpu_s, if self.recovery.is_some() { "set up" } else { "carried" });
        row(
            "rate",
            format_args!("{rate:.0} calls {verb} per second of controller CPU time ({cpu_time_s:.2} s)"),
        )?;
        let Self {
            messages_per_call: messages, transactions_per_call: transactions, retransmissions, ..
        } = self;
        row(
            "traffic",
            format_args!(
                "{messages:.1} messages and {transactions:.1} transactions a call, {retransmissions} retransmissions"
            ),
        )?;
        for (name, Delays { min, p50, p99, max }) in
            [("dial tone", self.dial_tone_ms), ("set-up", self.set_up_ms)]
        {
            row(name, format_args!("min {min:.1}, p50 {p50:.1}, p99 {p99:.1}, max {max:.1} ms"))?;
        }
        let live = memory.per_live_call.map(|bytes| format!(", {bytes} B per live call")).unwrap_or_default();
        row("memory", format_args!("{} B per idle termination{live}", memory.per_idle_termination))?;
        let resident: Vec<_> =
            memory.resident.iter().map(|bytes| format!("{:.1}", *bytes as f64 / 1e6)).collect();
        row("resident", format_args!("{} MB, at each tenth of the calls", resident.join(" ")))?;
        if let Some(Recovered { adopted, real_time_s, time_s, cpu_time_s, transactions_per_call }) =
            self.recovery
        {
            row(
                "recovery",
                format_args!(
                    "{adopted} calls adopted in {real_time_s:.2} s, with {transactions_per_call:.1} transactions a call"
                ),
            )?;
            row("", format_args!("{cpu_time_s:.2} s of controller CPU time, {time_s:.2} s of {clock}"))?;
        }
        let Leaks { calls, contexts, rtp_terminations } = self.leaks;
        row("leaks", format_args!("{calls} calls, {contexts} contexts, {rtp_terminations} RTP terminations"))
    }
}
