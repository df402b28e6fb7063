//! The parts, the gateways and the groups, and what the application asks of them.

use std::fmt;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use mgc_codec::message::{Action, Mid, Reply, TerminationId};
use mgc_codec::package::Registry;
use rustc_hash::FxHashMap;

use super::admission::{Admission, Application};
use super::gateway::GatewayState;
use super::incoming::Arrival;
use super::parts::{Outbound, Output, Parts};
use crate::associations::Association;
use crate::calls::{Below, CallIds, Calls, Postbox, Takes};
use crate::model::{
    CallKey, Cause, Counters, GatewayCounters, GatewayInfo, GatewayKey, GatewayStatus, GroupKey, Packages,
    Party, PortKey, Ports, Table, Time, Waiter, mid_key,
};
use crate::terminations::{AuditWanted, Terminations};

/// How long a stop or a removal waits for the gateways to confirm that the calls are cleared.
pub(super) const STOP_WAIT: Duration = Duration::from_secs(10);

/// What a group's handles and the engine share.
pub(crate) struct GroupInfo {
    pub(crate) key: GroupKey,
    pub(crate) range: Arc<str>,
    takes: Mutex<Takes>,
    pub(super) is_detached: AtomicBool,
}

impl GroupInfo {
    pub(crate) fn new(key: GroupKey, range: &str, takes: Takes) -> Self {
        Self { key, range: range.into(), takes: takes.into(), is_detached: false.into() }
    }

    /// Its key, while that is its own. The answer stays true only on the engine's task.
    pub(crate) fn live_key(&self) -> Option<GroupKey> {
        (!self.is_detached.load(Ordering::Acquire)).then_some(self.key)
    }

    pub(crate) fn takes(&self) -> MutexGuard<'_, Takes> {
        self.takes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct GroupState {
    pub(super) info: Arc<GroupInfo>,
    /// It is being removed, so it takes no calls.
    pub(super) is_leaving: bool,
    pub(super) name: Arc<str>,
    pub(super) gateway: GatewayKey,
    pub(super) ports: Ports,
    /// Its incoming calls that the application has not taken yet.
    pub(super) waiting: Arc<AtomicUsize>,
}

/// Everything but the machines. They act through its public methods.
pub struct Core {
    pub(super) parts: Parts,
    pub(super) gateways: Table<GatewayKey, GatewayState>,
    /// In the order in which they were added.
    pub(super) order: Vec<GatewayKey>,
    pub(super) groups: Table<GroupKey, GroupState>,
    pub(super) by_mid: FxHashMap<Mid, GatewayKey>,
    /// For messages whose mId cannot be read.
    pub(super) by_address: FxHashMap<SocketAddr, GatewayKey>,
    pub(super) admission: Admission,
    pub(super) call_ids: Arc<CallIds>,
    /// Those that the parts do not keep.
    pub(super) counters: Counters,
    pub(super) refuses_calls: bool,
    /// Each waits until the last of its terminations has no call.
    pub(super) drains: Vec<(Vec<PortKey>, Waiter<()>)>,
    /// The time by which the controller stops, once it has been told to.
    pub(super) stop_by: Option<Time>,
}

/// The controller and its gateways.
impl Core {
    pub(crate) fn new(mid: Mid, registry: Registry, seed: u64, call_ids: Arc<CallIds>) -> Self {
        Self {
            parts: Parts::new(mid, registry, Rng::with_seed(seed)),
            gateways: Table::default(),
            groups: Table::default(),
            by_mid: FxHashMap::default(),
            by_address: FxHashMap::default(),
            admission: Admission::default(),
            call_ids,
            counters: Counters::default(),
            refuses_calls: false,
            drains: Vec::new(),
            order: Vec::new(),
            stop_by: None,
        }
    }

    pub(crate) fn set_clock(&mut self, now: Time, wall: SystemTime) {
        self.parts.ports.set_clock(now);
        self.parts.calls.set_clock(wall);
    }

    pub(crate) fn outbox(&mut self) -> &mut Vec<Outbound> {
        &mut self.parts.outbox
    }

    pub(crate) fn outputs(&mut self) -> &mut Vec<Output> {
        &mut self.parts.outputs
    }

    pub(crate) fn take_audits_wanted(&mut self) -> Vec<AuditWanted> {
        self.parts.ports.take_audits_wanted()
    }

    pub(crate) fn terminations(&self) -> &Terminations {
        &self.parts.ports
    }

    pub(crate) fn stop(&mut self, clears_calls: bool) {
        let deadline = self.parts.now() + if clears_calls { STOP_WAIT } else { Duration::ZERO };
        self.stop_by = Some(self.stop_by.map_or(deadline, |earlier| earlier.min(deadline)));
        self.with_calls(|calls, below| {
            for call in calls.keys().into_iter().filter(|_| clears_calls) {
                calls.release(call, Cause::NORMAL_UNSPECIFIED, Party::Controller, below);
            }
        });
    }

    pub(crate) fn has_stopped(&self) -> bool {
        let is_cleared =
            |it: &GatewayState| !it.association.is_reachable() || self.parts.contexts.count_on(it.key) == 0;
        self.stop_by.is_some_and(|deadline| {
            deadline <= self.parts.now() || self.is_quiet() && self.gateways.values().all(is_cleared)
        })
    }

    pub(crate) fn counters(&self) -> Counters {
        let (contexts, rtp_terminations) = self.parts.contexts.counts();
        Counters { calls: self.parts.calls.count(), contexts, rtp_terminations, ..self.counters.clone() }
    }

    /// Counts a message that was dropped unread.
    pub(crate) fn count_shed(&mut self) {
        self.counters.shed += 1;
    }

    pub(crate) fn add_gateway(&mut self, info: Arc<GatewayInfo>, address: SocketAddr, transport: usize) {
        let (key, config, parts) = (info.key, &info.config, &mut self.parts);
        parts.ports.add_gateway(key);
        parts.contexts.add_gateway(key, &config.profile);
        parts.calls.add_gateway(info.clone());
        for (mid, address) in [(config.mid.clone(), address)].into_iter().chain(config.secondary.clone()) {
            self.by_mid.insert(mid_key(&mid), key);
            self.by_address.entry(address).or_insert(key);
        }
        let application = self.admission.take(&config.mid);
        let mut gateway = GatewayState::new(Association::new(info, address, transport), parts);
        if let Some(Application { transport, from, request, is_binary, was_pending, .. }) = application
            && gateway.association.believes(transport, from.peer)
        {
            gateway.is_binary = is_binary;
            gateway.take_request(from, request, Arrival::Admitted { was_pending }, parts);
        }
        if gateway.association.awaits_our_contact() {
            gateway.probe(parts);
        }
        parts.ports.wake_gateway(key);
        self.gateways.insert(key, gateway);
        self.order.push(key);
    }

    pub(crate) fn open_admission(&mut self) {
        self.admission.open();
    }

    /// Drops the registration of an unknown gateway, and answers nothing.
    pub(crate) fn ignore_applicant(&mut self, mid: &Mid) {
        self.admission.take(mid);
    }

    /// Refuses it, or sends the gateway on to another controller.
    pub(crate) fn turn_applicant_away(&mut self, mid: &Mid, to: Option<Mid>) {
        if let Some(application) = self.admission.take(mid) {
            application.turn_away(to, &mut self.parts);
        }
    }

    pub(crate) fn gateway_infos(&self) -> impl Iterator<Item = &Arc<GatewayInfo>> {
        self.order.iter().map(|key| self.gateway_info(*key))
    }

    pub(crate) fn gateway_info(&self, key: GatewayKey) -> &Arc<GatewayInfo> {
        self.gateways[key].association.info()
    }

    pub(crate) fn gateway_counters(&self, key: GatewayKey) -> GatewayCounters {
        self.gateways[key].counters(&self.parts)
    }

    pub(crate) fn count_dropped_event(&mut self, key: GatewayKey) {
        self.gateways[key].counters.events_dropped += 1;
    }

    pub(crate) fn packages(&self, key: GatewayKey) -> Packages {
        self.gateways[key].inventory.found().clone()
    }

    pub(crate) fn redirect(&mut self, key: GatewayKey, controller: Option<Mid>) {
        self.gateways[key].association.set_redirect(controller);
    }

    pub(crate) fn when_ready(&mut self, key: GatewayKey, waiter: Waiter<()>) {
        let waiters = &mut self.gateways[key].ready_waiters;
        waiters.retain(|waiter| !waiter.is_closed());
        waiters.push(waiter);
        self.parts.ports.wake_gateway(key);
    }

    /// The terminations of a group; `None` if one of them is in use, or has been set up without an error.
    pub(crate) fn ids_unless_any_works(&self, group: GroupKey) -> Option<Vec<TerminationId>> {
        let (ports, group) = (&self.parts.ports, self.groups[group].ports);
        let works = |port| {
            ports.is_up(port) && ports.last_error(port).is_none() || self.parts.contexts.id_at(port).is_some()
        };
        (!group.keys().any(works)).then(|| group.keys().map(|port| ports.id(port).clone()).collect())
    }

    /// Those of recovery are never refused, and are withdrawn once nobody waits for them.
    pub(crate) fn send_raw(
        &mut self,
        key: GatewayKey,
        actions: Vec<Action>,
        waiter: Waiter<Reply>,
        is_recovery: bool,
    ) {
        let gateway = &mut self.gateways[key];
        match if is_recovery { Ok(()) } else { gateway.screen_raw(&actions, &self.parts) } {
            Ok(()) => gateway.send_raw(actions, waiter, is_recovery, &mut self.parts),
            Err(error) => waiter.send(Err(error)),
        }
    }
}

/// Calls.
impl Core {
    #[inline]
    pub(crate) fn with_calls<T>(&mut self, work: impl FnOnce(&mut Calls, &mut Below<'_>) -> T) -> T {
        self.parts.with_calls(work)
    }

    /// Whether a new call may start in a group, or the cause if not.
    pub(super) fn admit_call(&mut self, group: GroupKey) -> Result<(), Cause> {
        let gateway = &mut self.gateways[self.groups[group].gateway];
        if self.stop_by.is_some()
            || self.refuses_calls
            || self.groups[group].is_leaving
            || gateway.is_blocked
            || gateway.association.status() != GatewayStatus::InService
        {
            return Err(Cause::NETWORK_OUT_OF_ORDER);
        }
        let is_thinned = !gateway.association.admits_call(self.parts.now());
        gateway.counters.calls_thinned += u64::from(is_thinned);
        if is_thinned && gateway.counters.calls_thinned.is_power_of_two() {
            let count = gateway.counters.calls_thinned;
            tracing::warn!(
                gateway = gateway.name(),
                count,
                "the gateway is overloaded, so new calls get congestion"
            );
        }
        if is_thinned { Err(Cause::SWITCH_CONGESTION) } else { Ok(()) }
    }

    /// `None` if the gateway takes no calls; the call has then been released.
    pub(crate) fn start_outgoing(&mut self, group: GroupKey, postbox: Postbox) -> Option<CallKey> {
        let (gateway, now) = (self.groups[group].gateway, self.parts.now());
        let call = self.parts.calls.start(gateway, group, postbox, now);
        self.admit_call(group).map(|()| call).map_err(|cause| self.fail(call, cause)).ok()
    }
}

impl fmt::Debug for Core {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Core")
            .field("mid", self.parts.sender.mid())
            .field("now", &self.parts.now())
            .finish_non_exhaustive()
    }
}
