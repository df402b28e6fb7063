//! Joins two calls for their whole life.

use std::future::poll_fn;

use super::call::Call;
use super::queue::Job;
use crate::model::{CallEvent, CallRecord, Cause, Error};

/// The records of both legs of a bridged call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BridgeRecord {
    /// The caller's leg.
    pub incoming: CallRecord,
    /// The called party's leg.
    pub outgoing: CallRecord,
}

/// Connects the audio of two calls: in one context if they share a gateway that allows that, and otherwise over RTP.
/// Neither call is released if that fails. Two that were adopted together are left as they are.
pub async fn connect(a: &Call, b: &Call) -> Result<(), Error> {
    if were_connected(a, b) {
        return Ok(());
    }
    if a.gateway().handle() != b.gateway().handle() {
        return Box::pin(async {
            b.set_remote_sdp(a.answer_offer(b.local_sdp().await?).await?).await.map(drop)
        })
        .await;
    }
    let other = b.mailbox().clone();
    a.wait_for(move |core, call, waiter| core.connect([call, other.key()], waiter)).await
}

/// Whether an earlier controller has connected the two.
fn were_connected(a: &Call, b: &Call) -> bool {
    a.is_adopted() && b.is_adopted() && a.mailbox().lock().record.peer == Some(b.id())
}

/// Carries a call from `incoming` to `outgoing` until either ends: audio, further digits, ringback, answer,
/// supervision, and release with its cause. Dropping the future releases both.
///
/// The answer is passed on only once the audio is connected, so no caller is charged for a call that could
/// never have been heard. If events of `outgoing` have been read already, what they said of charging, ringing and
/// answer is passed on first.
pub fn bridge(mut incoming: Call, mut outgoing: Call) -> impl Future<Output = BridgeRecord> + Send {
    // At once, so that the outgoing leg's first command has its peer. `connect` deals with a failure.
    let handle = incoming.gateway().handle();
    if handle == outgoing.gateway().handle() && !were_connected(&incoming, &outgoing) {
        handle.submit(Job::Pair([incoming.mailbox().clone(), outgoing.mailbox().clone()])).ok();
    }
    async move {
        if let Some(cause) = relay(&mut incoming, &mut outgoing).await {
            incoming.release(cause);
            outgoing.release(cause);
        }
        // This future lives as long as the call, so it must not be large: it holds no record while it waits.
        poll_fn(|context| incoming.mailbox().poll_final(context)).await;
        poll_fn(|context| outgoing.mailbox().poll_final(context)).await;
        BridgeRecord {
            incoming: incoming.mailbox().take_record(),
            outgoing: outgoing.mailbox().take_record(),
        }
    }
}

/// Gives the cause to release with, or `None` if the controller has stopped.
async fn relay(incoming: &mut Call, outgoing: &mut Call) -> Option<Cause> {
    // Boxed, so that its memory is free again for the rest of the call.
    if let Err(cause) = Box::pin(connect_unless_released(incoming, outgoing)).await {
        return cause;
    }
    if !were_connected(incoming, outgoing) {
        outgoing.history.events().for_each(|event| pass(event, incoming));
    }
    loop {
        tokio::select! {
            biased;
            event = incoming.next_event() => match event? {
                CallEvent::Released(release) => return Some(release.cause),
                event => pass(event, outgoing),
            },
            event = outgoing.next_event() => match event? {
                CallEvent::Released(release) => return Some(release.cause),
                event => pass(event, incoming),
            },
        }
    }
}

/// The error is what [`relay`] gives.
async fn connect_unless_released(incoming: &Call, outgoing: &Call) -> Result<(), Option<Cause>> {
    let release = tokio::select! {
        biased;
        release = outgoing.released() => release,
        release = incoming.released() => release,
        connected = connect(incoming, outgoing) => match connected {
            Ok(()) => return Ok(()),
            Err(Error::Stopped) => None,
            Err(error) => {
                let ended = outgoing.record().release.or(incoming.record().release);
                return Err(Some(ended.map_or(error.cause(), |release| release.cause)));
            }
        },
    };
    Err(release.map(|release| release.cause))
}

/// Does to one leg what has happened on the other.
fn pass(event: CallEvent, to: &Call) {
    if let Err(error) = try_to_pass(event, to) {
        tracing::warn!(call = %to.id(), %error, "an event of the other leg could not be passed on");
    }
}

fn try_to_pass(event: CallEvent, to: &Call) -> Result<(), Error> {
    match event {
        CallEvent::Digits(digits) => to.send_digits(digits)?,
        CallEvent::DigitsEnded => to.end_digits()?,
        CallEvent::Accepted(charging) => to.accept(charging),
        CallEvent::Progress => to.progress(),
        CallEvent::Alerting => to.alert(),
        CallEvent::CutThrough => to.cut_through(),
        CallEvent::Answered => to.answer(),
        CallEvent::Supervision(signal) => to.supervise(signal)?,
        CallEvent::Special(special) => to.send_special(special)?,
        CallEvent::Rerouted(_) | CallEvent::Released(_) => {}
    }
    Ok(())
}
