//! Joins two calls for their whole life. It needs nothing that an application lacks.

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
/// Neither call is released if that fails. Two that were adopted together are left as they are.
pub async fn connect(a: &Call, b: &Call) -> Result<(), Error> {
    if were_connected(a, b) {
        return Ok(());
    }
    pair(a, b)?;
    if a.gateway() == b.gateway() {
        return a.join(b).await;
    }
    let offer = b.local_sdp().await?;
    let answer = a.set_remote_sdp(offer).await?;
    b.set_remote_sdp(answer).await.map(drop)
}

/// Whether an earlier controller has connected the two.
fn were_connected(a: &Call, b: &Call) -> bool {
    a.is_adopted() && b.is_adopted() && a.record().peer == Some(b.id())
}

fn pair(a: &Call, b: &Call) -> Result<(), Error> {
    a.set_peer(Some(b)).and(b.set_peer(Some(a)))
}

/// Carries a call from `incoming` to `outgoing` until either ends: audio, further digits, ringback, answer,
/// supervision, and release with its cause. Dropping the future releases both.
///
/// The answer is passed on only once the audio is connected, so no caller is charged for a call that could
/// never have been heard. If events of `outgoing` have been read already, what they said of charging, ringing and
/// answer is passed on first.
pub fn bridge(mut incoming: Call, mut outgoing: Call) -> impl Future<Output = BridgeRecord> + Send {
    // At once, so that the outgoing leg's first command has its peer. `connect` deals with a failure.
    if !were_connected(&incoming, &outgoing) {
        pair(&incoming, &outgoing).ok();
    }
    async move {
        if let Some(cause) = relay(&mut incoming, &mut outgoing).await {
            incoming.release(cause);
            outgoing.release(cause);
        }
        // This future lives as long as the call, so it must not be large: it holds no record while it waits.
        drop(incoming.finished().await);
        let outgoing = outgoing.finished().await;
        BridgeRecord { incoming: incoming.record(), outgoing }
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
