//! `mgc ctl`: looks at a running switch, and changes it, through its API.

mod client;
mod text;
mod trace;

use std::path::PathBuf;

use mgc::message::Mid;
use mgc::{Number, Uuid};
use serde_json::{Value, json};

pub(crate) use self::client::Client;
use self::client::escape;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};
use crate::recover::{self, Plan};
use crate::{output, runtime};

#[derive(clap::Args)]
#[command(
    after_help = "A TARGET is a gateway, a group, GATEWAY:GROUP, GATEWAY:TERMINATION or GATEWAY:RANGE."
)]
pub(crate) struct Arguments {
    /// The file that `mgc switch` reads, for its `monitor` and `token_file` (required)
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    /// Print JSON, one object a line
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the gateways, their groups and the blocks
    Status,
    /// List the calls that are up, the newest first
    Calls {
        /// Only those with this in a number, an id or a GATEWAY:TERMINATION
        search: Option<String>,
    },
    /// Apply the configuration file, and keep the calls
    Reload,
    /// End a call
    Release { id: Uuid },
    /// Keep new calls off a target, until it is unblocked
    Block { target: String },
    /// Undo a block or a drain
    Unblock { target: String },
    /// Block a target, and wait for its calls to end
    Drain {
        target: String,
        /// Give up after this long. The target stays blocked
        #[arg(long, value_name = "SECONDS")]
        wait: Option<u32>,
    },
    /// Show what the gateways hold, and change nothing
    Audit(recover::Wait),
    /// Plan the release of what the switch has left alone, or carry it out
    Recover(Plan),
    /// Send a gateway to another controller; or all of them, which stops the switch
    HandOff {
        gateway: Option<String>,
        /// The other controller, in place of `hand_off_to`
        #[arg(long, value_name = "MID")]
        to: Option<Mid>,
    },
    /// Light or clear a line's message lamp
    MessageWaiting {
        /// Its number, or GATEWAY:TERMINATION
        line: String,
        #[arg(value_parser = ["on", "off"])]
        lamp: String,
    },
    /// Show messages as they pass, as a ladder or as a capture
    Trace(trace::Arguments),
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let config = arguments.config.as_deref();
    let client = Client::new(
        config.ok_or_else(|| Failure::Other(Status::Misused, "--config FILE is required".into()))?,
    )?;
    runtime::block_on(perform(&client, &arguments.command, arguments.json))
}

async fn perform(client: &Client, command: &Command, is_json: bool) -> Result<Status, Failure> {
    let (route, body) = match command {
        Command::Status => {
            let status = client.get("status").await?;
            output::print(if is_json { output::json_line(&status) } else { text::status(&status) })?;
            return Ok(Status::Success);
        }
        Command::Calls { search } => {
            let answer =
                client.get(&format!("calls?search={}", escape(search.as_deref().unwrap_or("")))).await?;
            let calls = output::items(&answer["calls"]);
            output::print(if is_json {
                calls.iter().map(output::json_line).collect()
            } else {
                text::calls(calls)
            })?;
            return Ok(Status::Success);
        }
        Command::Audit(wait) => return recover::live::audit(client, wait, is_json).await,
        Command::Recover(plan) => return recover::live::recover(client, plan, is_json).await,
        Command::Trace(arguments) => return trace::run(client, arguments, is_json).await,
        Command::Drain { target, wait } => return drain(client, target, *wait, is_json).await,
        Command::Reload => ("reload", json!({})),
        Command::Release { id } => ("release", json!({ "id": id })),
        Command::Block { target } => ("block", json!({ "target": target })),
        Command::Unblock { target } => ("unblock", json!({ "target": target })),
        Command::HandOff { gateway, to } => {
            ("hand-off", json!({ "gateway": gateway, "to": to.as_ref().map(Mid::to_string) }))
        }
        Command::MessageWaiting { line, lamp } => {
            let key = if line.parse::<Number>().is_ok() { "number" } else { "target" };
            ("message-waiting", json!({ key: line, "on": lamp == "on" }))
        }
    };
    finish(&client.post(route, &body).await?, is_json)
}

async fn drain(client: &Client, target: &str, wait: Option<u32>, is_json: bool) -> Result<Status, Failure> {
    const A_WEEK: u32 = 7 * 24 * 3600;
    let answer = client.post("drain", &json!({ "target": target, "wait_s": wait.unwrap_or(A_WEEK) })).await?;
    finish(&answer, is_json)?;
    if answer["drained"] == true {
        return Ok(Status::Success);
    }
    Err(Failure::Other(Status::Failed, format!("{target} is blocked, and still has calls")))
}

fn finish(answer: &Value, is_json: bool) -> Result<Status, Failure> {
    output::items(&answer["warnings"]).iter().for_each(|it| Diagnostic::warning(output::cell(it)).emit());
    if is_json {
        output::print_json(answer)?;
    }
    Ok(Status::Success)
}
