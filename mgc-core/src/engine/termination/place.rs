//! Which termination is in which context, and what to believe when the gateway says otherwise.

use std::time::Duration;

use super::port::Doubt;
use super::{Connection, Unit};
use crate::engine::{ConnectionKey, Core, GatewayKey, PortKey, RtpKey, TimerKey};
use crate::message::{ContextId, Statistic};
use crate::{Cause, Error, Party};

const LONGEST_RETRY_WAIT: Duration = Duration::from_secs(30);

impl Core {
    /// Has the connection looked at when this turn ends.
    pub(in crate::engine) fn kick_connection(&mut self, key: ConnectionKey) {
        let Some(connection) = self.connections.get_mut(key) else { return };
        if !connection.busy && !std::mem::replace(&mut connection.queued, true) {
            let gateway = connection.gateway;
            self.gateways[gateway].urgent.push_back(Unit::Connection(key));
            self.stir(gateway);
        }
    }

    /// Says where a termination should be.
    pub(in crate::engine) fn aim(&mut self, port: PortKey, target: Option<ConnectionKey>) {
        let old = std::mem::replace(&mut self.ports[port].target, target);
        if old != target {
            target.into_iter().for_each(|connection| self.list_in(connection, port));
            old.into_iter().for_each(|connection| self.tidy(connection));
        }
        self.kick(port);
    }

    fn list_in(&mut self, connection: ConnectionKey, port: PortKey) {
        let ports = &mut self.connections[connection].ports;
        if !ports.contains(&port) {
            ports.push(port);
        }
    }

    /// The gateway has put the termination into this connection's context.
    pub(in crate::engine) fn entered(&mut self, port: PortKey, connection: ConnectionKey) {
        self.ports[port].place = Some(connection);
        self.list_in(connection, port);
    }

    /// The termination is in the null context.
    pub(super) fn left(&mut self, key: PortKey, statistics: Vec<Statistic>) {
        (self.ports[key].place, self.ports[key].must_leave) = (None, false);
        self.pay(key, statistics);
    }

    /// Gives a call that has ended the statistics that its record waits for, or lets it do without.
    pub(super) fn pay(&mut self, port: PortKey, mut statistics: Vec<Statistic>) {
        if let Some(call) = self.ports[port].owes.take() {
            self.registry.normalize_statistics(&mut statistics);
            self.settle(call, |record| record.statistics = statistics);
        }
    }

    /// Forgets an RTP termination. If a call still wanted it, those who wait for it get `error`.
    pub(super) fn remove_rtp(&mut self, key: RtpKey, mut statistics: Vec<Statistic>, error: &Error) {
        let Some(rtp) = self.rtps.remove(key) else { return };
        self.connections[rtp.connection].rtps.retain(|other| *other != key);
        rtp.waiters.into_iter().for_each(|waiter| drop(waiter.send(Err(error.clone()))));
        if !rtp.wanted {
            self.registry.normalize_statistics(&mut statistics);
            self.settle(rtp.call, |record| record.rtp_statistics = statistics);
        } else if let Some(call) = self.calls.get_mut(rtp.call) {
            call.rtp = None;
        }
    }

    /// An RTP termination that existed has vanished, and with it the audio of its call.
    pub(super) fn rtp_lost(&mut self, key: RtpKey) {
        let call = self.rtps.get(key).filter(|rtp| rtp.wanted).map(|rtp| rtp.call);
        self.remove_rtp(key, Vec::new(), &Error::CALL_ENDED);
        call.into_iter().for_each(|call| self.release(call, Cause::TEMPORARY_FAILURE, Party::Controller));
    }

    /// The gateway has given this id to the connection's context, so any that had it before is gone.
    pub(in crate::engine) fn claim(&mut self, key: ConnectionKey, context: ContextId) {
        self.connections[key].context = Some(context);
        let before = self.gateways[self.connections[key].gateway].contexts.insert(context, key);
        if let Some(before) = before.filter(|before| *before != key) {
            self.context_gone(before);
            self.tidy(before);
        }
    }

    pub(in crate::engine) fn context_gone(&mut self, key: ConnectionKey) {
        let connection = &mut self.connections[key];
        connection.littered = false;
        let contexts = &mut self.gateways[connection.gateway].contexts;
        if let Some(context) = connection.context.take().filter(|context| contexts.get(context) == Some(&key))
        {
            contexts.remove(&context);
        }
    }

    /// An audit has found the context that a termination is in; `None` is the null context.
    pub(in crate::engine) fn located(&mut self, key: PortKey, found: Option<ContextId>) {
        let port = &mut self.ports[key];
        let (gateway, was, doubt) = (port.gateway, port.place, port.doubt.take());
        let entering = if let Some(Doubt::Entering(connection)) = doubt { Some(connection) } else { None };
        let home = found.map(|context| {
            let known = self.gateways[gateway].contexts.get(&context).copied();
            let created = entering
                .filter(|it| self.connections[*it].context.is_none() && (known.is_none() || known != was));
            let stray = || Connection::found(gateway, false);
            let home = created.or(known).unwrap_or_else(|| self.connections.insert(stray()));
            self.claim(home, context);
            home
        });

        if entering.is_some() && home == was {
            self.ports[key].wanted.never_ran();
        }
        if home != was && (home != entering || home.is_none()) {
            let lost_call = self.ports[key].call.filter(|_| was.is_some() && !self.ports[key].must_leave);
            self.left(key, Vec::new());
            self.ports[key].wanted.descriptors_reset();
            self.ports[key].must_leave = home.is_some();
            // With no termination of ours left in it, the id may be another call's by now. Leaving an RTP
            // termination behind is the lesser risk.
            if let Some(was) = was.filter(|was| !self.has_port_in(*was)) {
                self.context_gone(was);
            }
            lost_call
                .into_iter()
                .for_each(|call| self.release(call, Cause::TEMPORARY_FAILURE, Party::Controller));
        }
        home.into_iter().for_each(|home| self.entered(key, home));
        for connection in [was, entering, home, self.ports[key].target].into_iter().flatten() {
            self.tidy(connection);
        }
    }

    fn has_port_in(&self, key: ConnectionKey) -> bool {
        self.connections[key].ports.iter().any(|port| self.ports[*port].place == Some(key))
    }

    /// Every context of the gateway is gone, and no termination keeps any descriptor.
    pub(in crate::engine) fn wipe(&mut self, gateway: GatewayKey) {
        let mut touched: Vec<ConnectionKey> = self.gateways[gateway].contexts.values().copied().collect();
        touched.iter().for_each(|connection| self.context_gone(*connection));
        for key in self.gateways[gateway].port_keys() {
            if let Some(Doubt::Entering(connection)) = self.ports[key].doubt.take() {
                touched.push(connection);
            }
            touched.extend(self.ports[key].place);
            self.left(key, Vec::new());
            self.set_up(key, false);
        }
        touched.into_iter().for_each(|connection| self.tidy(connection));
    }

    /// Waits before the next Subtract, twice as long each time.
    pub(super) fn back_off(&mut self, key: ConnectionKey) {
        let connection = &mut self.connections[key];
        self.timers.set(
            TimerKey::Connection(key),
            &mut connection.retry,
            Some(self.now + connection.retry_wait),
        );
        connection.retry_wait = LONGEST_RETRY_WAIT.min(2 * connection.retry_wait);
    }

    pub(in crate::engine) fn connection_timer(&mut self, key: ConnectionKey) {
        self.connections[key].retry = None;
        self.kick_connection(key);
    }

    /// Draws the consequences of any change to a connection, and forgets it once nothing needs it.
    pub(in crate::engine) fn tidy(&mut self, key: ConnectionKey) {
        let Some(connection) = self.connections.get(key).filter(|connection| !connection.busy) else {
            return;
        };
        let has_context = connection.context.is_some();
        for index in (0..connection.rtps.len()).rev() {
            // Losing one RTP termination ends a call, which tidies this connection too.
            let Some(&rtp) = self.connections.get(key).and_then(|it| it.rtps.get(index)) else { continue };
            match (self.rtps[rtp].id.is_some(), self.rtps[rtp].wanted) {
                (true, _) if !has_context => self.rtp_lost(rtp),
                (false, false) => self.remove_rtp(rtp, Vec::new(), &Error::CALL_ENDED),
                _ => {}
            }
        }
        let Some(connection) = self.connections.get_mut(key) else { return };
        let here = Some(key);
        connection.ports.retain(|port| {
            let port = &self.ports[*port];
            port.place == here || port.target == here || port.doubt == Some(Doubt::Entering(key))
        });
        for index in 0..self.connections[key].ports.len() {
            let port_key = self.connections[key].ports[index];
            let port = &mut self.ports[port_key];
            if port.place == here && !has_context {
                port.doubt.get_or_insert(Doubt::Place);
            }
            // Its own turn comes through this connection, unless it is in doubt or on its way to another.
            if port.doubt.is_some() || port.target.is_some_and(|target| target != key) {
                self.kick(port_key);
            }
        }
        let connection = &self.connections[key];
        let is_empty = !self.has_port_in(key)
            && connection.rtps.iter().all(|rtp| self.rtps[*rtp].id.is_none())
            && connection.ports.iter().all(|port| self.ports[*port].doubt != Some(Doubt::Entering(key)));
        if is_empty {
            self.context_gone(key);
        }
        self.answer_joins(key);
        let connection = &mut self.connections[key];
        if connection.calls == 0 && connection.ports.is_empty() && connection.rtps.is_empty() {
            self.timers.set(TimerKey::Connection(key), &mut connection.retry, None);
            self.connections.remove(key);
        } else {
            self.kick_connection(key);
        }
    }
}
