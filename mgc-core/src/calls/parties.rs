//! Who hears whom: parting calls, transfers, and three-way calls.
//!
//! A party that is left behind hears nobody and is heard by nobody. Its RTP termination goes too, since the port that it
//! sends to may be given to a stranger.

use super::audio::Connection;
use super::mailbox::{Mailbox, Postbox};
use super::service_state::{Arrangement, Foreign};
use super::table::{Below, Calls, Leg};
use crate::model::{
    Address, CallEvent, CallKey, CallRecord, CallState, Cause, Direction, Error, Party, PortKey, Request,
    Tone, Transferred, Waiter,
};
use crate::terminations::{Input, Terminations};

/// Parting.
impl Calls {
    /// The call whose RTP termination the controller has connected to this one's.
    fn rtp_partner(&self, call: CallKey) -> Option<CallKey> {
        self.all
            .get(call)?
            .connected
            .filter(|other| self.all.get(*other).is_some_and(|it| it.connected == Some(call)))
    }

    pub(crate) fn share_context(&self, call: CallKey, other: CallKey) -> bool {
        let context = |call| self.all.get(call).and_then(|leg| leg.context);
        context(call).is_some() && context(call) == context(other)
    }

    /// Whether `connect` has given it an RTP stream to the call of this id.
    pub(crate) fn sends_rtp_to(&self, call: CallKey, other: uuid::Uuid) -> bool {
        self.rtp_partner(call).and_then(|it| self.id(it)).or(self.foreign_partner(call)) == Some(other)
    }

    pub(crate) fn can_connect(&self, call: CallKey) -> Result<(), Error> {
        let leg = self.all.get(call).filter(|leg| leg.is_live()).ok_or(Error::CALL_ENDED)?;
        let is_transferred = leg.services.as_ref().is_some_and(|it| it.linked.is_some());
        if is_transferred { Err(Error::not_possible("its line has transferred the call")) } else { Ok(()) }
    }

    /// Takes away an RTP termination whose other end is the application's.
    pub(crate) fn drop_own_rtp(&mut self, call: CallKey, below: &mut Below<'_>) {
        if self.live(call).is_some_and(|leg| leg.rtp.is_some() && leg.connected.is_none()) {
            self.drop_rtp(call, below);
        }
    }

    /// Whether an earlier controller has connected the two, and they still are.
    pub(crate) fn were_connected(&self, call: CallKey, other: CallKey) -> bool {
        let is_so = |call, other| {
            self.all.get(call).and_then(|leg| leg.inherited.as_ref()?.adopted_with) == Some(other)
        };
        is_so(call, other) && is_so(other, call)
    }

    /// The two are the legs of a bridge.
    pub(crate) fn bridge(&mut self, pair: [CallKey; 2], ports: &mut Terminations) {
        if !self.were_connected(pair[0], pair[1]) {
            self.pair(pair, ports);
        }
        for call in pair {
            self.all.get_mut(call).into_iter().for_each(|leg| leg.is_bridged = true);
        }
    }

    /// If its other leg has ended, it is now parted as any other call would have been.
    pub(crate) fn leave_bridge(&mut self, call: CallKey, below: &mut Below<'_>) {
        let Some(leg) = self.live(call) else { return };
        leg.is_bridged = false;
        if leg.peer.is_some_and(|peer| self.state(peer) == CallState::Released) {
            self.part(call, None, below);
        }
    }

    pub(crate) fn foreign_partner(&self, call: CallKey) -> Option<uuid::Uuid> {
        Some(self.all.get(call)?.services.as_ref()?.foreign.as_ref()?.call)
    }

    /// Notes that the call is connected to one of another controller.
    pub(crate) fn set_foreign(&mut self, call: CallKey, foreign: Foreign) {
        if self.live(call).is_some() {
            self.services(call).foreign = Some(foreign);
        }
    }

    fn drop_rtp(&mut self, call: CallKey, below: &mut Below<'_>) {
        let Some(leg) = self.all.get_mut(call) else { return };
        let (pending, context, _) = (std::mem::take(&mut leg.pending), leg.context, leg.connected.take());
        leg.awaited += u8::from(leg.rtp.take().is_some_and(|rtp| below.contexts.give_up_rtp(rtp)));
        let error = Error::not_possible("the call has been disconnected");
        let changes = leg.services.iter_mut().flat_map(|it| it.rtp.changes.drain(..));
        changes.for_each(|waiter| waiter.send(Err(error.clone())));
        pending.into_iter().for_each(|it| self.fail(call, it, error.clone(), below));
        context.into_iter().for_each(|context| below.contexts.tidy(context, below.ports));
        if self.live(call).is_some_and(|leg| leg.is_mixer) {
            self.all[call].state = CallState::Released;
            self.all[call].awaited += 1;
            self.leave_context(call, below);
            self.stop_awaiting(call, below);
        }
    }

    /// Takes a call away from all that it is connected to, but for `kept`. True if it has had to leave its context.
    pub(crate) fn part(&mut self, call: CallKey, kept: Option<CallKey>, below: &mut Below<'_>) -> bool {
        let Some(leg) = self.live(call) else { return false };
        let connected = leg.connected;
        self.end_arrangements(call, kept, below);
        if connected.is_some() && connected != kept {
            self.rtp_partner(call).into_iter().for_each(|other| self.drop_rtp(other, below));
            self.drop_rtp(call, below);
        }
        let own = 1 + u16::from(kept.is_some_and(|kept| self.share_context(call, kept)));
        let is_shared = self
            .live(call)
            .and_then(|leg| leg.context)
            .is_some_and(|context| below.contexts.calls_in(context) > own);
        if is_shared {
            self.rtp_partner(call).into_iter().for_each(|other| self.drop_rtp(other, below));
            if let Some(gateway) = self.live(call).map(|leg| leg.gateway) {
                let fresh = below.contexts.create(gateway);
                self.enter_context(call, fresh, below);
            }
        }
        is_shared
    }

    /// Ends the three-way call that it is the host of, and its connection to another controller.
    fn end_arrangements(&mut self, call: CallKey, kept: Option<CallKey>, below: &mut Below<'_>) {
        let Some(services) = &mut self.all[call].services else { return };
        let (guests, foreign, _) =
            (std::mem::take(&mut services.guests), services.foreign.take(), services.arrangement.take());
        for guest in guests
            .into_iter()
            .filter(|guest| Some(*guest) != kept || self.rtp_partner(*guest) != Some(call))
            .collect::<Vec<_>>()
        {
            let stays = Some(guest) == kept && self.share_context(guest, call);
            if !stays && self.is_with(call, guest) {
                self.part(guest, None, below);
            }
        }
        if let Some(foreign) = foreign {
            (foreign.part)();
            self.drop_rtp(call, below);
        }
    }

    /// Parts a call from everyone, its own RTP included, and answers once the gateway has done that.
    pub(crate) fn disconnect(&mut self, call: CallKey, waiter: Waiter<()>, below: &mut Below<'_>) {
        let Some(had_rtp) = self.live(call).map(|leg| leg.rtp.is_some_and(|rtp| below.contexts.has_rtp(rtp)))
        else {
            return waiter.send(Err(Error::CALL_ENDED));
        };
        let has_moved = self.part(call, None, below);
        self.drop_rtp(call, below);
        self.unpair(call, below.ports);
        match () {
            () if has_moved => self.connect([call, call], Connection::Context, waiter, below),
            () if had_rtp && self.live(call).is_some() => self.services(call).partings.push(waiter),
            () => waiter.send(Ok(())),
        }
    }

    /// An RTP termination of the call is gone, or its gateway will not say so.
    pub(super) fn rtp_removed(&mut self, call: CallKey, result: &Result<(), Error>) {
        let services = self.all.get_mut(call).and_then(|leg| leg.services.as_mut());
        services
            .into_iter()
            .flat_map(|it| it.partings.drain(..))
            .for_each(|waiter| waiter.send(result.clone()));
    }

    /// A call has ended. The other leg of a bridge is about to be released, and goes with its RTP in one command.
    pub(super) fn leave_parties(&mut self, call: CallKey, cause: Cause, below: &mut Below<'_>) {
        let is_bridged = |leg: &Leg| leg.is_bridged && leg.peer == Some(call);
        if let Some(other) = self.rtp_partner(call).filter(|other| !is_bridged(&self.all[*other])) {
            self.drop_rtp(other, below);
        }
        let of_line = self.all[call].port.into_iter().flat_map(|port| self.on(port)).flatten();
        let is_mixed = of_line.filter(|other| self.share_context(call, *other)).count() > 1;
        if let Some(other) = self.partner(call).filter(|other| is_mixed && !is_bridged(&self.all[*other])) {
            self.part(other, None, below);
        }
        let Some(services) = &mut self.all[call].services else { return };
        let linked = services.linked.take();
        services.end();
        self.end_arrangements(call, None, below);
        linked.into_iter().for_each(|(other, _)| self.release(other, cause, Party::FarEnd, below));
    }
}

/// Three-way calls that the application makes. The host's context mixes.
impl Calls {
    fn is_with(&self, host: CallKey, guest: CallKey) -> bool {
        let is_hosts =
            |other: CallKey| other == host || self.all[other].is_mixer && self.share_context(other, host);
        self.share_context(guest, host) || self.rtp_partner(guest).is_some_and(is_hosts)
    }

    /// Lets `guest` talk with `host`, and with `other` if that is connected to the host already.
    pub(crate) fn add_guest(
        &mut self,
        [host, guest, other]: [CallKey; 3],
        shares: bool,
        waiter: Waiter<()>,
        below: &mut Below<'_>,
    ) {
        if let Err(error) = [host, guest, other].into_iter().try_for_each(|call| self.can_connect(call)) {
            return waiter.send(Err(error));
        }
        let with: Vec<_> = [guest, other].into_iter().filter(|it| self.is_with(host, *it)).collect();
        let is_among = self.all[host]
            .services
            .as_ref()
            .is_some_and(|it| it.guests.iter().all(|it| [guest, other].contains(it)));
        if with.len() < 2 && !(is_among && with.len() == self.services(host).guests.len() && !with.is_empty())
        {
            self.part(host, with.first().copied(), below);
        }
        self.services(host).guests = with.iter().copied().filter(|it| *it != guest).chain([guest]).collect();
        if self.is_with(host, guest) {
            return waiter.send(Ok(()));
        }
        self.part(guest, None, below);
        self.unpair(guest, below.ports);
        self.set_peer(guest, Some(host), below.ports);
        if self.peer(host) != Some(other) {
            self.set_peer(host, Some(guest), below.ports);
        }
        let context = self.context_of(host, below);
        if shares {
            return self.connect([guest, host], Connection::Context, waiter, below);
        }
        let mut end = host;
        if self.all[host].rtp.is_some() {
            // It has no id, so the next controller takes its RTP termination for an orphan.
            let (leg, name) = (&self.all[host], self.sites[self.all[host].gateway].info.name.clone());
            let record =
                CallRecord::new(uuid::Uuid::nil(), Direction::Incoming, name, Address::default(), self.wall);
            end = self.insert(leg.gateway, leg.group, Postbox(Mailbox::new(record)), below.ports.now());
            (self.all[end].is_mixer, self.all[end].state) = (true, CallState::Answered);
            self.enter_context(end, context, below);
        }
        self.connect([guest, end], Connection::Rtp, waiter, below);
    }
}

/// What a line does with its two calls.
impl Calls {
    /// The call that the controller has connected this one to.
    fn partner(&self, call: CallKey) -> Option<CallKey> {
        let is_local = |peer: &CallKey| {
            self.share_context(call, *peer) && self.all[call].rtp.is_none() && self.all[*peer].rtp.is_none()
        };
        self.rtp_partner(call).or(self.all[call].peer.filter(is_local))
    }

    /// Puts both calls of a line into one context. False if one is not connected yet, or if neither can move, since the
    /// application has their RTP.
    pub(crate) fn mix(&mut self, port: PortKey, below: &mut Below<'_>) -> bool {
        let [Some(carried), Some(held)] = self.on(port) else { return false };
        let has_audio = |call| self.partner(call).is_some() || self.all[call].rtp.is_some();
        if !has_audio(carried) || !has_audio(held) {
            return false;
        } else if self.share_context(carried, held) {
            return true;
        }
        let mut ways = [(held, carried), (carried, held)].into_iter();
        let Some((mover, partner, keeper)) =
            ways.find_map(|(mover, keeper)| Some((mover, self.partner(mover)?, keeper)))
        else {
            return false;
        };
        let (context, is_local) = (self.context_of(keeper, below), self.share_context(mover, partner));
        [mover, partner]
            .into_iter()
            .for_each(|it| self.services(it).arrangement = Some(Arrangement::Mixed([mover, partner])));
        self.enter_context(mover, context, below);
        self.rewrite_block_of(port, below.ports);
        self.connect(
            [partner, mover],
            if is_local { Connection::Context } else { Connection::Rtp },
            Waiter::nobody(),
            below,
        );
        true
    }

    /// Lets the parties of a line's two calls talk to each other, and takes both calls off the line. Gives the two that are
    /// to be connected anew, if the controller has both. The outer `None` is as the false of [`mix`](Self::mix).
    pub(crate) fn transfer(&mut self, port: PortKey, below: &mut Below<'_>) -> Option<Option<[CallKey; 2]>> {
        let [Some(carried), Some(held)] = self.on(port) else { return None };
        let partners = self.partner(held).zip(self.partner(carried));
        if partners.is_none() && !self.mix(port, below) {
            return None;
        }
        for (call, other) in [(carried, held), (held, carried)] {
            self.services(call).linked = Some((other, self.partner(other).filter(|_| partners.is_some())));
            self.report(call, CallEvent::Special(Transferred.into()), below);
        }
        [held, carried].into_iter().for_each(|call| self.detach(call, below));
        if let Some((first, second)) = partners {
            for (call, partner) in [(held, first), (carried, second)] {
                self.all[partner].connected = None;
                self.drop_rtp(partner, below);
                self.drop_rtp(call, below);
                self.leave_context(call, below);
            }
        }
        if self.all[carried].state == CallState::Alerting {
            self.pass_to_transferred(carried, &Request::Alert, below);
        }
        Some(partners.map(Into::into))
    }

    /// Has both released if they cannot be connected.
    pub(crate) fn note_transfer(&mut self, pair: [CallKey; 2]) {
        for call in pair {
            if self.live(call).is_some() {
                self.services(call).arrangement = Some(Arrangement::Transferred);
            }
        }
    }

    /// The party that was transferred hears what the line would have heard of this call.
    pub(super) fn pass_to_transferred(&mut self, call: CallKey, request: &Request, below: &mut Below<'_>) {
        let listener = self.all[call].services.as_ref().and_then(|it| it.linked?.1);
        if let (Some(listener), Request::Alert | Request::Progress | Request::CutThrough | Request::Answer) =
            (listener, request)
        {
            let sound = matches!(request, Request::Alert).then(|| Tone::Ringback.into());
            self.play(listener, sound, Waiter::nobody(), below);
        }
    }

    /// The audio of a call could not be connected. If a line has asked for that, no application is there to deal with it.
    pub(super) fn connection_failed(&mut self, call: CallKey, cause: Cause, below: &mut Below<'_>) {
        if self.all.get(call).is_some_and(|leg| leg.is_mixer) {
            return self.drop_rtp(call, below);
        }
        match self.all.get_mut(call).and_then(|leg| leg.services.as_mut()?.arrangement.take()) {
            Some(Arrangement::Transferred) => self.release(call, cause, Party::Controller, below),
            Some(Arrangement::Mixed(pair @ [mover, partner]))
                if pair.iter().all(|it| self.live(*it).is_some()) =>
            {
                pair.into_iter().for_each(|it| self.services(it).arrangement = None);
                let (is_local, fresh) =
                    (self.all[mover].connected.is_none(), below.contexts.create(self.all[mover].gateway));
                self.enter_context(mover, fresh, below);
                self.connect(
                    [partner, mover],
                    if is_local { Connection::ContextOrRtp } else { Connection::Rtp },
                    Waiter::nobody(),
                    below,
                );
                if let Some(port) = self.all[mover].port {
                    self.rewrite_block_of(port, below.ports);
                    below.ports.tell(port, Input::Unmixed);
                }
            }
            _ => {}
        }
    }
}
