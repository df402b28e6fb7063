//! Each call from its arrival or adoption to its record.

use std::collections::HashSet;

use mgc::metering::Meter;
use mgc::r2::{EndToEnd, R2Address};
use mgc::recovery::{Leg, Recovery, Verdict};
use mgc::services::Bridge;
use mgc::{Call, CallEvent, Cause, Direction, Error, RefusedCalls};
use tokio::time::timeout_at;

use crate::numbers::Numbers;
use crate::office::Current;
use crate::queue::Queue;
use crate::records::{Attempt, Filing};
use crate::report;
use crate::routing::Routing;
use crate::search::{Origin, Search};

pub(crate) fn carry(current: Current, origin: Origin, mut incoming: Call, filing: &Filing) {
    let attempt = filing.begin(&incoming);
    tokio::spawn(async move {
        // Routes need the whole number, so no call is left to end-to-end signalling.
        if !incoming.address().is_complete()
            && incoming.address().detail::<R2Address>().is_some()
            && incoming.send_special(EndToEnd::Collect).is_err()
        {
            incoming.release(Cause::SWITCH_CONGESTION);
        }
        let routes_early = |call: &Call| {
            matches!(origin, Origin::Line) && current.get().routing.is_settled(call.address().called())
        };
        let mut whole = Ok(());
        while whole.is_ok() && !incoming.address().is_complete() && !routes_early(&incoming) {
            whole = incoming.next_event().await.map(drop).ok_or(Cause::INVALID_NUMBER_FORMAT);
            attempt.note(None, &incoming, None);
        }
        let called = incoming.address().called();
        let is_emergency = current.get().routing.route(called).is_some_and(|route| route.is_emergency);
        if whole.is_ok() && !is_emergency && !attempt.may_call(called) {
            whole = Err(Cause::SWITCH_CONGESTION);
        }
        let is_recoverable = current.get().routing.config.recovery.is_enabled;
        if is_recoverable && whole.is_ok() {
            store_numbers(&incoming).await;
        }
        match whole.and_then(|()| Search::start(current.get(), &origin, &incoming)) {
            Ok((search, outgoing)) => join(incoming, outgoing, Some(search), attempt, is_recoverable).await,
            Err(cause) => {
                incoming.release(cause);
                attempt.finish_alone(&incoming.finished().await);
            }
        }
    });
}

/// Until the answer, `search` gives another outgoing leg for one that fails or rings too long.
async fn join(
    incoming: Call,
    outgoing: Call,
    mut search: Option<Box<Search>>,
    mut attempt: Attempt,
    is_recoverable: bool,
) {
    let routed = |attempt: &mut Attempt, search: &Search, incoming: &Call, outgoing: &Call| {
        if is_recoverable {
            store_caller(incoming, outgoing);
        }
        attempt.routed(incoming, outgoing, search.forwarded());
    };
    match &search {
        Some(search) => routed(&mut attempt, search, &incoming, &outgoing),
        None => attempt.note(None, &incoming, Some(&outgoing)),
    }
    let mut bridge = Bridge::new(incoming, outgoing);
    loop {
        let next = match search.as_ref().and_then(|it| it.deadline) {
            Some(deadline) => timeout_at(deadline, bridge.next_event()).await,
            None => Ok(bridge.next_event().await),
        };
        let failure = match &next {
            Ok(None) => break,
            Ok(Some((Direction::Outgoing, CallEvent::Released(release)))) => Some(release.cause),
            Ok(Some((Direction::Outgoing, CallEvent::Answered | CallEvent::CutThrough))) => {
                search = None;
                None
            }
            Ok(Some(_)) => None,
            Err(_) => Some(Cause::NO_ANSWER),
        };
        if let Some((search, cause)) = search.as_mut().zip(failure)
            && let Some(other) = search.after(cause, bridge.incoming())
        {
            routed(&mut attempt, search, bridge.incoming(), &other);
            bridge.replace_outgoing(other).release(cause);
            continue;
        }
        let Ok(Some((_, event))) = next else { continue };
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
pub(crate) async fn adopt(current: Current, recovery: Recovery, filing: Filing, queue: Queue) {
    while let Some(outcome) = recovery.next().await {
        let decision = outcome.decision.clone();
        queue.offer(report::decision(&decision));
        if decision.verdict != Verdict::Adopt {
            filing.decided(&decision, &HashSet::new());
            continue;
        }
        let leg = |call: &Call| decision.legs.iter().find(|leg| leg.id == call.id());
        let alone = |leg: &Leg| {
            filing.adopt(
                [Direction::Incoming, Direction::Outgoing].map(|side| (leg.direction == side).then_some(leg)),
            )
        };
        let (mut pairs, mut others) = outcome.into_pairs();
        // A block may have had no room for its peer.
        if matches!(&others[..], [a, b] if pairs.is_empty() && a.direction() != b.direction()) {
            others.sort_by_key(|call| call.direction() == Direction::Incoming);
            pairs.extend(others.pop().zip(others.pop()));
        }
        for (first, second) in pairs {
            let (Some(a), Some(b)) = (leg(&first), leg(&second)) else { continue };
            [&first, &second].into_iter().for_each(|call| resume_tariff(&current.get().routing, call));
            if filing.is_one_call([a, b]) {
                tokio::spawn(join(first, second, None, filing.adopt([Some(a), Some(b)]), true));
            } else {
                tokio::spawn(join_transferred(Bridge::new(first, second), [a, b].map(alone)));
            }
        }
        for call in others {
            let Some(attempt) = leg(&call).map(alone) else { continue };
            tokio::spawn(release_lone_leg(call, attempt));
        }
    }
}

/// Each of the legs that a transfer has left is all that there is of its own call.
async fn join_transferred(bridge: Bridge, [first, second]: [Attempt; 2]) {
    let record = bridge.finished().await;
    first.finish_alone(&record.incoming);
    second.finish_alone(&record.outgoing);
}

fn resume_tariff(routing: &Routing, incoming: &Call) {
    let numbers =
        Numbers::unpack(&incoming.record().data).filter(|_| incoming.direction() == Direction::Incoming);
    let tariff = numbers.and_then(|it| routing.route(&it.called)?.tariff.clone());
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
