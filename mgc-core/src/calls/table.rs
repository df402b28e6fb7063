//! Every call, and which line or circuit has which.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use mgc_codec::message::{RequestId, TerminationId};
use mgc_codec::sdp::Sdp;
use rustc_hash::{FxHashMap, FxHashSet};
use slotmap::SlotMap;
use smallvec::SmallVec;
use thin_vec::ThinVec;
use uuid::Uuid;

use super::contact::Contact;
use super::mailbox::{Mailbox, Postbox, Takes};
use super::service_state::Services;
use crate::contexts::{ContextKey, Contexts, RtpKey};
use crate::model::block::BlockFormat;
use crate::model::metrics::GroupMetrics;
use crate::model::{
    Address, CallKey, CallRecord, CallState, Direction, GatewayInfo, GatewayKey, GroupKey, PerPort, PortKey,
    PortTable, Ports, Table, Time, Waiter,
};
use crate::terminations::{Terminations, Use};

/// The parts that calls act on.
pub(crate) struct Below<'a> {
    pub(crate) contexts: &'a mut Contexts,
    pub(crate) ports: &'a mut Terminations,
}

/// What a call's RTP termination is being waited for.
pub(super) enum Pending {
    /// The application, for the local description.
    Local(Waiter<Sdp>),
    /// A connection to this other call, for the offer.
    Offer(CallKey, Negotiation),
    /// A connection to this other call, for the answer to its offer.
    Answer(CallKey, Negotiation),
    /// A connection, for the gateway to take the answer.
    Confirmation(Waiter<()>),
}

pub(super) struct Negotiation {
    pub(super) waiter: Waiter<()>,
    /// The offers that have been refused.
    pub(super) refused: Vec<Sdp>,
    /// The first refusal.
    pub(super) error: Option<Box<crate::model::Error>>,
}

/// Two calls that wait until both are in one context.
pub(super) struct Join {
    pub(super) calls: [CallKey; 2],
    pub(super) waiter: Waiter<()>,
    /// They are connected over RTP if the gateway refuses that.
    pub(super) has_substitute: bool,
}

/// Where the other leg of a call is, as its block says.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PeerPlace {
    pub(super) port: PortKey,
    pub(super) call: u32,
}

/// What an adopted call has from the controller before.
pub(super) struct Inherited {
    pub(super) peer: Option<crate::model::block::Peer>,
    /// The other leg that it was adopted with, until either is connected anew.
    pub(super) adopted_with: Option<CallKey>,
    /// What its notes said of `nt/dur`, until it changes its context.
    pub(super) lead: Option<Duration>,
    /// How long it had been answered.
    pub(super) lasted: Duration,
    /// The id of the events that were armed, if the gateway has said.
    pub(super) request_id: Option<RequestId>,
    /// When a report under that id last came.
    pub(super) reported: Option<Time>,
    /// The audit has not shown its party to be there, so a hang-up that is reported by then is from before it.
    pub(super) in_doubt_until: Option<Time>,
}

pub(super) struct Leg {
    pub(super) postbox: Postbox,
    pub(super) id: Uuid,
    pub(super) gateway: GatewayKey,
    pub(super) group: GroupKey,
    pub(super) direction: Direction,
    pub(super) state: CallState,
    /// The far end of an outgoing call has shown that it has the call.
    pub(super) is_reached: bool,
    pub(super) started: Time,
    pub(super) answered: Option<Time>,
    /// When it was released here.
    pub(super) ended: Option<Time>,
    pub(super) port: Option<PortKey>,
    pub(super) context: Option<ContextKey>,
    pub(super) rtp: Option<RtpKey>,
    pub(super) pending: ThinVec<Pending>,
    /// The Subtracts and counts that the record waits for.
    pub(super) awaited: u8,
    /// The other leg, while it lasts.
    pub(super) peer: Option<CallKey>,
    pub(super) peer_place: Option<PeerPlace>,
    pub(super) outlasts_hang_up: bool,
    pub(super) notes: SmallVec<[u8; 16]>,
    pub(super) inherited: Option<Box<Inherited>>,
    /// The call whose RTP termination its own sends to, or is about to.
    pub(super) connected: Option<CallKey>,
    /// It is no call, and only holds a second RTP termination for the host of a three-way call.
    pub(super) is_mixer: bool,
    /// It is released when its peer is.
    pub(super) is_bridged: bool,
    pub(super) reports_data_tones: bool,
    pub(super) services: Option<Box<Services>>,
}

impl Leg {
    pub(super) fn mailbox(&self) -> &Mailbox {
        &self.postbox.0
    }

    pub(super) fn is_live(&self) -> bool {
        self.state != CallState::Released
    }

    pub(super) fn is_established(&self) -> bool {
        matches!(self.state, CallState::CutThrough | CallState::Answered)
    }
}

/// The calls of one line or circuit.
#[derive(Default, PartialEq)]
pub(super) struct Occupants {
    /// The call whose audio it carries.
    pub(super) call: Option<CallKey>,
    /// One that waits or is on hold. While there is one the line is never subtracted, since that would stop the signals
    /// that last for a whole call.
    pub(super) second_call: Option<CallKey>,
}

/// The calls of one gateway.
pub(super) struct Site {
    pub(super) info: Arc<GatewayInfo>,
    pub(super) calls: FxHashSet<CallKey>,
    /// What the blocks of other gateways call it.
    pub(super) tag: u64,
    pub(super) blocks_too_large: u64,
    pub(super) contact: Contact,
}

/// What is kept once calls have data blocks.
pub(super) struct Recovery {
    pub(super) format: Arc<dyn BlockFormat>,
    /// The longest id of any line or circuit.
    pub(super) longest_id: TerminationId,
    /// For each termination, the tags of the calls in its last blocks.
    pub(super) written: PortTable<[u32; 2]>,
}

pub(crate) struct Calls {
    pub(super) all: SlotMap<CallKey, Leg>,
    pub(super) occupants: PerPort<Occupants>,
    pub(super) sites: Table<GatewayKey, Site>,
    pub(super) metrics: Table<GroupKey, GroupMetrics>,
    pub(super) groups: Table<GroupKey, (Arc<str>, Takes)>,
    pub(super) joins: FxHashMap<ContextKey, Vec<Join>>,
    pub(super) recovery: Option<Recovery>,
    pub(super) wall: SystemTime,
}

impl Calls {
    pub(crate) fn new() -> Self {
        Self {
            all: SlotMap::default(),
            occupants: PerPort::default(),
            sites: Table::default(),
            metrics: Table::default(),
            groups: Table::default(),
            joins: FxHashMap::default(),
            recovery: None,
            wall: SystemTime::UNIX_EPOCH,
        }
    }

    pub(crate) fn wall_clock(&self) -> SystemTime {
        self.wall
    }

    pub(crate) fn set_clock(&mut self, wall: SystemTime) {
        self.wall = wall;
    }

    pub(crate) fn add_gateway(&mut self, info: Arc<GatewayInfo>) {
        let tag = crate::model::block::Peer::gateway_tag(&info.config.mid);
        self.sites.insert(
            info.key,
            Site { info, calls: FxHashSet::default(), tag, blocks_too_large: 0, contact: Contact::default() },
        );
    }

    pub(crate) fn add_group(
        &mut self,
        (gateway, group): (GatewayKey, GroupKey),
        name: &Arc<str>,
        ids: &[TerminationId],
        ports: Ports,
        takes: Takes,
    ) {
        self.groups.insert(group, (name.clone(), takes));
        self.occupants.add(ports);
        self.metrics.insert(group, GroupMetrics::new(&self.sites[gateway].info.name, name, ids.len()));
        if let Some(recovery) = &mut self.recovery {
            let longest = ids.iter().chain([&recovery.longest_id]).max_by_key(|id| id.as_str().len());
            recovery.longest_id = longest.cloned().unwrap_or(TerminationId::ROOT);
            recovery.written.insert(ports, ids.iter().map(|_| [0; 2]));
        }
    }

    /// The calls, ended ones included until their record is final.
    pub(crate) fn count(&self) -> usize {
        self.all.len()
    }

    /// The same for one gateway, and its blocks that have not fitted.
    pub(crate) fn counts_on(&self, gateway: GatewayKey) -> (usize, u64) {
        (self.sites[gateway].calls.len(), self.sites[gateway].blocks_too_large)
    }

    pub(crate) fn keys(&self) -> Vec<CallKey> {
        self.all.keys().collect()
    }

    pub(crate) fn keys_on(&self, gateway: GatewayKey) -> Vec<CallKey> {
        self.sites[gateway].calls.iter().copied().collect()
    }

    pub(crate) fn are_all_established(&self) -> bool {
        self.all.values().all(Leg::is_established)
    }

    /// The call whose audio a termination carries, and its second call.
    pub(crate) fn on(&self, port: PortKey) -> [Option<CallKey>; 2] {
        [self.occupants[port].call, self.occupants[port].second_call]
    }

    pub(crate) fn id(&self, call: CallKey) -> Option<Uuid> {
        Some(self.all.get(call)?.id)
    }

    pub(crate) fn gateway(&self, call: CallKey) -> Option<GatewayKey> {
        Some(self.all.get(call)?.gateway)
    }

    pub(crate) fn group(&self, call: CallKey) -> Option<GroupKey> {
        Some(self.all.get(call)?.group)
    }

    pub(crate) fn context(&self, call: CallKey) -> Option<ContextKey> {
        self.all.get(call)?.context
    }

    pub(crate) fn contact(&mut self, gateway: GatewayKey) -> &mut Contact {
        &mut self.sites[gateway].contact
    }

    pub(crate) fn has_blocks(&self) -> bool {
        self.recovery.is_some()
    }

    pub(crate) fn port(&self, call: CallKey) -> Option<PortKey> {
        self.all.get(call)?.port
    }

    pub(crate) fn peer(&self, call: CallKey) -> Option<CallKey> {
        self.all.get(call)?.peer
    }

    pub(crate) fn state(&self, call: CallKey) -> CallState {
        self.all.get(call).map_or(CallState::Released, |leg| leg.state)
    }

    /// Reads or changes a call's record, until that is final.
    pub(crate) fn with_record<T>(&self, call: CallKey, work: impl FnOnce(&mut CallRecord) -> T) -> Option<T> {
        self.all.get(call).map(|leg| work(&mut leg.mailbox().lock().record))
    }

    pub(crate) fn address(&self, call: CallKey) -> Address {
        self.with_record(call, |record| record.address.clone()).unwrap_or_default()
    }

    /// How long an answered call has lasted.
    pub(crate) fn time_since_answer(&self, call: CallKey, now: Time) -> Option<Duration> {
        let leg = self.all.get(call)?;
        Some(now - leg.answered? + leg.inherited.as_ref().map_or(Duration::ZERO, |it| it.lasted))
    }

    /// Counts an incoming call that was turned away before it was offered.
    pub(crate) fn count_refusal(&self, group: GroupKey) {
        self.metrics[group].refused();
    }

    pub(super) fn live(&mut self, call: CallKey) -> Option<&mut Leg> {
        self.all.get_mut(call).filter(|leg| leg.is_live())
    }

    /// Tells a termination how far the furthest of its calls has come.
    pub(super) fn update_use(&mut self, port: PortKey, ports: &mut Terminations) {
        let furthest = self.on(port).into_iter().flatten().map(|call| self.all[call].state).max();
        let is_established =
            |state| if state >= CallState::CutThrough { Use::Established } else { Use::SettingUp };
        ports.set_use(port, furthest.map_or(Use::Free, is_established));
        self.occupants.shrink(port);
    }

    pub(super) fn insert(
        &mut self,
        gateway: GatewayKey,
        group: GroupKey,
        postbox: Postbox,
        now: Time,
    ) -> CallKey {
        self.all.insert_with_key(|key| {
            let mut contents = postbox.0.lock();
            (contents.key, contents.record.started_at) = (key, self.wall);
            (contents.record.group, contents.takes) =
                (Some(self.groups[group].0.clone()), self.groups[group].1);
            let (id, direction) = (contents.record.id, contents.record.direction);
            tracing::debug!(call = %id, gateway = &*contents.record.gateway, ?direction, "new call");
            drop(contents);
            self.sites[gateway].calls.insert(key);
            Leg {
                postbox,
                id,
                gateway,
                group,
                direction,
                state: CallState::SettingUp,
                is_reached: false,
                started: now,
                answered: None,
                port: None,
                context: None,
                rtp: None,
                pending: ThinVec::new(),
                awaited: 0,
                peer: None,
                peer_place: None,
                outlasts_hang_up: false,
                notes: SmallVec::new(),
                inherited: None,
                ended: None,
                connected: None,
                is_mixer: false,
                is_bridged: false,
                reports_data_tones: false,
                services: None,
            }
        })
    }
}
