//! Joins two calls for their whole life. It uses the public interface alone.

use crate::{Call, CallEvent, CallRecord, Cause, Error};

/// The records of both legs of a bridged call.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BridgeRecord {
    /// The caller's leg.
    pub incoming: CallRecord,
    /// The called party's leg.
    pub outgoing: CallRecord,
}

/// Connects the audio of two calls: in one context if they share a gateway, and otherwise over RTP.
/// Neither call is released if that fails.
pub async fn connect(a: &Call, b: &Call) -> Result<(), Error> {
    if a.gateway() == b.gateway() {
        return a.join(b).await;
    }
    let offer = b.local_sdp().await?;
    let answer = a.set_remote_sdp(offer).await?;
    b.set_remote_sdp(answer).await.map(drop)
}

/// Carries a call from `incoming` to `outgoing` until either ends: audio, further digits, ringback, answer,
/// supervision, and release with its cause. Dropping the future releases both.
///
/// The answer is passed on only once the audio is connected, so no caller is charged for a call that could
/// never have been heard.
pub async fn bridge(mut incoming: Call, mut outgoing: Call) -> BridgeRecord {
    if let Some(cause) = relay(&mut incoming, &mut outgoing).await {
        incoming.release(cause);
        outgoing.release(cause);
    }
    BridgeRecord { incoming: incoming.finished().await, outgoing: outgoing.finished().await }
}

/// Gives the cause to release with, or `None` if the controller has stopped.
async fn relay(incoming: &mut Call, outgoing: &mut Call) -> Option<Cause> {
    tokio::select! {
        biased;
        release = outgoing.released() => return Some(release?.cause),
        release = incoming.released() => return Some(release?.cause),
        connected = connect(incoming, outgoing) => match connected {
            Ok(()) => {}
            Err(Error::Stopped) => return None,
            Err(error) => {
                let ended = outgoing.record().release.or(incoming.record().release);
                return Some(ended.map_or(error.cause(), |release| release.cause));
            }
        },
    }
    loop {
        let passed = tokio::select! {
            biased;
            event = incoming.next_event() => match event? {
                CallEvent::Released(release) => return Some(release.cause),
                event => pass(event, outgoing),
            },
            event = outgoing.next_event() => match event? {
                CallEvent::Released(release) => return Some(release.cause),
                event => pass(event, incoming),
            },
        };
        if let Err(error) = passed {
            tracing::warn!(call = %incoming.id(), %error, "an event could not be passed to the other leg");
        }
    }
}

/// Does to one leg what has happened on the other.
fn pass(event: CallEvent, to: &Call) -> Result<(), Error> {
    match event {
        CallEvent::Digits(digits) => to.send_digits(digits)?,
        CallEvent::DigitsEnded => to.end_digits()?,
        CallEvent::Accepted(charging) => to.accept(charging)?,
        CallEvent::Progress => to.progress()?,
        CallEvent::Alerting => to.alert(),
        CallEvent::CutThrough => to.cut_through(),
        CallEvent::Answered => to.answer(),
        CallEvent::Supervision(signal) => to.supervise(signal)?,
        CallEvent::Special(special) => to.send_special(special)?,
        CallEvent::Rerouted(_) | CallEvent::Released(_) => {}
    }
    Ok(())
}
