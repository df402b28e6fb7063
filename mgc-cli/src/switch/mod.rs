//! `mgc switch`: runs the reference softswitch, and prints its reports.

mod printer;

use std::path::PathBuf;
use std::pin::pin;
use std::time::Duration;

use mgc::Shutdown;
use mgc_switch::{Config, Error, Switch};

use self::printer::Printer;
use crate::diagnostic::load_config;
use crate::failure::{Failure, Status};
use crate::logs::Background;
use crate::runtime::{self, Stop};

/// How long the exit waits for a stdout or a stderr that takes nothing.
const PATIENCE: Duration = Duration::from_secs(2);
/// The same for stderr when it is the last place for records.
const LAST_PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The gateways, lines, trunks and routes
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

/// What was neither filed nor printed when the switch stopped.
#[derive(Default)]
struct Spill {
    records: Vec<String>,
    reasons: Vec<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let logs = Background::start().map_err(Failure::System)?;
    let result =
        load_config(&arguments.config).map_err(Failure::from).and_then(|it| runtime::block_on(serve(it)));
    let Spill { records, reasons } = result.inspect_err(|_| logs.finish(Vec::new(), PATIENCE))?;
    let status = if reasons.is_empty() { Status::Success } else { Status::Failed };
    let patience = if records.is_empty() { PATIENCE } else { LAST_PATIENCE };
    let mut last: Vec<_> = reasons.iter().map(|reason| format!("error: {reason}\n")).collect();
    if !records.is_empty() {
        last.push(format!("error: keep these records, which are in no file: {}\n", records.len()));
    }
    last.extend(records.into_iter().map(|record| record + "\n"));
    logs.finish(last, patience);
    Ok(status)
}

async fn serve(config: Config) -> Result<Spill, Failure> {
    let stop = runtime::stop_signal()?;
    runtime::survive_file_limit()?;
    let (switch, reports) = Switch::start(&config).await?;
    let has_files = config.records.is_some();
    drop(config);

    let mut printer = Printer::new(reports, has_files);
    let progress = printer.progress();
    let stopped = {
        let mut printing = pin!(printer.run());
        let mut running = pin!(async {
            let is_brief = stop.await == Stop::Terminate;
            switch.stop(if is_brief { Shutdown::LeaveCalls } else { Shutdown::ClearCalls }).await
        });
        tokio::select! {
            stopped = &mut running => {
                tokio::select! {
                    () = printing => {}
                    () = progress.stalled(PATIENCE) => {}
                }
                stopped
            }
            () = &mut printing => running.await,
        }
    };

    let mut spill = Spill::default();
    if let Some((records, reason)) = printer.into_unprinted() {
        if has_files || records.is_empty() {
            tracing::warn!(%reason, "the last reports could not be printed");
        } else {
            spill = Spill { records, reasons: vec![format!("cannot write the output: {reason}")] };
        }
    }
    if let Err(error) = stopped {
        spill.reasons.push(error.to_string());
        if let Error::Unfiled { records, .. } = error {
            spill.records.extend(records);
        }
    }
    Ok(spill)
}
