//! The `mgc` command.

mod capture;
mod check;
mod codecs;
mod ctl;
mod decode;
mod demo;
mod diagnostic;
mod failure;
mod ladder;
mod load;
mod logs;
mod output;
mod probe;
mod progress;
mod records;
mod recover;
mod runtime;
mod sim;
mod sockets;
mod switch;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Tools for the controller side of H.248/Megaco
#[derive(Parser)]
#[command(name = "mgc", version, after_help = AFTER_HELP)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "Results go to stdout and logs to stderr; RUST_LOG=debug shows more.\n\
    Exit status: 0 success, 1 a failure or a finding, 2 a wrong call or configuration.";

#[derive(Subcommand)]
enum Command {
    /// Run a scripted call against simulated gateways over loopback UDP, and draw it
    Demo(demo::Arguments),
    /// Read H.248 messages, check them, and print them in another form
    Decode(decode::Arguments),
    /// Find out what gateways have, and print a configuration for them
    Probe(probe::Arguments),
    /// Test a configuration, and say where numbers would go
    Check(check::Arguments),
    /// Run the reference softswitch, and print a JSON line for each call
    Switch(switch::Arguments),
    /// Look at a running switch, and change it
    Ctl(ctl::Arguments),
    /// Select, total and export the records of calls
    Records(records::Arguments),
    /// Show what the gateways hold and what recovery would do, and change nothing
    Audit(recover::AuditArguments),
    /// Plan the release of what a stopped controller has left on its gateways, or carry it out
    Recover(recover::Arguments),
    /// Run the gateways of a configuration, with phones and exchanges driven by commands
    Sim(sim::Arguments),
    /// Place calls on simulated gateways, and measure rate, delays, memory and recovery
    Load(load::Arguments),
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    // The switch must never wait for stderr, and starts its own.
    if !matches!(arguments.command, Command::Switch(_)) {
        logs::start();
    }
    let result = match arguments.command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Decode(arguments) => decode::run(&arguments),
        Command::Probe(arguments) => probe::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Switch(arguments) => switch::run(&arguments),
        Command::Ctl(arguments) => ctl::run(&arguments),
        Command::Records(arguments) => records::run(&arguments),
        Command::Audit(arguments) => recover::audit(&arguments),
        Command::Recover(arguments) => recover::run(&arguments),
        Command::Sim(arguments) => sim::run(&arguments),
        Command::Load(arguments) => load::run(&arguments),
    };
    result.unwrap_or_else(|failure| failure.report()).into()
}
