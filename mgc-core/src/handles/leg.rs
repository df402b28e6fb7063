//! A reference to a call that does not keep it up. Work that outlives a borrow of the [`Call`](super::Call) holds one.

use std::sync::Arc;

use mgc_codec::sdp::Sdp;
use uuid::Uuid;

use super::gateway::Gateway;
use crate::calls::{Below, Calls, Mailbox};
use crate::contexts::Remote;
use crate::engine::Core;
use crate::model::{CallKey, Error, Media, Waiter};

#[derive(Clone)]
pub(super) struct Leg {
    pub(super) gateway: Gateway,
    pub(super) mailbox: Arc<Mailbox>,
}

/// A gateway may answer a request for T.38 with the audio that it has.
pub(super) fn of_kind(offer: Sdp, is_audio: bool) -> Result<Sdp, Error> {
    Some(offer)
        .filter(|sdp| sdp.stream().is_some_and(|it| it.is_audio() == is_audio))
        .ok_or(Error::NoCommonCodec)
}

impl Leg {
    pub(super) fn id(&self) -> Uuid {
        self.mailbox.lock().record.id
    }

    pub(super) fn has_controller_of(&self, other: &Self) -> bool {
        self.gateway.handle() == other.gateway.handle()
    }

    pub(super) fn wait_for<T: Send + 'static, F>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        F: FnOnce(&mut Core, CallKey, Waiter<T>) + Send + 'static,
    {
        let (mailbox, own) = (self.mailbox.clone(), self.mailbox.clone());
        let result = self.gateway.handle().ask(move |host, waiter| work(host.core(), mailbox.key(), waiter));
        async move {
            result.await.map_err(|error| match error {
                Error::CallEnded { .. } => Error::CallEnded { release: own.lock().record.release },
                other => other,
            })
        }
    }

    /// The same, for work on the calls alone.
    pub(super) fn ask<T: Send + 'static, F>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        F: FnOnce(&mut Calls, CallKey, Waiter<T>, &mut Below<'_>) + Send + 'static,
    {
        self.wait_for(|core, call, waiter| core.with_calls(|calls, below| work(calls, call, waiter, below)))
    }

    /// The same, for work of which a call has one piece at a time, and that must not fail under overload.
    pub(super) fn insist<T: Send + 'static, F>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T, Error>> + Send + use<T, F>
    where
        F: FnOnce(&mut Calls, CallKey, Waiter<T>, &mut Below<'_>) + Send + 'static,
    {
        let mailbox = self.mailbox.clone();
        self.gateway.handle().ask_within(usize::MAX, move |host, waiter| {
            host.core().with_calls(|calls, below| work(calls, mailbox.key(), waiter, below))
        })
    }

    pub(super) fn local_sdp(&self) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        self.ask(|calls, call, waiter, below| calls.want_rtp(call, None, waiter, below))
    }

    pub(super) fn offer(&self, media: Media) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        let is_audio = media != Media::T38;
        let offer =
            self.ask(move |calls, call, waiter, below| calls.offer_media(call, &media, waiter, below));
        async move { of_kind(offer.await?, is_audio) }
    }

    pub(super) fn send_to(
        &self,
        given: Sdp,
        is_offer: bool,
    ) -> impl Future<Output = Result<Sdp, Error>> + Send + use<> {
        let remote = given.clone().into_one_stream().map(|sdp| Remote {
            sdp,
            mode: given.opposite_direction(),
            is_offer,
        });
        let local = self.ask(|calls, call, waiter, below| match remote {
            Some(_) => calls.want_rtp(call, remote, waiter, below),
            None => waiter.send(Err(Error::NoMedia)),
        });
        async move { Ok(local.await?.answering(&given)) }
    }
}
