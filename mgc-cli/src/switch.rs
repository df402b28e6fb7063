//! `mgc switch`: runs the reference softswitch, and prints its reports.

use std::path::PathBuf;
use std::pin::pin;

use mgc::Shutdown;
use mgc_switch::{Config, Switch};

use crate::diagnostic::load_config;
use crate::failure::{Failure, Status};
use crate::runtime::{self, Stop};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The gateways, lines, trunks and routes
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    runtime::block_on(serve(load_config(&arguments.config)?)).map(|()| Status::Success)
}

async fn serve(config: Config) -> Result<(), Failure> {
    let stop = runtime::stop_signal()?;
    let (switch, reports) = Switch::start(&config).await?;
    drop(config);
    // Calls that cannot be recorded must not go on, so a failure of stdout stops the switch too.
    let mut written = pin!(runtime::write_lines(reports.0));
    let signal = tokio::select! {
        signal = stop => signal,
        result = &mut written => {
            switch.stop(Shutdown::ClearCalls).await?;
            return result;
        }
    };
    let how = if signal == Stop::Terminate { Shutdown::LeaveCalls } else { Shutdown::ClearCalls };
    let stopped = switch.stop(how).await;
    written.await?;
    Ok(stopped?)
}
