//! The flags of `mgc load`.

use std::net::SocketAddr;

use clap::value_parser;

#[derive(Clone, clap::Args)]
pub(crate) struct Arguments {
    /// Calls to place, each from a line on one gateway to a trunk on another
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = value_parser!(u32).range(1..=100_000_000))]
    pub(super) calls: u32,
    /// New calls each second. When no line is free, the next call waits for one
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub(super) rate: u32,
    /// How long each call lasts after its answer
    #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = value_parser!(u32).range(0..=3600))]
    pub(super) hold: u32,
    /// Lines and circuits on all the gateways together
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = value_parser!(u32).range(2..=10_000_000))]
    pub(super) terminations: u32,
    /// An even number: half have lines, and half have trunks
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u32).range(2..=60_000))]
    pub(super) gateways: u32,
    /// Keep every call up, crash the controller, and have another recover them
    #[arg(long, conflicts_with = "hold")]
    pub(super) crash: bool,
    /// How the messages travel
    #[arg(long, value_enum, default_value_t = Carrier::Memory)]
    pub(super) transport: Carrier,
    /// Print one JSON object
    #[arg(long)]
    pub(super) json: bool,
    /// Be the simulator's process, for the controller at this address
    #[arg(long, hide = true)]
    pub(super) simulate_for: Option<SocketAddr>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Carrier {
    /// In simulated time, which passes as fast as the work allows
    Memory,
    /// Over loopback, in real time
    Udp,
}
