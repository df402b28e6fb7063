//! The controller's whole state, with no I/O and no clock: messages, jobs and the time go in, and
//! messages and events come out.
//!
//! [`Core`] holds gateways, terminations, contexts and calls. The [`Machine`]s that run lines and trunks
//! sit beside it, so that they can be handed the core while they work. The core never calls a machine: it
//! queues an input, which the [`Engine`] delivers when the core's own step is over.

mod admission;
mod association;
mod calls;
mod custody;
mod gateway;
mod group;
mod inventory;
mod link;
mod machine;
mod media;
#[cfg(feature = "metrics")]
mod meters;
#[cfg(not(feature = "metrics"))]
#[path = "meters_off.rs"]
mod meters;
mod receive;
mod service;
mod termination;
mod throttle;
mod time;
mod transmit;

use std::any::Any;
use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::net::SocketAddr;
use std::time::{Duration, SystemTime};

use fastrand::Rng;
use rustc_hash::FxHashMap;
use slotmap::SlotMap;
use tokio::sync::{mpsc, oneshot};

use self::admission::Application;
use self::calls::CallEntry;
use self::custody::Custody;
pub use self::custody::{Adoptee, Adoption, AuditRequest, FoundContext, FoundRtp, PortStatus};
use self::gateway::{GatewayState, GatewayTimer};
pub use self::group::GroupSpec;
use self::group::GroupState;
pub use self::inventory::Need;
pub use self::machine::{
    Input, Kind, Machine, Ports, Report, Request, Step, Tag, TimerSlot, Watch, is_not_there, is_unsupported,
    tone_for,
};
pub(crate) use self::media::Remote;
use self::termination::{Connection, Port, Rtp};
pub use self::time::Time;
use self::time::Timers;
use crate::controller::WeakHandle;
use crate::message::{Mid, ObservedEvent, RequestId};
use crate::package::Registry;
use crate::transport::Packet;
use crate::{Applicant, Cause, Counters, Error, Party, Shutdown};

/// How long a stop waits for the gateways to confirm that the calls are cleared.
const STOP_WAIT: Duration = Duration::from_secs(10);

/// Where the result of a request from the application goes.
pub type Waiter<T> = oneshot::Sender<Result<T, Error>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GatewayKey(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GroupKey(pub(crate) u32);

/// One line or circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortKey(u32);

slotmap::new_key_type! {
    /// One call. The key of a call that is gone finds nothing, and using it does nothing.
    pub struct CallKey;
    struct ConnectionKey;
    struct RtpKey;
}

macro_rules! indexed_by {
    ($($key:ty => $value:ty),*) => {$(
        impl std::ops::Index<$key> for Vec<$value> {
            type Output = $value;

            fn index(&self, key: $key) -> &$value {
                &self[key.0 as usize]
            }
        }

        impl std::ops::IndexMut<$key> for Vec<$value> {
            fn index_mut(&mut self, key: $key) -> &mut $value {
                &mut self[key.0 as usize]
            }
        }
    )*};
}
indexed_by!(GatewayKey => GatewayState, GroupKey => GroupState, PortKey => Port);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum TimerKey {
    Gateway(GatewayKey, GatewayTimer),
    Port(PortKey, u8),
    Connection(ConnectionKey),
}

/// An input that waits for its machine. A report is judged fresh or stale only when its turn comes.
enum Queued {
    Input(Input),
    /// With whether it is known to have been detected in the null context.
    Observed(RequestId, ObservedEvent, bool),
}

/// Everything but the machines. They act through its public methods.
pub struct Core {
    mid: Mid,
    registry: Registry,
    rng: Rng,
    handle: WeakHandle,
    now: Time,
    wall: SystemTime,
    timers: Timers<TimerKey>,
    /// Request ids count up from here on each termination.
    first_request_id: u32,
    /// The time by which the controller stops, once it has been told to.
    stop_by: Option<Time>,

    gateways: Vec<GatewayState>,
    by_mid: FxHashMap<Mid, GatewayKey>,
    by_address: FxHashMap<SocketAddr, GatewayKey>,
    ports: Vec<Port>,
    groups: Vec<GroupState>,
    custody: Option<Custody>,
    refuses_calls: bool,
    connections: SlotMap<ConnectionKey, Connection>,
    rtps: SlotMap<RtpKey, Rtp>,
    calls: SlotMap<CallKey, CallEntry>,
    applicants: Option<mpsc::Sender<Applicant>>,
    applications: HashMap<Mid, Application>,

    inputs: VecDeque<(PortKey, Queued)>,
    /// Gateways that may have something to send.
    stirred: Vec<GatewayKey>,
    /// Messages, each with the index of its transport.
    outbox: Vec<(usize, Packet)>,
    strangers: u64,
    pub(crate) shed: u64,
    /// Transactions for lines, circuits and contexts that await a reply, on all gateways.
    work_in_flight: usize,
    malformed: u64,
    meters: meters::ControllerMeters,
}

pub(crate) struct Engine {
    pub(crate) core: Core,
    machines: Vec<Box<dyn Machine>>,
}

impl Engine {
    pub(crate) fn new(mid: Mid, registry: Registry, seed: u64, handle: WeakHandle) -> Self {
        let mut rng = Rng::with_seed(seed);
        let core = Core {
            mid,
            registry,
            handle,
            now: Time::START,
            wall: SystemTime::UNIX_EPOCH,
            timers: Timers::new(),
            first_request_id: rng.u32(custody::REQUEST_IDS),
            rng,
            stop_by: None,
            gateways: Vec::new(),
            by_mid: FxHashMap::default(),
            by_address: FxHashMap::default(),
            ports: Vec::new(),
            groups: Vec::new(),
            custody: None,
            refuses_calls: false,
            connections: SlotMap::default(),
            rtps: SlotMap::default(),
            calls: SlotMap::default(),
            applicants: None,
            applications: HashMap::new(),
            inputs: VecDeque::new(),
            stirred: Vec::new(),
            outbox: Vec::new(),
            strangers: 0,
            shed: 0,
            work_in_flight: 0,
            malformed: 0,
            meters: meters::ControllerMeters::new(),
        };
        Self { core, machines: Vec::new() }
    }

    pub(crate) fn run(&mut self, job: impl FnOnce(&mut Self)) {
        job(self);
        self.deliver();
    }

    pub(crate) fn with_machine<M: Machine>(&mut self, group: GroupKey, work: impl FnOnce(&mut M, &mut Core)) {
        if let Some(machine) = (&mut *self.machines[group.0 as usize] as &mut dyn Any).downcast_mut() {
            work(machine, &mut self.core);
        }
    }

    /// Delivers the queued inputs, and those that they cause.
    fn deliver(&mut self) {
        while let Some((key, queued)) = self.core.inputs.pop_front() {
            if matches!(queued, Queued::Observed(id, ..) if self.core.is_left_over(key, id)) {
                continue;
            }
            let input = match queued {
                Queued::Input(input) => input,
                Queued::Observed(id, event, outside) => {
                    Input::Report(Report { outside, ..self.core.judge(key, id, event) })
                }
            };
            let port = &self.core.ports[key];
            let gateway = &*self.core.gateways[port.gateway].info.name;
            let _span = tracing::debug_span!("termination", gateway, id = %port.id).entered();
            let goes_down = matches!(input, Input::Down);
            self.machines[port.group.0 as usize].handle(&mut self.core, key, input);
            if goes_down {
                self.core.forget_wishes(key);
            }
        }
    }

    pub(crate) fn expire_timers(&mut self) {
        while let Some(timer) = self.core.timers.pop_expired(self.core.now) {
            match timer {
                TimerKey::Gateway(gateway, timer) => self.core.gateway_timer(gateway, timer),
                TimerKey::Port(port, slot) => self.core.port_timer(port, slot),
                TimerKey::Connection(connection) => self.core.connection_timer(connection),
            }
            self.deliver();
        }
    }

    /// Turns what is wanted into commands, and gives the messages to send.
    pub(crate) fn flush(&mut self) -> impl Iterator<Item = (usize, Packet)> {
        if self.core.stop_by.is_none_or(|deadline| self.core.now < deadline) {
            while let Some(gateway) = self.core.stirred.pop() {
                self.core.transmit(gateway);
                self.deliver();
            }
        }
        let counters = self.core.counters();
        self.core.meters.update(&counters);
        self.core.outbox.drain(..)
    }
}

impl Core {
    /// The present instant.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The present time of day.
    pub fn wall_clock(&self) -> SystemTime {
        self.wall
    }

    pub(crate) fn set_clock(&mut self, now: Time, wall: SystemTime) {
        (self.now, self.wall) = (now, wall);
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.timers.next_deadline().into_iter().chain(self.stop_by).min()
    }

    fn tell(&mut self, port: PortKey, input: Input) {
        self.inputs.push_back((port, Queued::Input(input)));
    }

    pub(crate) fn stop(&mut self, calls: Shutdown) {
        let deadline = if calls == Shutdown::LeaveCalls { self.now } else { self.now + STOP_WAIT };
        self.stop_by = Some(self.stop_by.map_or(deadline, |earlier| earlier.min(deadline)));
        if calls == Shutdown::ClearCalls {
            for call in self.calls.keys().collect::<Vec<_>>() {
                self.release(call, Cause::NORMAL_UNSPECIFIED, Party::Controller);
            }
        }
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.stop_by.is_some_and(|deadline| {
            deadline <= self.now
                || self.stirred.is_empty() && self.gateways.iter().all(GatewayState::is_quiet)
        })
    }

    pub(crate) fn counters(&self) -> Counters {
        Counters {
            strangers: self.strangers,
            shed: self.shed,
            malformed: self.malformed,
            calls: self.calls.len(),
            contexts: self.connections.len(),
            rtp_terminations: self.rtps.len(),
        }
    }
}

impl fmt::Debug for Core {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Core").field("mid", &self.mid).field("now", &self.now).finish_non_exhaustive()
    }
}
