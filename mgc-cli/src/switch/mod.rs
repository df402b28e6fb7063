//! `mgc switch`: the reference softswitch. It uses the library's public interface alone.

mod exchange;
mod report;

use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;

use mgc::r2::EndToEnd;
use mgc::{Call, Cause, Controller, Gateway, GatewayEvent, Shutdown, bridge};
use serde_json::json;

use self::exchange::Exchange;
use crate::config::Config;
use crate::failure::{Failure, Status};
use crate::runtime::{self, JsonLines};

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
    let socket = runtime::bind(config.controller.listen).await?;
    let controller = Controller::builder(&config.controller.mid.to_string()).transport(socket).start()?;
    let exchange = Arc::new(Exchange::attach(&controller, config)?);

    let (output, written) = JsonLines::start();
    output.print(
        json!({ "event": "listening", "address": controller.local_address(), "mid": controller.mid() }),
    );
    for gateway in &exchange.gateways {
        tokio::spawn(report_status(gateway.clone(), gateway.events(), output.clone()));
    }
    for index in 0..exchange.group_count() {
        let (exchange, output) = (exchange.clone(), output.clone());
        tokio::spawn(async move {
            while let Some(incoming) = exchange.incoming(index).await {
                carry(exchange.clone(), incoming, &output);
            }
        });
    }
    drop(output);

    // Calls that cannot be recorded must not go on, so a failure of stdout stops the switch too.
    let mut written = pin!(written);
    let failed = tokio::select! {
        () = stop => None,
        result = &mut written => Some(result),
    };
    controller.shutdown(Shutdown::ClearCalls).await;
    match failed {
        Some(result) => result?,
        None => written.await?,
    }
    Ok(Status::Success)
}

fn carry(exchange: Arc<Exchange>, mut incoming: Call, output: &JsonLines) {
    let Some(line) = output.reserve() else { return incoming.release(Cause::SWITCH_CONGESTION) };
    tokio::spawn(async move {
        // Routes need the whole number, so no call is left to end-to-end signalling.
        if !incoming.address().is_complete() && incoming.send_special(EndToEnd::Collect).is_err() {
            incoming.release(Cause::SWITCH_CONGESTION);
        }
        let whole = incoming.whole_address().await.map(drop).ok_or(Cause::INVALID_NUMBER_FORMAT);
        line.print(match whole.and_then(|()| exchange.route(&incoming)) {
            Ok(outgoing) => {
                let record = bridge(incoming, outgoing).await;
                report::call(&record.incoming, Some(&record.outgoing))
            }
            Err(cause) => {
                incoming.release(cause);
                report::call(&incoming.finished().await, None)
            }
        });
    });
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
