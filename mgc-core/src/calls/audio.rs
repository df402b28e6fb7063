//! The audio of calls: their contexts, their RTP, and connecting two of them.

use std::time::Duration;

use mgc_codec::message::{ErrorDescriptor, Mode};
use mgc_codec::sdp::Sdp;

use super::table::{Below, Calls, Join, Negotiation, Pending};
use crate::contexts::{ContextKey, News, Remote, RtpKey};
use crate::limits::MAX_SDP_SIZE;
use crate::model::{CallKey, Cause, Dialect, Direction, Error, Media, Party, PortKey, Waiter};

/// Offers that are made to connect two calls.
const MAX_OFFERS: usize = 8;
/// How long a called line or circuit that must be added with its Remote waits for the caller's offer.
const OFFER_WAIT: Duration = Duration::from_secs(60);

/// How two calls are to be connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connection {
    /// In one context, or not at all.
    Context,
    /// In one context if the gateway allows that, and otherwise over RTP.
    ContextOrRtp,
    Rtp,
}

impl Pending {
    fn is_closed(&self) -> bool {
        matches!(self, Self::Local(waiter) if waiter.is_closed())
    }
}

impl Calls {
    /// The call's context, which is created if it has none. Its termination is sent there.
    pub(super) fn context_of(&mut self, call: CallKey, below: &mut Below<'_>) -> ContextKey {
        let leg = &self.all[call];
        let context = leg.context.unwrap_or_else(|| below.contexts.create(leg.gateway));
        self.enter_context(call, context, below);
        context
    }

    pub(super) fn enter_context(&mut self, call: CallKey, context: ContextKey, below: &mut Below<'_>) {
        if self.all[call].context != Some(context) {
            below.contexts.add_call(context);
            self.leave_context(call, below);
            let leg = &mut self.all[call];
            leg.context = Some(context);
            leg.inherited.iter_mut().for_each(|it| it.lead = None);
            if leg.answered.is_some() {
                self.rewrite_block(call, below.ports);
            }
        }
        if let Some(port) = self.all[call].port.filter(|port| self.on(*port)[0] == Some(call)) {
            below.contexts.aim(port, Some(context), below.ports);
        }
    }

    /// The call no longer uses its context, nor any RTP termination in it.
    pub(super) fn leave_context(&mut self, call: CallKey, below: &mut Below<'_>) {
        let leg = &mut self.all[call];
        leg.awaited += u8::from(leg.rtp.take().is_some_and(|rtp| below.contexts.give_up_rtp(rtp)));
        let (context, pending) = (leg.context.take(), std::mem::take(&mut leg.pending));
        pending.into_iter().for_each(|pending| self.fail(call, pending, Error::CALL_ENDED, below));
        if let Some(context) = context {
            self.answer_joins(context, below);
            below.contexts.remove_call(context, below.ports);
        }
    }

    /// The call's RTP termination, which is created if it has none, and for which `pending` now waits.
    fn rtp_of(&mut self, call: CallKey, pending: Pending, below: &mut Below<'_>) -> RtpKey {
        let context = self.context_of(call, below);
        let leg = &mut self.all[call];
        leg.pending.retain(|pending| !pending.is_closed());
        leg.pending.reserve_exact(1);
        leg.pending.push(pending);
        let present = leg.rtp.filter(|rtp| below.contexts.has_rtp(*rtp));
        *leg.rtp.insert(present.unwrap_or_else(|| below.contexts.add_rtp(context, call, None)))
    }

    /// Gives the call an RTP termination if it has none, and sets where that sends.
    pub(crate) fn want_rtp(
        &mut self,
        call: CallKey,
        remote: Option<Remote>,
        waiter: Waiter<Sdp>,
        below: &mut Below<'_>,
    ) {
        match remote {
            Some(remote) if remote.sdp.as_bytes().len() > MAX_SDP_SIZE => waiter.send(Err(Error::TooLarge)),
            Some(remote) => self.set_remote(call, remote, Pending::Local(waiter), below),
            None => self.make_offer(call, Vec::new(), Pending::Local(waiter), below),
        }
    }

    /// Has its RTP termination make a new offer.
    pub(crate) fn offer_media(
        &mut self,
        call: CallKey,
        media: &Media,
        waiter: Waiter<Sdp>,
        below: &mut Below<'_>,
    ) {
        match self
            .live(call)
            .map_or(Err(Error::CALL_ENDED), |leg| below.contexts.wish_for(leg.gateway, media))
        {
            Ok(wish) => {
                let rtp = self.rtp_of(call, Pending::Local(waiter), below);
                below.contexts.change_rtp(rtp, wish, below.ports);
            }
            Err(error) => waiter.send(Err(error)),
        }
    }

    fn make_offer(&mut self, call: CallKey, earlier: Vec<Sdp>, pending: Pending, below: &mut Below<'_>) {
        if self.live(call).is_none() {
            return self.fail(call, pending, Error::CALL_ENDED, below);
        }
        let rtp = self.rtp_of(call, pending, below);
        below.contexts.want_offer(rtp, earlier, below.ports);
    }

    fn set_remote(&mut self, call: CallKey, remote: Remote, pending: Pending, below: &mut Below<'_>) {
        let checked = self
            .live(call)
            .map_or(Err(Error::CALL_ENDED), |leg| below.contexts.check_remote(leg.gateway, leg.rtp, &remote));
        if let Err(error) = checked {
            return self.fail(call, pending, error, below);
        }
        let rtp = self.rtp_of(call, pending, below);
        below.contexts.want_remote(rtp, remote, below.ports);
    }

    /// The gateway has all that was wanted of the call's RTP termination, or has failed to do it.
    pub(super) fn rtp_settled(&mut self, call: CallKey, result: Result<(), Error>, below: &mut Below<'_>) {
        let Some(leg) = self.all.get_mut(call) else { return };
        let rtp = leg.rtp;
        // Something new may have been wanted since, and its own news will follow.
        if result.is_ok() && rtp.and_then(|rtp| below.contexts.local(rtp)).is_none() {
            return;
        }
        for pending in std::mem::take(&mut leg.pending) {
            let local = || rtp.and_then(|rtp| below.contexts.local(rtp)).cloned().unwrap_or_default();
            let remote = |is_offer| Remote { sdp: local(), mode: Mode::SendReceive, is_offer };
            match (pending, &result) {
                (pending, Err(error)) => self.fail(call, pending, error.clone(), below),
                (Pending::Local(waiter), _) => waiter.send(Ok(local())),
                (Pending::Offer(other, negotiation), _) => {
                    self.set_remote(other, remote(true), Pending::Answer(call, negotiation), below)
                }
                (Pending::Answer(other, it), _) => {
                    self.set_remote(other, remote(false), Pending::Confirmation(it.waiter), below)
                }
                (Pending::Confirmation(waiter), _) => waiter.send(Ok(())),
            }
        }
        self.send_rtp_events(call, below);
    }

    /// What was waiting for this call's RTP termination cannot be had. If an offer was refused, the next is made.
    pub(super) fn fail(&mut self, call: CallKey, pending: Pending, error: Error, below: &mut Below<'_>) {
        let (answerer, negotiation) = match pending {
            Pending::Local(waiter) => return waiter.send(Err(error)),
            Pending::Confirmation(waiter) => (call, Negotiation { waiter, refused: Vec::new(), error: None }),
            // A gateway that will not change a termination's codecs may make a new one with them.
            Pending::Offer(other, negotiation)
                if !negotiation.refused.is_empty()
                    && matches!(error, Error::Refused { termination: Some(_), .. })
                    && self.live(call).is_some() =>
            {
                let leg = &mut self.all[call];
                leg.awaited += u8::from(leg.rtp.take().is_some_and(|rtp| below.contexts.give_up_rtp(rtp)));
                return self.make_offer(
                    call,
                    negotiation.refused.clone(),
                    Pending::Offer(other, negotiation),
                    below,
                );
            }
            Pending::Offer(other, negotiation) => (other, negotiation),
            Pending::Answer(other, mut negotiation) => {
                let offerer = self
                    .live(other)
                    .filter(|_| matches!(error, Error::Refused { .. } | Error::NoCommonCodec));
                let offer = offerer.and_then(|leg| Some((leg.gateway, below.contexts.local(leg.rtp?)?)));
                if let Some((gateway, offer)) =
                    offer.filter(|(_, offer)| !negotiation.refused.contains(offer))
                {
                    negotiation.refused.push(offer.clone());
                    if negotiation.refused.len() < MAX_OFFERS
                        && below.contexts.has_offer_after(gateway, &negotiation.refused)
                    {
                        negotiation.error.get_or_insert(error.into());
                        return self.make_offer(
                            other,
                            negotiation.refused.clone(),
                            Pending::Offer(call, negotiation),
                            below,
                        );
                    }
                }
                (call, negotiation)
            }
        };
        let error = negotiation.error.filter(|_| error != Error::CALL_ENDED).map_or(error, |first| *first);
        if let Some(leg) = self.all.get(call).filter(|_| error != Error::CALL_ENDED) {
            tracing::warn!(call = %leg.id, %error, "its audio cannot be connected");
        }
        // The application needs a moment to release a call that is not to ring unconnected.
        if let Some(context) =
            self.all.get(answerer).and_then(|leg| leg.context).filter(|_| self.is_plain(answerer))
        {
            below.contexts.wait_for_rtp(context, Some(Duration::from_millis(100)), below.ports);
        }
        if !matches!(error, Error::CallEnded { .. } | Error::NotPossible { .. }) {
            let ends = [Some(call), self.all.get(call).and_then(|leg| leg.connected)];
            ends.into_iter()
                .flatten()
                .for_each(|end| below.contexts.tell(News::Unconnected(end, error.cause())));
        }
        negotiation.waiter.send(Err(error));
    }

    fn is_plain(&self, call: CallKey) -> bool {
        self.sites[self.all[call].gateway].info.config.profile.dialect == Dialect::Plain
    }

    /// Connects the audio of two calls.
    pub(crate) fn connect(
        &mut self,
        calls: [CallKey; 2],
        how: Connection,
        waiter: Waiter<()>,
        below: &mut Below<'_>,
    ) {
        if calls.iter().any(|call| self.live(*call).is_none()) {
            return waiter.send(Err(Error::CALL_ENDED));
        }
        let [call, other] = calls;
        if how == Connection::Rtp {
            (self.all[call].connected, self.all[other].connected) = (Some(other), Some(call));
            // The called side goes first, as its first command is due anyway. H.248.1 Appendix I starts with the caller.
            let caller_starts = self.is_plain(call) || self.is_plain(other);
            let is_first = caller_starts
                && (self.all[call].direction == Direction::Incoming
                    || self.all[other].direction == Direction::Outgoing);
            let (offerer, answerer) = if is_first { (call, other) } else { (other, call) };
            if let Some(context) = self.all[answerer].context.filter(|_| self.is_plain(answerer)) {
                below.contexts.wait_for_rtp(context, Some(OFFER_WAIT), below.ports);
            }
            let negotiation = Negotiation { waiter, refused: Vec::new(), error: None };
            return self.make_offer(offerer, Vec::new(), Pending::Offer(answerer, negotiation), below);
        }
        let only_first_has_one = self.all[other].context.is_none() && self.all[call].context.is_some();
        let (mover, host) = if only_first_has_one { (other, call) } else { (call, other) };
        let context = self.context_of(host, below);
        self.enter_context(mover, context, below);
        below.contexts.wait_for_rtp(context, None, below.ports);
        let joins = self.joins.entry(context).or_default();
        joins.retain(|join| !join.waiter.is_closed());
        joins.push(Join { calls, waiter, has_substitute: how == Connection::ContextOrRtp });
        self.answer_joins(context, below);
    }

    /// Answers those who wait for two calls to be together, if they now are, or never will be.
    pub(super) fn answer_joins(&mut self, context: ContextKey, below: &mut Below<'_>) {
        let Some(joins) = (!self.joins.is_empty()).then(|| self.joins.remove(&context)).flatten() else {
            return;
        };
        for join in joins {
            let stays = |call: &CallKey| {
                self.all.get(*call).is_some_and(|leg| leg.is_live() && leg.context == Some(context))
            };
            let has_arrived = |call: &CallKey| {
                self.all[*call].port.is_some_and(|port| {
                    self.on(port)[0] != Some(*call) || below.contexts.has_arrived(port, context)
                })
            };
            if !join.calls.iter().all(stays) {
                join.waiter.send(Err(Error::CALL_ENDED));
            } else if join.calls.iter().all(has_arrived) {
                join.waiter.send(Ok(()));
            } else {
                self.joins.entry(context).or_default().push(join);
            }
        }
        below.contexts.watch(context, self.joins.contains_key(&context));
    }

    /// The gateway will not put a termination into the context of the call that its own is joined to. That call gets a
    /// context of its own.
    pub(super) fn cannot_share(&mut self, port: PortKey, error: ErrorDescriptor, below: &mut Below<'_>) {
        let Some((call, shared)) = self.on(port)[0].and_then(|call| Some((call, self.all[call].context?)))
        else {
            return;
        };
        let (gateway, joins) = (self.all[call].gateway, self.joins.remove(&shared).unwrap_or_default());
        let other = self.all[call]
            .peer
            .filter(|peer| self.all.get(*peer).is_some_and(|leg| leg.context == Some(shared)));
        if joins.is_empty() && other.is_none() {
            return self.release(call, Cause::from(error.code), Party::Controller, below);
        }
        let own = below.contexts.create(gateway);
        self.enter_context(call, own, below);
        // It is coming back to a call that it was connected to, so nobody is waiting for the result.
        if let Some(other) = other.filter(|_| joins.is_empty()) {
            self.connect([call, other], Connection::Rtp, Waiter::nobody(), below);
        }
        for Join { calls, waiter, has_substitute } in joins {
            if has_substitute {
                self.connect(calls, Connection::Rtp, waiter, below);
            } else {
                let (gateway, termination) =
                    (self.sites[gateway].info.name.clone(), Some(below.ports.id(port).clone()));
                let error = Error::Refused { gateway, termination, error: error.clone() };
                below.contexts.tell(News::Unconnected(calls[0], error.cause()));
                waiter.send(Err(error));
            }
        }
    }
}
