//! `mgc switch`: the reference softswitch. It uses the library's public interface alone.

mod calls;
mod monitor;

use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use mgc::recovery::Recovery;
use mgc::{Gateway, GatewayEvent, Shutdown};
use serde_json::json;

use self::monitor::Monitor;
use crate::config::Config;
use crate::exchange::Exchange;
use crate::failure::{Failure, Status};
use crate::runtime::{self, JsonLines, Stop};
use crate::sockets;

/// How long a hand-off waits for the calls that are being set up.
const HAND_OFF_PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The gateways, lines, trunks and routes
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let config = Config::load(&arguments.config)?;
    runtime::block_on(serve(&config))
}

async fn serve(config: &Config) -> Result<Status, Failure> {
    let stop = runtime::stop_signal()?;
    let monitor = config.controller.monitor.map(Monitor::bind).transpose()?;
    let controller = sockets::start_controller(config).await?;
    let is_recoverable = config.recovery.is_enabled;
    let recovery =
        is_recoverable.then(|| Recovery::start(&controller, config.recovery.settings())).transpose()?;
    let exchange = Arc::new(Exchange::attach(&controller, config)?);

    let (output, written) = JsonLines::start();
    output.print(json!({
        "event": "listening",
        "address": controller.local_address(),
        "mid": controller.mid(),
        "monitor": monitor.as_ref().and_then(Monitor::address),
    }));
    if let Some(monitor) = monitor {
        monitor.start(controller.clone());
    }
    for gateway in &exchange.gateways {
        tokio::spawn(report_status(gateway.clone(), gateway.events(), output.clone()));
    }
    for index in 0..exchange.group_count() {
        let (exchange, output) = (exchange.clone(), output.clone());
        tokio::spawn(async move {
            while let Some(incoming) = exchange.incoming(index).await {
                calls::carry(exchange.clone(), incoming, is_recoverable, &output);
            }
        });
    }
    if let Some(recovery) = &recovery {
        tokio::spawn(calls::adopt(exchange, recovery.clone(), output.clone()));
    }
    drop(output);

    // Calls that cannot be recorded must not go on, so a failure of stdout stops the switch too.
    let mut written = pin!(written);
    let signal = tokio::select! {
        signal = stop => signal,
        result = &mut written => {
            controller.shutdown(Shutdown::ClearCalls).await;
            return result.map(|()| Status::Success);
        }
    };
    let keeper = recovery.filter(|_| signal == Stop::Terminate);
    let handed_off = match (&keeper, &config.controller.hand_off_to) {
        (Some(recovery), Some(to)) => recovery.hand_off(to, HAND_OFF_PATIENCE).await,
        _ => Ok(()),
    };
    controller.shutdown(if keeper.is_some() { Shutdown::LeaveCalls } else { Shutdown::ClearCalls }).await;
    written.await?;
    handed_off.map(|()| Status::Success).map_err(Failure::HandOff)
}

async fn report_status(gateway: Gateway, mut events: mgc::GatewayEvents, output: JsonLines) {
    while let Some(event) = events.next().await {
        if let GatewayEvent::Status(status) = event {
            let (name, version) = (gateway.name(), gateway.version());
            output
                .print(json!({ "event": "gateway", "gateway": name, "status": status, "version": version }));
        }
    }
}
