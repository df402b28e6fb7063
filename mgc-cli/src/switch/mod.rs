//! `mgc switch`: runs the reference softswitch, and prints its reports.

mod demo;
mod printer;

use std::path::{Path, PathBuf};
use std::pin::pin;
use std::time::Duration;

use mgc::Shutdown;
use mgc_switch::{Config, Error, Switch};

use self::demo::Demo;
use self::printer::Printer;
use crate::diagnostic::load_config;
use crate::failure::{Failure, Status};
use crate::logs::Background;
use crate::runtime::{self, Stop};
use crate::sim;

/// How long the exit waits for a stdout or a stderr that takes nothing.
const PATIENCE: Duration = Duration::from_secs(2);
/// The same for stderr when it is the last place for records.
const LAST_PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The gateways, lines, trunks and routes
    #[arg(long, value_name = "FILE", required_unless_present = "demo")]
    config: Option<PathBuf>,
    /// Run with simulated gateways and callers, and print the address of the page
    #[arg(long, conflicts_with = "config")]
    demo: bool,
}

/// What was neither filed nor printed when the switch stopped.
#[derive(Default)]
struct Spill {
    records: Vec<String>,
    reasons: Vec<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let logs = Background::start().map_err(Failure::System)?;
    let result = runtime::block_on(async {
        match &arguments.config {
            Some(path) => serve(path, || {}).await,
            None => serve_demo().await,
        }
    });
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

async fn serve_demo() -> Result<Spill, Failure> {
    let demo = Demo::create().map_err(Failure::System)?;
    let (path, traffic) = (demo.config(), demo::traffic());
    let config = Config::load(&path)?;
    tokio::select! {
        result = serve(&path, || demo.announce()) => result,
        Err(error) = sim::run_quietly(&config, &traffic) => Err(error),
    }
}

async fn serve(path: &Path, on_start: impl FnOnce()) -> Result<Spill, Failure> {
    runtime::survive_file_limit()?;
    let mut hang_ups = runtime::HangUps::catch()?;
    let config = load_config(path)?;
    let stop = runtime::stop_signal()?;
    let (switch, reports) = Switch::start(&config).await?;
    let has_files = config.records.is_some();
    drop(config);
    on_start();

    let mut printer = Printer::new(reports, has_files);
    let progress = printer.progress();
    let stopped = {
        let mut printing = pin!(printer.run());
        let mut running = pin!(async {
            let reloading = async {
                loop {
                    hang_ups.next().await;
                    switch.reload_file("SIGHUP").await;
                }
            };
            let is_brief = tokio::select! {
                how = stop => how == Stop::Terminate,
                () = switch.handed_off() => true,
                never = reloading => never,
            };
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
