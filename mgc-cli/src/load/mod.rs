//! `mgc load`: call load against the simulator.
//!
//! The simulator runs as a second process, so the CPU time and the memory of this one are the controller's alone.

mod callers;
mod gateways;
mod layout;
mod pipe;
mod remote;
mod report;
mod run;
mod switch;
mod usage;

use std::net::SocketAddr;

use clap::value_parser;

use self::layout::Layout;
use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Status};
use crate::{output, runtime};

#[derive(Clone, clap::Args)]
pub(crate) struct Arguments {
    /// Calls to place, each from a line on one gateway to a trunk on another
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = value_parser!(u32).range(1..=100_000_000))]
    calls: u32,
    /// New calls each second. When no line is free, the next call waits for one
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = value_parser!(u32).range(1..=1_000_000))]
    rate: u32,
    /// How long each call lasts after its answer
    #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = value_parser!(u32).range(0..=3600))]
    hold: u32,
    /// Lines and circuits on all the gateways together
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = value_parser!(u32).range(2..=10_000_000))]
    terminations: u32,
    /// An even number: half have lines, and half have trunks
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u32).range(2..=60_000))]
    gateways: u32,
    /// Keep every call up, crash the controller, and have another recover them
    #[arg(long, conflicts_with = "hold")]
    crash: bool,
    /// How the messages travel
    #[arg(long, value_enum, default_value_t = Carrier::Memory)]
    transport: Carrier,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Be the simulator's process, for the controller at this address
    #[arg(long, hide = true)]
    simulate_for: Option<SocketAddr>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
enum Carrier {
    /// In simulated time, which passes as fast as the work allows
    Memory,
    /// Over loopback, in real time
    Udp,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let layout = match Layout::new(arguments) {
        Ok(layout) => layout,
        Err(error) => {
            Diagnostic::error(error).emit();
            return Ok(Status::Misused);
        }
    };
    let is_simulated = arguments.transport == Carrier::Memory;
    if let Some(controller) = arguments.simulate_for {
        return runtime::block_on_clock(is_simulated, gateways::serve(arguments, layout, controller));
    }
    let report = runtime::block_on_clock(is_simulated, run::run(arguments, layout))?;
    if arguments.json { output::print_json(&serde_json::json!(report)) } else { output::print(&report) }?;
    Ok(if report.is_clean() { Status::Success } else { Status::Failed })
}
