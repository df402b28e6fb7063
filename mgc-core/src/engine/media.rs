//! The audio of calls: their contexts and RTP terminations.

use super::termination::{Connection, Rtp};
use super::{CallKey, ConnectionKey, Core, GatewayKey, RtpKey, Waiter};
use crate::limits::MAX_SDP_SIZE;
use crate::message::{Mode, TerminationId};
use crate::sdp::Sdp;
use crate::{CallState, Cause, Error, Party};

/// The other end of a call's RTP.
pub(crate) struct Remote {
    pub(crate) sdp: Sdp,
    /// Which way our end sends.
    pub(crate) mode: Mode,
    /// The gateway chooses its formats anew, among these.
    pub(crate) is_offer: bool,
}

impl Core {
    /// The call's connection, which is created if it has none. Its termination is sent there.
    pub(super) fn connection_of(&mut self, call: CallKey) -> ConnectionKey {
        let (gateway, existing) = (self.calls[call].gateway, self.calls[call].connection);
        let connection = existing.unwrap_or_else(|| self.connections.insert(Connection::new(gateway)));
        self.enter_connection(call, connection);
        connection
    }

    fn enter_connection(&mut self, call: CallKey, connection: ConnectionKey) {
        if self.calls[call].connection != Some(connection) {
            self.connections[connection].calls += 1;
            self.leave_connection(call);
            self.calls[call].connection = Some(connection);
        }
        if let Some(port) = self.calls[call].port.filter(|port| self.ports[*port].call == Some(call)) {
            self.aim(port, Some(connection));
        }
    }

    /// The call no longer uses its connection, nor any RTP termination in it.
    pub(super) fn leave_connection(&mut self, call: CallKey) {
        let entry = &mut self.calls[call];
        if let Some(rtp) = entry.rtp.take().map(|rtp| &mut self.rtps[rtp]) {
            entry.awaited += 1;
            rtp.wanted = false;
            rtp.waiters.drain(..).for_each(|waiter| drop(waiter.send(Err(Error::CALL_ENDED))));
        }
        if let Some(connection) = entry.connection.take() {
            self.connections[connection].calls -= 1;
            self.answer_joins(connection);
            self.tidy(connection);
        }
    }

    /// Gives the call an RTP termination if it has none, and sets where that sends.
    pub(crate) fn want_rtp(&mut self, call: CallKey, remote: Option<Remote>, waiter: Waiter<Sdp>) {
        if self.live_call(call).is_none() {
            return drop(waiter.send(Err(Error::CALL_ENDED)));
        }
        if remote.as_ref().is_some_and(|remote| remote.sdp.as_bytes().len() > MAX_SDP_SIZE) {
            return drop(waiter.send(Err(Error::TooLarge)));
        }
        let connection = self.connection_of(call);
        let key = *self.calls[call].rtp.get_or_insert_with(|| {
            let waiters = Vec::new();
            let rtp = Rtp {
                call,
                connection,
                id: None,
                wanted: true,
                local: None,
                remote: None,
                dirty: false,
                waiters,
            };
            let key = self.rtps.insert(rtp);
            self.connections[connection].rtps.push(key);
            key
        });
        let rtp = &mut self.rtps[key];
        let only_reads = remote.is_none() && rtp.waiters.is_empty() && rtp.id.is_some();
        if let Some(mut remote) = remote {
            remote.is_offer |= rtp.dirty && rtp.remote.as_ref().is_some_and(|unsent| unsent.is_offer);
            (rtp.remote, rtp.dirty) = (Some(remote.into()), true);
        }
        rtp.waiters.retain(|waiter| !waiter.is_closed());
        rtp.waiters.push(waiter);
        if only_reads {
            self.answer_rtp_waiters(key);
        }
        self.kick_connection(connection);
    }

    pub(super) fn answer_rtp_waiters(&mut self, key: RtpKey) {
        let rtp = &mut self.rtps[key];
        if !rtp.dirty {
            let gateway = &self.gateways[self.connections[rtp.connection].gateway].info.name;
            let missing =
                || Error::IncompleteReply { gateway: gateway.clone(), missing: "a Local descriptor" };
            for waiter in std::mem::take(&mut rtp.waiters) {
                // A direction in it would only echo the Mode, which is to receive until there is somewhere to send.
                let local = rtp.local.clone().map(|local| local.with_direction(Mode::SendReceive));
                waiter.send(local.ok_or_else(missing)).ok();
            }
        }
    }

    /// The gateway has taken RTP terminations out of service.
    pub(super) fn rtp_failed(&mut self, gateway: GatewayKey, pattern: &TerminationId) {
        let is_hit = |call: &CallKey| {
            let id = self.calls[*call].rtp.and_then(|rtp| self.rtps[rtp].id.as_ref());
            id.is_some_and(|id| pattern.matches(id))
        };
        for call in self.gateways[gateway].calls.iter().copied().filter(is_hit).collect::<Vec<_>>() {
            self.release(call, Cause::TEMPORARY_FAILURE, Party::Controller);
        }
    }

    /// Puts two calls of one gateway into one context.
    pub(crate) fn join(&mut self, call: CallKey, other: CallKey, waiter: Waiter<()>) {
        if self.live_call(call).is_none() || self.live_call(other).is_none() {
            return drop(waiter.send(Err(Error::CALL_ENDED)));
        }
        let only_first_has_one =
            self.calls[other].connection.is_none() && self.calls[call].connection.is_some();
        let (mover, host) = if only_first_has_one { (other, call) } else { (call, other) };
        let connection = self.connection_of(host);
        self.enter_connection(mover, connection);
        let joins = &mut self.connections[connection].joins;
        joins.retain(|(_, waiter)| !waiter.is_closed());
        joins.push(([call, other], waiter));
        self.answer_joins(connection);
    }

    /// Answers those who wait for two calls to be together, if they now are, or never will be.
    pub(super) fn answer_joins(&mut self, key: ConnectionKey) {
        for (calls, waiter) in std::mem::take(&mut self.connections[key].joins) {
            let stays = |call: &CallKey| {
                self.call_state(*call) != CallState::Released && self.calls[*call].connection == Some(key)
            };
            let has_arrived = |call: &CallKey| {
                let port = self.calls[*call].port.map(|port| &self.ports[port]);
                port.is_some_and(|port| {
                    port.call != Some(*call) || port.place == Some(key) && !port.must_leave
                })
            };
            if !calls.iter().all(stays) {
                waiter.send(Err(Error::CALL_ENDED)).ok();
            } else if calls.iter().all(has_arrived) {
                waiter.send(Ok(())).ok();
            } else {
                self.connections[key].joins.push((calls, waiter));
            }
        }
    }
}
