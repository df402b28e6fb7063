//! The end of a turn: fills a gateway's window with work, and packs what is to be sent.

use super::gateway::{GatewayTimer, Purpose};
use super::link::{Envelope, Packer};
use super::{Core, GatewayKey, TimerKey};
use crate::GatewayStatus;
use crate::ber;
use crate::message::{ErrorCode, ErrorDescriptor, Reply, Transaction};

/// Ranges in one acknowledgement, so that it stays well within a message.
const RANGES_PER_ACK: usize = 100;

/// With this many transactions in flight, each gateway sets up one idle termination at a time. Otherwise the replies
/// of thousands that register at once would crowd the calls' messages out of the socket.
const BUSY: usize = 1024;

impl Core {
    pub(super) fn transmit(&mut self, key: GatewayKey) {
        if self.gateways[key].timers[GatewayTimer::Pause as usize].is_none() {
            self.fill_window(key);
        }
        let unwritten = self.pack(key);

        let (counters, gateway) = (self.gateway_counters(key), &mut self.gateways[key]);
        gateway.stirred = false;
        gateway.meters.update(&counters, gateway.status() == GatewayStatus::InService);
        if gateway.status() == GatewayStatus::InService
            && gateway.unsettled + gateway.closed_gates == 0
            && gateway.inventory.is_complete()
        {
            gateway.ready_waiters.drain(..).for_each(|waiter| drop(waiter.send(Ok(()))));
        }
        // A timer that is too early costs one empty look, which is cheaper than moving it for every reply.
        let (timer, deadline) = (GatewayTimer::Transactions, gateway.requests.next_deadline());
        let slot = &mut gateway.timers[timer as usize];
        if deadline.is_some_and(|deadline| slot.is_none_or(|set| deadline < set)) {
            self.timers.set(TimerKey::Gateway(key, timer), slot, deadline);
        }
        unwritten.into_iter().for_each(|(id, error)| self.fail_unwritten(key, id, &error));
    }

    /// Ends the request as a gateway that lacked the item would, so that calls fall back in the same way.
    fn fail_unwritten(&mut self, key: GatewayKey, id: u32, error: &ber::Error) {
        let gateway = &mut self.gateways[key];
        if (gateway.counters.errors + 1).is_power_of_two() {
            tracing::error!(gateway = &*gateway.info.name, %error, "a command has no binary form");
        }
        let reply = Reply::error(id, ErrorDescriptor::new(ErrorCode::UNKNOWN_PACKAGE, &error.to_string()));
        if let Some(finished) = gateway.requests.withdraw(reply) {
            let version = gateway.version;
            self.finished(key, finished, version);
        }
    }

    /// Calls come first. Other work leaves half the window free for them.
    fn fill_window(&mut self, key: GatewayKey) {
        loop {
            let gateway = &mut self.gateways[key];
            let (window, reachable) = (gateway.profile().window, gateway.is_reachable());
            let in_use = gateway.requests.len() - usize::from(gateway.probing);
            let has_spare = in_use == 0 || in_use < window.div_ceil(2) && self.work_in_flight < BUSY;
            if in_use >= window {
                return;
            }
            let unit = if reachable && let Some(unit) = gateway.urgent.pop_front() {
                unit
            } else if let Some((actions, waiter, since, is_recovery)) = gateway.raw.pop_front() {
                self.start_request(key, Purpose::Raw { waiter, since, is_recovery }, actions);
                continue;
            } else if reachable
                && has_spare
                && let Some(unit) = gateway.bulk.pop_front()
            {
                unit
            } else {
                if reachable && has_spare {
                    self.take_inventory(key);
                }
                return;
            };
            if let Some((work, actions)) = self.plan(unit) {
                self.start_request(key, Purpose::Work(work), actions);
            }
        }
    }

    /// Gives the requests that could not be written.
    fn pack(&mut self, key: GatewayKey) -> Vec<(u32, ber::Error)> {
        let gateway = &mut self.gateways[key];
        let size = gateway.profile().message_size;
        let format = gateway.format(&self.registry, &gateway.info);
        let mut packer = Packer::new(&self.mid, format, gateway.transactions_per_message, size);
        for (envelope, answer) in gateway.answers.drain(..) {
            packer.transaction(envelope, &answer);
            // A gateway refuses commands until it has the reply to its registration, and the transactions
            // of one message have no order (H.248.1 8.3, 11.2).
            if matches!(&answer, Transaction::Reply(reply) if reply.commands().any(|it| it.service_change().is_some()))
            {
                packer.close();
            }
        }
        let envelope = Envelope { peer: gateway.address, version: gateway.version };
        gateway.requests.send_due(|id, actions| packer.request(envelope, id, actions));
        for ranges in
            gateway.requests.take_acks(packer.has_room_in(envelope), self.now).chunks(RANGES_PER_ACK)
        {
            packer.transaction(envelope, &Transaction::Ack(ranges.to_vec()));
        }
        let (packets, unwritten) = (packer.finish(), packer.unwritten);
        if !packets.is_empty() {
            gateway.last_sent = self.now;
            gateway.counters.messages_sent += packets.len() as u64;
            self.outbox.extend(packets.into_iter().map(|packet| (gateway.transport, packet)));
        }
        unwritten
    }
}
