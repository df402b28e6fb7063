//! Connecting the audio of calls.

use mgc_codec::message::Mode;
use mgc_codec::sdp::Sdp;

use super::call::Call;
use super::leg::{Leg, of_kind};
use super::queue::Job;
use crate::calls::{Below, Calls, Foreign};
use crate::contexts::Remote;
use crate::model::{CallKey, CallState, Error, Media, Waiter};

const SAME_CALL: Error = Error::not_possible("a call cannot be connected to itself");

/// Connects the audio of two calls: in one context if they share a gateway that allows that, and otherwise over RTP. They
/// may be of two controllers. Two that were adopted together are left as they are.
///
/// A call that was connected to another is transferred: the party that it leaves hears nobody, and is not released. Nor
/// is either call released if this fails.
pub async fn connect(a: &Call, b: &Call) -> Result<(), Error> {
    connect_legs(a.leg(), b.leg()).await
}

pub(super) async fn connect_legs(a: &Leg, b: &Leg) -> Result<(), Error> {
    if std::sync::Arc::ptr_eq(&a.mailbox, &b.mailbox) {
        return Err(SAME_CALL);
    } else if !a.has_controller_of(b) {
        return Box::pin(connect_controllers(a, b)).await;
    }
    let other = b.mailbox.clone();
    a.wait_for(move |core, call, waiter| {
        match core.with_calls(|calls, _| calls.were_connected(call, other.key())) {
            true => waiter.send(Ok(())),
            false => core.connect([call, other.key()], waiter),
        }
    })
    .await
}

/// Each controller recovers its own half, as it does a call whose other leg is the application's.
async fn connect_controllers(a: &Leg, b: &Leg) -> Result<(), Error> {
    for leg in [a, b] {
        leg.ask(|calls, call, waiter, _| waiter.send(calls.can_connect(call))).await?;
    }
    for (leg, other) in [(a, b), (b, a)] {
        let (own_id, other_id) = (leg.id(), other.id());
        let (handle, mailbox) = (other.gateway.handle().downgrade(), other.mailbox.clone());
        let part = move || {
            let job = Job::other(move |host| {
                host.core().with_calls(|calls, below| {
                    if calls.foreign_partner(mailbox.key()) == Some(own_id) {
                        calls.disconnect(mailbox.key(), Waiter::nobody(), below);
                    }
                })
            });
            handle.upgrade().into_iter().zip([job]).for_each(|(handle, job)| handle.insist(job));
        };
        leg.ask(move |calls, call, waiter, below| {
            if calls.foreign_partner(call) != Some(other_id) {
                calls.part(call, None, below);
                calls.unpair(call, below.ports);
                calls.set_foreign(call, Foreign { call: other_id, part: Box::new(part) });
            }
            waiter.send(Ok(()));
        })
        .await?;
    }
    b.send_to(a.send_to(b.local_sdp().await?, true).await?, false).await.map(drop)
}

/// Lets three parties talk. The gateway of `host` mixes, so it must take three terminations in a context.
///
/// A guest that is connected to the host already is not interrupted, and any other is parted from its partner as by
/// [`connect`]. If a guest hangs up, the other two go on. If the host does, the guests hear nobody: connect them to
/// complete a transfer. If the second guest cannot be added, it hears nobody and the other two go on.
pub async fn three_way(host: &Call, a: &Call, b: &Call) -> Result<(), Error> {
    if [(host, a), (host, b), (a, b)].iter().any(|(one, other)| one.id() == other.id()) {
        return Err(SAME_CALL);
    } else if !host.leg().has_controller_of(a.leg()) || !host.leg().has_controller_of(b.leg()) {
        return Err(Error::not_possible("the calls of a three-way call must be of one controller"));
    }
    let is_first = host.record().peer != Some(b.id());
    for (guest, other) in if is_first { [(a, b), (b, a)] } else { [(b, a), (a, b)] } {
        let mailboxes = [guest, other].map(|it| it.leg().mailbox.clone());
        let add = host.leg().wait_for(move |core, host, waiter| {
            core.add_guest([host, mailboxes[0].key(), mailboxes[1].key()], waiter)
        });
        if let Err(error) = add.await {
            // Only a gateway leaves a guest half way.
            if matches!(
                error,
                Error::Refused { .. }
                    | Error::NoReply { .. }
                    | Error::NoCommonCodec
                    | Error::IncompleteReply { .. }
            ) {
                guest.disconnect().await.ok();
            }
            return Err(error);
        }
    }
    Ok(())
}

/// Changes what the RTP between two connected calls carries. If either gateway refuses, they go back to
/// [`Media::Voice`]. Calls in one context have no RTP between them, and carry anything as they are.
pub async fn set_media(a: &Call, b: &Call, media: Media) -> Result<(), Error> {
    change_media(a.leg(), b.leg(), [media]).await.map(drop).map_err(|unchanged| unchanged.error)
}

/// Why the media of two calls are not as was asked.
pub(super) struct Unchanged {
    pub(super) error: Error,
    /// They carry speech, or have been parted on purpose.
    pub(super) has_audio: bool,
}

/// One step of a change of media. It must not bring two calls together again that have been parted since the last.
async fn while_connected<F>(leg: &Leg, other: &Leg, work: F) -> Result<Sdp, Error>
where
    F: FnOnce(&mut Calls, CallKey, Waiter<Sdp>, &mut Below<'_>) + Send + 'static,
{
    let other = other.id();
    let step = leg.insist(move |calls, call, waiter, below| match calls.state(call) {
        CallState::Released => waiter.send(Err(Error::CALL_ENDED)),
        _ if calls.sends_rtp_to(call, other) => work(calls, call, waiter, below),
        _ => waiter.send(Err(Error::not_possible("the calls are not connected"))),
    });
    step.await
}

async fn send_to(leg: &Leg, other: &Leg, sdp: Sdp, is_offer: bool) -> Result<Sdp, Error> {
    let remote = Remote { sdp, mode: Mode::SendReceive, is_offer };
    while_connected(leg, other, |calls, call, waiter, below| {
        calls.want_rtp(call, Some(remote), waiter, below)
    })
    .await
}

/// Takes the first of these that both gateways accept, and gives it; with no choices, speech. `None` if the calls have no RTP between them.
pub(super) async fn change_media<const N: usize>(
    a: &Leg,
    b: &Leg,
    choices: [Media; N],
) -> Result<Option<Media>, Unchanged> {
    let other = a.has_controller_of(b).then(|| b.mailbox.clone());
    let share_context = a.insist(move |calls, call, waiter, _| {
        waiter.send(Ok(other.is_some_and(|other| calls.share_context(call, other.key()))))
    });
    if share_context.await.map_err(|error| Unchanged { error, has_audio: true })? {
        return Ok(None);
    }
    let negotiate = async |media: Media| {
        let is_audio = media != Media::T38;
        let offer = while_connected(a, b, move |calls, call, waiter, below| {
            calls.offer_media(call, &media, waiter, below)
        });
        let offer = of_kind(offer.await?, is_audio)?;
        send_to(a, b, send_to(b, a, offer, true).await?, false).await
    };
    let mut refusal = None;
    for media in choices {
        match negotiate(media.clone()).await {
            Ok(_) => return Ok(Some(media)),
            Err(error @ (Error::CallEnded { .. } | Error::Stopped)) => {
                return Err(Unchanged { error, has_audio: false });
            }
            Err(error @ Error::NotPossible { .. }) => return Err(Unchanged { error, has_audio: true }),
            Err(error) => refusal = Some(error),
        }
    }
    negotiate(Media::Voice)
        .await
        .map_err(|error| Unchanged { has_audio: matches!(error, Error::NotPossible { .. }), error })?;
    refusal.map_or(Ok(Some(Media::Voice)), |error| Err(Unchanged { error, has_audio: true }))
}
