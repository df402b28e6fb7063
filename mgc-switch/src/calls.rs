//! Each call from its arrival or adoption to its record.

use std::collections::HashSet;
use std::sync::Arc;

use mgc::metering::Meter;
use mgc::r2::{EndToEnd, R2Address};
use mgc::recovery::{Outcome, Recovery, Verdict};
use mgc::services::Bridge;
use mgc::{Call, CallEvent, Cause, Error, RefusedCalls};

use crate::exchange::Exchange;
use crate::numbers::Numbers;
use crate::queue::Queue;
use crate::records::{Attempt, Filing};
use crate::report;

pub(crate) fn carry(
    exchange: Arc<Exchange>,
    group: usize,
    mut incoming: Call,
    is_recoverable: bool,
    filing: &Filing,
) {
    let attempt = filing.begin(&incoming);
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
            attempt.note(None, &incoming, None);
        }
        if whole.is_ok() && !attempt.may_call(incoming.address().called()) {
            whole = Err(Cause::SWITCH_CONGESTION);
        }
        if is_recoverable && whole.is_ok() {
            store_numbers(&incoming).await;
        }
        match whole.and_then(|()| exchange.route(group, &incoming)) {
            Ok(outgoing) => {
                if is_recoverable {
                    store_caller(&incoming, &outgoing);
                }
                join(incoming, outgoing, attempt, is_recoverable).await;
            }
            Err(cause) => {
                incoming.release(cause);
                attempt.finish_alone(&incoming.finished().await);
            }
        }
    });
}

async fn join(incoming: Call, outgoing: Call, attempt: Attempt, is_recoverable: bool) {
    attempt.note(None, &incoming, Some(&outgoing));
    let mut bridge = Bridge::new(incoming, outgoing);
    while let Some((_, event)) = bridge.next_event().await {
        let (incoming, outgoing) = (bridge.incoming(), bridge.outgoing());
        attempt.note(Some(&event), incoming, Some(outgoing));
        // A call that was routed by its first digits has only those in its blocks.
        if is_recoverable && matches!(event, CallEvent::DigitsEnded) && !incoming.is_adopted() {
            drop(Numbers::of(incoming.address()).pack().map(|octets| incoming.set_data(octets)));
            store_caller(incoming, outgoing);
        }
    }
    let record = bridge.finished().await;
    attempt.finish_bridged(&record);
}

/// Files the calls that the controller has turned down itself.
pub(crate) async fn file_refused(mut refused: RefusedCalls, filing: Filing) {
    while let Some(record) = refused.next().await {
        filing.refused(&record);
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

/// For the case that the caller's gateway loses the call. It is a second copy, so it does not matter if it fails.
fn store_caller(incoming: &Call, outgoing: &Call) {
    if incoming.gateway() != outgoing.gateway() {
        let octets = Numbers::of(incoming.address()).pack_with(incoming.id());
        drop(octets.map(|octets| outgoing.set_data(octets)));
    }
}

/// Reports what recovery does, carries the calls that it adopts and files those that it releases, until the
/// controller stops.
pub(crate) async fn adopt(exchange: Arc<Exchange>, recovery: Recovery, filing: Filing, queue: Queue) {
    while let Some(Outcome { decision, mut calls, .. }) = recovery.next().await {
        queue.offer(report::decision(&decision));
        if decision.verdict != Verdict::Adopt {
            filing.decided(&decision, &HashSet::new());
            continue;
        }
        for (ids, attempt) in filing.adopt(&decision) {
            let mut take = |id| Some(calls.remove(calls.iter().position(|call| Some(call.id()) == id)?));
            match ids.map(&mut take) {
                [Some(incoming), Some(outgoing)] => {
                    resume_tariff(&exchange, &incoming);
                    tokio::spawn(join(incoming, outgoing, attempt, true));
                }
                [Some(leg), None] | [None, Some(leg)] => drop(tokio::spawn(release_lone_leg(leg, attempt))),
                [None, None] => {}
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

async fn release_lone_leg(mut call: Call, attempt: Attempt) {
    call.release(Cause::TEMPORARY_FAILURE);
    attempt.finish_alone(&call.finished().await);
}
