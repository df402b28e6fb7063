//! Each call from its arrival or adoption to its JSON line.

use std::sync::Arc;

use mgc::metering::Meter;
use mgc::r2::EndToEnd;
use mgc::recovery::Recovery;
use mgc::{BridgeRecord, Call, Cause, Error, bridge};

use crate::exchange::Exchange;
use crate::numbers::Numbers;
use crate::report;
use crate::runtime::{JsonLines, Line};

pub(super) fn carry(exchange: Arc<Exchange>, mut incoming: Call, is_recoverable: bool, output: &JsonLines) {
    let Some(line) = output.reserve() else { return incoming.release(Cause::SWITCH_CONGESTION) };
    tokio::spawn(async move {
        // Routes need the whole number, so no call is left to end-to-end signalling.
        if !incoming.address().is_complete() && incoming.send_special(EndToEnd::Collect).is_err() {
            incoming.release(Cause::SWITCH_CONGESTION);
        }
        let whole = incoming.whole_address().await.map(drop).ok_or(Cause::INVALID_NUMBER_FORMAT);
        if is_recoverable && whole.is_ok() {
            store_numbers(&incoming).await;
        }
        match whole.and_then(|()| exchange.route(&incoming)) {
            Ok(outgoing) => record(&bridge(incoming, outgoing).await, line),
            Err(cause) => {
                incoming.release(cause);
                line.print(report::call(&incoming.finished().await, None));
            }
        }
    });
}

async fn store_numbers(call: &Call) {
    let Some(octets) = Numbers::of(call.address()).pack() else {
        return tracing::warn!(call = %call.id(), "its numbers have symbols that cannot be stored");
    };
    match call.set_data(octets).await {
        Ok(()) | Err(Error::CallEnded { .. } | Error::Stopped) => {}
        Err(error) => tracing::warn!(call = %call.id(), %error, "its numbers would not survive a restart"),
    }
}

/// A call that is left up is recorded by the controller that sees it end. A line here would bill it twice.
fn record(call: &BridgeRecord, line: Line) {
    if call.incoming.release.is_some() {
        line.print(report::call(&call.incoming, Some(&call.outgoing)));
    }
}

/// Reports what recovery does, and carries the calls that it adopts, until the controller stops or stdout fails.
pub(super) async fn adopt(exchange: Arc<Exchange>, recovery: Recovery, output: JsonLines) -> Option<()> {
    loop {
        let outcome = recovery.next().await?;
        output.room().await?.print(report::decision(&outcome.decision));
        match outcome.into_pair() {
            Ok((incoming, outgoing)) => {
                let line = output.room().await?;
                resume_tariff(&exchange, &incoming);
                tokio::spawn(async move { record(&bridge(incoming, outgoing).await, line) });
            }
            Err(outcome) => {
                for call in outcome.calls {
                    tokio::spawn(release_lone_leg(call, output.room().await?));
                }
            }
        }
    }
}

fn resume_tariff(exchange: &Exchange, incoming: &Call) {
    let tariff = Numbers::unpack(&incoming.record().data).and_then(|it| exchange.tariff(&it.called));
    if let Some(Err(error)) = tariff.map(|tariff| incoming.send_special(Meter::Resume(tariff))) {
        tracing::warn!(call = %incoming.id(), %error, "its tariff cannot be resumed");
    }
}

async fn release_lone_leg(mut call: Call, line: Line) {
    call.release(Cause::TEMPORARY_FAILURE);
    let record = call.finished().await;
    if record.release.is_some() {
        line.print(report::lone_leg(&record));
    }
}
