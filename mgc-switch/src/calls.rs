//! Each call from its arrival or adoption to its report.

use std::sync::Arc;

use mgc::metering::Meter;
use mgc::r2::{EndToEnd, R2Address};
use mgc::recovery::Recovery;
use mgc::{BridgeRecord, Call, Cause, Error, RefusedCalls, bridge};

use crate::exchange::Exchange;
use crate::numbers::Numbers;
use crate::queue::{Queue, Room};
use crate::report;

pub(crate) fn carry(
    exchange: Arc<Exchange>,
    group: usize,
    mut incoming: Call,
    is_recoverable: bool,
    queue: &Queue,
) {
    let Some(room) = queue.try_reserve() else { return incoming.release(Cause::SWITCH_CONGESTION) };
    tokio::spawn(async move {
        // Routes need the whole number, so no call is left to end-to-end signalling.
        if !incoming.address().is_complete()
            && incoming.address().detail::<R2Address>().is_some()
            && incoming.send_special(EndToEnd::Collect).is_err()
        {
            incoming.release(Cause::SWITCH_CONGESTION);
        }
        let mut whole = Ok(());
        while whole.is_ok()
            && !incoming.address().is_complete()
            && !exchange.routes_early(group, incoming.address().called())
        {
            whole = incoming.next_event().await.map(drop).ok_or(Cause::INVALID_NUMBER_FORMAT);
        }
        if is_recoverable && whole.is_ok() {
            store_numbers(&incoming).await;
        }
        match whole.and_then(|()| exchange.route(group, &incoming)) {
            Ok(outgoing) => record(&bridge(incoming, outgoing).await, room),
            Err(cause) => {
                incoming.release(cause);
                room.send(report::call(&incoming.finished().await, None));
            }
        }
    });
}

/// Reports the calls that the controller has turned down itself.
pub(crate) async fn report_refused(mut refused: RefusedCalls, queue: Queue) -> Option<()> {
    loop {
        let record = refused.next().await?;
        queue.reserve().await?.send(report::call(&record, None));
    }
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

/// A call that is left up is recorded by the controller that sees it end. A report here would bill it twice.
fn record(call: &BridgeRecord, room: Room) {
    if call.incoming.release.is_some() {
        room.send(report::call(&call.incoming, Some(&call.outgoing)));
    }
}

/// Reports what recovery does, and carries the calls that it adopts, until the controller stops or the
/// reports have no reader.
pub(crate) async fn adopt(exchange: Arc<Exchange>, recovery: Recovery, queue: Queue) -> Option<()> {
    loop {
        let outcome = recovery.next().await?;
        queue.reserve().await?.send(report::decision(&outcome.decision));
        match outcome.into_pair() {
            Ok((incoming, outgoing)) => {
                let room = queue.reserve().await?;
                resume_tariff(&exchange, &incoming);
                tokio::spawn(async move { record(&bridge(incoming, outgoing).await, room) });
            }
            Err(outcome) => {
                for call in outcome.calls {
                    tokio::spawn(release_lone_leg(call, queue.reserve().await?));
                }
            }
        }
    }
}

fn resume_tariff(exchange: &Exchange, incoming: &Call) {
    let tariff = Numbers::unpack(&incoming.record().data).and_then(|it| exchange.tariff(&it.called));
    match tariff.map(|tariff| incoming.send_special(Meter::Resume(tariff))) {
        // A trunk has no meter.
        None | Some(Ok(()) | Err(Error::NotPossible { .. } | Error::CallEnded { .. })) => {}
        Some(Err(error)) => tracing::warn!(call = %incoming.id(), %error, "its tariff cannot be resumed"),
    }
}

async fn release_lone_leg(mut call: Call, room: Room) {
    call.release(Cause::TEMPORARY_FAILURE);
    let record = call.finished().await;
    if record.release.is_some() {
        room.send(report::lone_leg(&record));
    }
}
