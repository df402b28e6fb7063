//! `mgc sim`: the gateways of a configuration, with phones and exchanges driven by commands.

mod command;
mod error;
mod load;
mod network;
mod script;

use std::convert::Infallible;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::pin::pin;

use mgc_sim::{Observation, SimGateway};
use mgc_switch::Config;
use mgc_switch::source::Source;
use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::sync::broadcast;
use tokio::task::JoinSet;

use self::command::Command;
use self::network::{Lacks, Network};
use crate::diagnostic::{Diagnostic, Emit, load_config};
use crate::failure::{Failure, Status};
use crate::runtime::{self, JsonLines};

/// Bytes of one command on stdin.
const MAX_LINE: u64 = 4096;

#[derive(clap::Args)]
#[command(after_help = command::HELP)]
pub(crate) struct Arguments {
    /// The gateways, lines and trunks: the same file that `mgc switch` reads
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Run these commands and stop, instead of reading commands from stdin
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    #[command(flatten)]
    lacks: Lacks,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let config = load_config(&arguments.config)?;
    let script = arguments.script.as_deref().map(Source::read).transpose()?;
    runtime::block_on(simulate(&config, &arguments.lacks, script.as_ref()))
}

async fn simulate(config: &Config, lacks: &Lacks, script: Option<&Source>) -> Result<Status, Failure> {
    let stop = runtime::stop_signal()?;
    let network = Network::start(config, lacks).await?;
    let (output, written) = JsonLines::start();
    let mut reporters = JoinSet::new();
    for (name, gateway) in network.gateways() {
        output.print(json!({ "event": "listening", "gateway": name, "address": gateway.local_address() }));
        reporters.spawn(report(name.to_owned(), gateway.clone(), gateway.watch(), output.clone()));
    }
    let commands = async {
        match script {
            Some(script) => run_script(script, &network, &output).await,
            None => run_stdin(&network, &output).await,
        }
    };
    let mut written = pin!(written);
    let status = tokio::select! {
        status = commands => status,
        _ = stop => Status::Success,
        result = &mut written => return result.map(|()| Status::Success),
    };
    // What the last command caused is still printed.
    tokio::task::yield_now().await;
    reporters.shutdown().await;
    drop(output);
    written.await.map(|()| status)
}

/// Runs a script, and then the gateways for good. It prints nothing but errors.
pub(crate) async fn run_quietly(config: &Config, script: &Source) -> Result<Infallible, Failure> {
    let command = <Lacks as clap::Args>::augment_args(clap::Command::new("sim"));
    let lacks = <Lacks as clap::FromArgMatches>::from_arg_matches(&command.get_matches_from(["sim"]));
    let network =
        Network::start(config, &lacks.map_err(|it| Failure::System(std::io::Error::other(it)))?).await?;
    match run_script(script, &network, &JsonLines::start().0).await {
        Status::Success => std::future::pending().await,
        _ => Err(Failure::SimulatorEnded),
    }
}

async fn report(
    name: String,
    gateway: SimGateway,
    mut seen: broadcast::Receiver<Observation>,
    output: JsonLines,
) {
    let registered = async {
        while gateway.registered().await.is_err() {}
        output.print(json!({ "event": "registered", "gateway": name }));
    };
    let noticed = async {
        loop {
            output.print(match seen.recv().await {
                Ok(it) => json!({
                    "event": "noticed",
                    "gateway": name,
                    "termination": it.termination,
                    "what": it.perception.to_string(),
                }),
                Err(broadcast::error::RecvError::Lagged(count)) => {
                    json!({ "event": "missed", "gateway": name, "count": count })
                }
                Err(broadcast::error::RecvError::Closed) => return,
            });
        }
    };
    tokio::join!(registered, noticed);
}

/// The whole script is read before any of it runs, and it stops at the first expectation that is not met.
async fn run_script(script: &Source, network: &Network, output: &JsonLines) -> Status {
    let (mut commands, mut status, mut start) = (Vec::new(), Status::Success, 0);
    for line in script.bytes().split(|byte| b"\r\n".contains(byte)) {
        let span = start + line.len() - line.trim_ascii_start().len()..start + line.trim_ascii_end().len();
        start += line.len() + 1;
        match Command::parse(&String::from_utf8_lossy(line), network) {
            Ok(command) => commands.extend(command.map(|command| (command, span))),
            Err(error) => {
                Diagnostic::error(error).at(script, span).emit();
                status = Status::Misused;
            }
        }
    }
    if status != Status::Success {
        return status;
    }
    for (command, span) in commands.iter().take_while(|(command, _)| !matches!(command, Command::Quit)) {
        if let Err(error) = command.run(network, output).await {
            Diagnostic::error(error).at(script, span.clone()).emit();
            return Status::Failed;
        }
    }
    Status::Success
}

/// A wrong command is reported and the next is read. If stdin has no command at all, as under a service
/// manager, the gateways run until a signal stops them.
async fn run_stdin(network: &Network, output: &JsonLines) -> Status {
    let (mut stdin, mut status, mut any) = (BufReader::new(tokio::io::stdin()), Status::Success, false);
    if std::io::stdin().is_terminal() {
        eprintln!("{}", command::HELP);
    }
    for number in 1u64.. {
        let mut line = Vec::new();
        if !matches!((&mut stdin).take(MAX_LINE).read_until(b'\n', &mut line).await, Ok(1..)) {
            break;
        }
        let text = Source::new("<stdin>", line);
        let (error, outcome) = match Command::parse(&String::from_utf8_lossy(text.bytes()), network) {
            Ok(None) => continue,
            Ok(Some(Command::Quit)) => return status,
            Ok(Some(command)) => (command.run(network, output).await.err(), Status::Failed),
            Err(error) => (Some(error), Status::Misused),
        };
        any = true;
        if let Some(error) = error {
            Diagnostic::error(format_args!("<stdin>:{number}: {error}")).emit();
            status = status.max(outcome);
        }
    }
    if !any {
        std::future::pending::<()>().await;
    }
    status
}
