//! Which termination is in which context, and which should be.

use std::collections::VecDeque;
use std::time::Duration;

use mgc_codec::message::{ContextId, ErrorDescriptor, RequestedEvent, Statistic, TerminationId};
use mgc_codec::sdp::Sdp;
use rustc_hash::FxHashMap;
use slotmap::SlotMap;
use smallvec::SmallVec;

use super::media::{Codecs, Wish};
use crate::dialect::Forms;
use crate::model::{
    CallKey, Cause, Error, FoundContext, GatewayKey, PerPort, PortKey, Ports, Profile, Service, Table, Time,
    Timers,
};
use crate::terminations::{Gate, Terminations, Use, wait_after};

slotmap::new_key_type! {
    pub(crate) struct ContextKey;
    pub(crate) struct RtpKey;
}

/// Something that has happened to the audio of a call.
#[derive(Debug)]
pub(crate) enum News {
    /// The gateway has all that was wanted of its RTP termination.
    RtpReady(CallKey),
    RtpFailed(CallKey, Error),
    /// Its RTP termination was asked for these events.
    RtpWatched(CallKey, Vec<RequestedEvent>, Result<(), Error>),
    /// It could not be connected. That may end calls, so it is not acted on in the middle of other work on them.
    Unconnected(CallKey, Cause),
    /// Its RTP termination has vanished.
    RtpLost(CallKey),
    /// The line or circuit is no longer in the context of its call.
    Displaced(PortKey),
    /// It cannot be in one context with another.
    CannotShare(PortKey, ErrorDescriptor),
    /// What was reported when the line or circuit of a call that has ended was subtracted.
    Statistics(CallKey, Vec<Statistic>),
    /// The same for its RTP termination.
    RtpStatistics(CallKey, Vec<Statistic>),
    /// A line or circuit has been subtracted in place of a Move, with these statistics.
    Subtracted(PortKey, Vec<Statistic>),
    /// Those will be long in coming.
    NoStatistics(CallKey),
    /// Terminations may have entered a context that is [watched](Contexts::watch).
    Changed(ContextKey),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Idle,
    Queued,
    Busy,
}

/// What a context's timer is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wait {
    /// The gateway has refused a Subtract, or was too busy for an RTP termination.
    Retry,
    /// A line or circuit is not added before its RTP termination can be.
    Rtp,
}

/// A context as the calls in it need it, whether or not the gateway has it yet, or still.
pub(super) struct Context {
    pub(super) gateway: GatewayKey,
    pub(super) id: Option<ContextId>,
    /// Those that are in it, should be, or may be.
    pub(super) ports: SmallVec<[PortKey; 4]>,
    pub(super) rtps: SmallVec<[RtpKey; 2]>,
    /// The calls that use it.
    calls: u16,
    pub(super) turn: Turn,
    pub(super) wait: Option<(Wait, Time)>,
    pub(super) retries: u8,
    /// It may hold terminations whose ids are not known, so it is emptied with a wildcard.
    pub(super) has_strays: bool,
    /// Each transaction has one command, so that a refusal cannot be blamed on the wrong one.
    pub(super) goes_apart: bool,
    is_watched: bool,
}

/// An RTP termination.
pub(super) struct Rtp {
    pub(super) call: CallKey,
    pub(super) context: ContextKey,
    /// Set once the gateway has created it.
    pub(super) id: Option<TerminationId>,
    pub(super) local: Option<Sdp>,
    pub(super) state: RtpState,
}

pub(super) enum RtpState {
    /// The gateway has it as it is wanted.
    Settled,
    Changing(Box<RtpChange>),
    Unwanted,
}

pub(super) struct RtpChange {
    pub(super) wish: Wish,
    pub(super) is_sent: bool,
    /// Forms that its commands go without, to see whether one of them is at fault.
    pub(super) avoided: Forms,
    /// What its Local descriptor has become, if the reply gives none.
    pub(super) narrowed: Option<Sdp>,
    /// With any, it has no call and is only made to try the first. The others follow, one after another.
    pub(super) trials: Forms,
}

/// Why it is not certain which context a termination is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// It may no longer be where it was.
    Place,
    /// It may have entered this context.
    Entering(ContextKey),
}

/// Where a line or circuit is. The default is the null context.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Seat {
    pub(super) place: Option<ContextKey>,
    /// When it was added to that, unless it has come there in another way.
    pub(super) added: Option<Time>,
    /// Where it should be.
    pub(super) target: Option<ContextKey>,
    /// It must be subtracted before it goes anywhere else, because the call that it is there for has ended.
    pub(super) must_leave: bool,
    /// The call whose record waits for that Subtract.
    pub(super) ended_call: Option<CallKey>,
    pub(super) doubt: Option<Doubt>,
    /// How far the search for it has come.
    pub(super) search: u32,
    /// The command that it is busy with puts it in a context, even if its call has ended since.
    pub(super) is_entering: bool,
}

impl Seat {
    pub(super) fn is_leaving(&self) -> bool {
        self.must_leave || self.target.is_none()
    }
}

/// The contexts of one gateway.
pub(super) struct Site {
    pub(super) by_id: FxHashMap<ContextId, ContextKey>,
    pub(super) due: VecDeque<ContextKey>,
    pub(super) highest_id: u32,
    /// The commands for idle terminations that the next transaction may have, and those that await a reply.
    pub(super) batch: usize,
    pub(super) bulk_in_flight: usize,
    pub(super) codecs: Codecs,
}

pub(crate) struct Contexts {
    pub(super) all: SlotMap<ContextKey, Context>,
    pub(super) rtps: SlotMap<RtpKey, Rtp>,
    pub(super) seats: PerPort<Seat>,
    pub(super) sites: Table<GatewayKey, Site>,
    pub(super) news: VecDeque<News>,
    /// The commands for idle terminations that await a reply, on all gateways.
    pub(super) bulk_in_flight: usize,
    timers: Timers<ContextKey>,
}

/// What the parts above ask.
impl Contexts {
    pub(crate) fn new() -> Self {
        let (all, rtps, news) = (SlotMap::default(), SlotMap::default(), VecDeque::new());
        Self {
            all,
            rtps,
            seats: PerPort::default(),
            sites: Table::default(),
            news,
            bulk_in_flight: 0,
            timers: Timers::new(),
        }
    }

    pub(crate) fn add_gateway(&mut self, gateway: GatewayKey, profile: &Profile) {
        let (by_id, due) = (FxHashMap::default(), VecDeque::new());
        self.sites.insert(
            gateway,
            Site { by_id, due, highest_id: 0, batch: 1, bulk_in_flight: 0, codecs: Codecs::new(profile) },
        );
    }

    pub(crate) fn add_group(&mut self, ports: Ports) {
        self.seats.add(ports);
    }

    /// It has no group left.
    pub(crate) fn remove_gateway(&mut self, gateway: GatewayKey) {
        self.rtps.retain(|_, rtp| self.all[rtp.context].gateway != gateway);
        self.timers.forget(|key| self.all[key].gateway == gateway);
        self.all.retain(|_, context| context.gateway != gateway);
        self.sites.remove(gateway);
    }

    /// Takes terminations that have no calls to be in the null context, wherever the gateway has them.
    pub(crate) fn unseat(&mut self, group: Ports, ports: &mut Terminations) {
        let mut touched = Vec::new();
        group.keys().for_each(|port| self.seats.reset(port));
        for (key, context) in
            self.all.iter_mut().filter(|(_, it)| it.ports.iter().any(|port| group.contains(*port)))
        {
            context.ports.retain(|port| !group.contains(*port));
            touched.push(key);
        }
        touched.into_iter().for_each(|context| self.tidy(context, ports));
    }

    /// The contexts and the RTP terminations that the controller holds, or is about to create.
    pub(crate) fn counts(&self) -> (usize, usize) {
        (self.all.len(), self.rtps.len())
    }

    pub(crate) fn count_on(&self, gateway: GatewayKey) -> usize {
        self.sites[gateway].by_id.len()
    }

    pub(crate) fn has_due(&self, gateway: GatewayKey) -> bool {
        !self.sites[gateway].due.is_empty()
    }

    pub(crate) fn find(&self, gateway: GatewayKey, id: ContextId) -> Option<ContextKey> {
        self.sites[gateway].by_id.get(&id).copied()
    }

    pub(crate) fn id(&self, context: ContextKey) -> Option<ContextId> {
        self.all[context].id
    }

    /// The context that a line or circuit is in.
    pub(crate) fn id_at(&self, port: PortKey) -> Option<ContextId> {
        self.id(self.seats[port].place?)
    }

    /// Whether it is in this context, and not only for a call that has ended.
    pub(crate) fn has_arrived(&self, port: PortKey, context: ContextKey) -> bool {
        self.seats[port].place == Some(context) && !self.seats[port].must_leave
    }

    /// Since when the gateway counts its `nt/dur`, or is about to. Gateways differ on whether a Move resets that.
    pub(crate) fn counted_since(&self, port: PortKey, now: Time) -> Option<Time> {
        let seat = &self.seats[port];
        seat.place.map_or(Some(now), |_| seat.added.filter(|_| seat.place == seat.target))
    }

    pub(crate) fn calls_in(&self, context: ContextKey) -> u16 {
        self.all[context].calls
    }

    pub(crate) fn must_leave(&self, port: PortKey) -> bool {
        self.seats[port].must_leave
    }

    /// Whether none of our commands has put it in a context, or may have.
    pub(crate) fn is_unclaimed(&self, port: PortKey, ports: &Terminations) -> bool {
        let seat = &self.seats[port];
        seat.place.is_none()
            && seat.doubt.is_none()
            && !seat.is_entering
            && (seat.target.is_none() || ports.gate(port) != Gate::Open)
    }

    pub(crate) fn is_in_use(&self, port: PortKey, ports: &Terminations) -> bool {
        !self.is_unclaimed(port, ports) || ports.gate(port) == Gate::Open && ports.usage(port) != Use::Free
    }

    /// Whether the gateway has it in a context, or may have by now.
    pub(super) fn may_be_placed(&self, port: PortKey) -> bool {
        let seat = &self.seats[port];
        seat.place.is_some() || seat.is_entering || matches!(seat.doubt, Some(Doubt::Entering(_)))
    }

    pub(crate) fn has_news(&self) -> bool {
        !self.news.is_empty()
    }

    pub(crate) fn tell(&mut self, news: News) {
        self.news.push_back(news);
    }

    pub(crate) fn next_news(&mut self) -> Option<News> {
        self.news.pop_front()
    }

    /// A context that the gateway does not have yet.
    pub(crate) fn create(&mut self, gateway: GatewayKey) -> ContextKey {
        self.all.insert(Context {
            gateway,
            id: None,
            ports: SmallVec::new(),
            rtps: SmallVec::new(),
            calls: 0,
            turn: Turn::Idle,
            wait: None,
            retries: 0,
            has_strays: false,
            goes_apart: false,
            is_watched: false,
        })
    }

    /// One that an audit has found.
    pub(crate) fn found(
        &mut self,
        gateway: GatewayKey,
        found: FoundContext,
        ports: &mut Terminations,
    ) -> ContextKey {
        self.find(gateway, found.id).unwrap_or_else(|| {
            let key = self.create(gateway);
            self.claim(key, found.id, ports);
            self.all[key].has_strays = !found.is_listed;
            key
        })
    }

    /// A call starts to use a context.
    pub(crate) fn add_call(&mut self, context: ContextKey) {
        self.all[context].calls += 1;
    }

    pub(crate) fn remove_call(&mut self, context: ContextKey, ports: &mut Terminations) {
        self.all[context].calls -= 1;
        self.tidy(context, ports);
    }

    /// Asks for [`News::Changed`], or stops that.
    pub(crate) fn watch(&mut self, context: ContextKey, is_watched: bool) {
        self.all.get_mut(context).into_iter().for_each(|context| context.is_watched = is_watched);
    }

    /// Says where a termination should be.
    pub(crate) fn aim(&mut self, port: PortKey, target: Option<ContextKey>, ports: &mut Terminations) {
        let old = self.seats[port].target;
        if old != target {
            self.seats[port].target = target;
            target.into_iter().for_each(|context| self.list_in(context, port));
            old.into_iter().for_each(|context| self.tidy(context, ports));
            self.seats.shrink(port);
            ports.wake(port);
        }
    }

    /// The last call of a termination has left it. True if [`News::Statistics`] will follow for the one that has `ended`.
    pub(crate) fn vacate(&mut self, port: PortKey, ended: Option<CallKey>, ports: &mut Terminations) -> bool {
        let must_leave = self.may_be_placed(port) && !self.seats[port].must_leave;
        if must_leave {
            (self.seats[port].must_leave, self.seats[port].ended_call) = (true, ended);
        }
        self.aim(port, None, ports);
        must_leave && ended.is_some()
    }

    /// An audit has found a termination in this context, and it stays there or is to be subtracted.
    pub(crate) fn found_in(&mut self, port: PortKey, context: ContextKey, stays: bool) {
        self.entered(port, context);
        if stays { self.seats[port].target = Some(context) } else { self.seats[port].must_leave = true }
    }

    /// Keeps a context from being created for up to this long, or until it is to have an RTP termination.
    pub(crate) fn wait_for_rtp(&mut self, key: ContextKey, time: Option<Duration>, ports: &mut Terminations) {
        match time.filter(|_| self.all[key].id.is_none() && self.all[key].rtps.is_empty()) {
            Some(time) => self.set_wait(key, Some((Wait::Rtp, ports.now() + time))),
            None if matches!(self.all[key].wait, Some((Wait::Rtp, _))) => {
                self.set_wait(key, None);
                self.wake(key, ports);
            }
            None => {}
        }
    }

    /// The gateway may have lost a termination's context, its events, or reports of them.
    pub(crate) fn recheck(&mut self, port: PortKey, renumbers: bool, ports: &mut Terminations) {
        let is_placed = self.seats[port].place.is_some();
        if is_placed {
            self.seats[port].doubt.get_or_insert(Doubt::Place);
        }
        ports.recheck(port, is_placed, renumbers);
    }

    /// The gateway has announced a termination's service state, which `delay` from now turns into the next.
    pub(crate) fn set_service(
        &mut self,
        port: PortKey,
        service: Service,
        delay: Option<Duration>,
        ports: &mut Terminations,
    ) {
        ports.set_service(port, service, delay);
        if service == Service::In {
            self.recheck(port, false, ports);
        }
    }

    /// The lines and circuits that are in a context.
    pub(crate) fn ports_in(&self, key: ContextKey) -> impl Iterator<Item = PortKey> {
        self.all[key].ports.iter().copied().filter(move |port| self.seats[*port].place == Some(key))
    }

    /// Every context of the gateway is gone, and no termination keeps any descriptor.
    pub(crate) fn wipe(&mut self, gateway: GatewayKey, ports: &mut Terminations) {
        let mut touched: Vec<ContextKey> = self.sites[gateway].by_id.values().copied().collect();
        touched.iter().for_each(|context| self.gone(*context));
        for port in ports.all_of(gateway) {
            if self.seats[port] != Seat::default() {
                if let Some(Doubt::Entering(context)) = self.seats[port].doubt.take() {
                    touched.push(context);
                }
                touched.extend(self.seats[port].place);
                self.left(port, Vec::new());
            }
            ports.take_down(port);
        }
        touched.into_iter().for_each(|context| self.tidy(context, ports));
    }

    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.timers.next_deadline()
    }

    pub(crate) fn expire(&mut self, ports: &mut Terminations) {
        while let Some(key) = self.timers.pop_expired(ports.now()) {
            self.all[key].wait = None;
            self.wake(key, ports);
        }
    }

    /// Draws the consequences of any change to a context, and forgets it once nothing needs it.
    pub(crate) fn tidy(&mut self, key: ContextKey, ports: &mut Terminations) {
        let Some(context) = self.all.get(key).filter(|context| context.turn != Turn::Busy) else { return };
        let (exists, here) = (context.id.is_some(), Some(key));
        let (mut is_empty, mut has_work) = (true, false);
        for index in (0..context.rtps.len()).rev() {
            let rtp = self.all[key].rtps[index];
            match (self.rtps[rtp].id.is_some(), &self.rtps[rtp].state) {
                (true, _) if !exists => self.rtp_lost(rtp),
                (false, RtpState::Unwanted) => self.remove_rtp(rtp, Vec::new()),
                (is_made, state) => {
                    (is_empty, has_work) =
                        (is_empty && !is_made, has_work || !matches!(state, RtpState::Settled))
                }
            }
        }
        let context = &mut self.all[key];
        context.ports.retain(|port| {
            let (port, seat) = (*port, &self.seats[*port]);
            let may_be_here = seat.place == here || seat.doubt == Some(Doubt::Entering(key));
            let (is_listed, is_here) = (may_be_here || seat.target == here, seat.place == here);
            is_empty &= !may_be_here;
            has_work |=
                is_listed && (seat.place != seat.target || seat.must_leave || ports.has_work(port, true));
            // Its own turn comes through this context, unless it is in doubt or on its way to another.
            if is_here && !exists {
                self.seats[port].doubt.get_or_insert(Doubt::Place);
            }
            let seat = &self.seats[port];
            if is_listed && (seat.doubt.is_some() || seat.target.is_some_and(|target| target != key)) {
                ports.wake(port);
            }
            is_listed
        });
        context.goes_apart &= has_work;
        if context.is_watched {
            self.news.push_back(News::Changed(key));
        }
        let is_needed = context.calls > 0 || !context.ports.is_empty() || !context.rtps.is_empty();
        if is_empty {
            self.gone(key);
        }
        if !is_needed {
            self.set_wait(key, None);
            self.all.remove(key);
        } else if has_work {
            self.wake(key, ports);
        }
    }
}

/// What planning and concluding share.
impl Contexts {
    /// Has the context looked at when this turn ends.
    pub(super) fn wake(&mut self, key: ContextKey, ports: &mut Terminations) {
        if let Some(context) = self.all.get_mut(key).filter(|context| context.turn == Turn::Idle) {
            context.turn = Turn::Queued;
            self.sites[context.gateway].due.push_back(key);
            ports.wake_gateway(context.gateway);
        }
    }

    fn set_wait(&mut self, key: ContextKey, wait: Option<(Wait, Time)>) {
        let mut old = std::mem::replace(&mut self.all[key].wait, wait).map(|(_, until)| until);
        self.timers.set(key, &mut old, wait.map(|(_, until)| until));
    }

    /// Waits before the next Subtract or RTP command, twice as long each time. After an error that is not a passing one, the
    /// waits are eight times as long.
    pub(super) fn back_off(&mut self, key: ContextKey, is_passing: bool, now: Time) {
        let retries = self.all[key].retries;
        self.all[key].retries = retries.saturating_add(1);
        self.set_wait(key, Some((Wait::Retry, now + wait_after(retries) * if is_passing { 1 } else { 8 })));
    }

    fn list_in(&mut self, context: ContextKey, port: PortKey) {
        let ports = &mut self.all[context].ports;
        if !ports.contains(&port) {
            ports.push(port);
        }
    }

    /// The gateway has put the termination into this context.
    pub(super) fn entered(&mut self, port: PortKey, context: ContextKey) {
        (self.seats[port].place, self.seats[port].added) = (Some(context), None);
        self.list_in(context, port);
    }

    /// The termination is in the null context.
    pub(super) fn left(&mut self, port: PortKey, statistics: Vec<Statistic>) {
        let seat = &mut self.seats[port];
        let is_on_its_way = seat.place.take().is_some() && seat.target.is_some() && seat.ended_call.is_none();
        (seat.must_leave, seat.added) = (false, None);
        match is_on_its_way {
            true => self.news.push_back(News::Subtracted(port, statistics)),
            false => self.give_statistics(port, statistics),
        }
    }

    /// Gives a call that has ended the statistics that its record waits for, or lets it do without.
    pub(super) fn give_statistics(&mut self, port: PortKey, statistics: Vec<Statistic>) {
        self.news.extend(self.seats[port].ended_call.take().map(|call| News::Statistics(call, statistics)));
        self.seats.shrink(port);
    }

    pub(super) fn remove_rtp(&mut self, key: RtpKey, statistics: Vec<Statistic>) {
        let Some(rtp) = self.rtps.remove(key) else { return };
        self.all[rtp.context].rtps.retain(|other| *other != key);
        if matches!(rtp.state, RtpState::Unwanted) {
            self.news.push_back(News::RtpStatistics(rtp.call, statistics));
        }
    }

    /// An RTP termination that existed has vanished, and with it the audio of its call.
    pub(super) fn rtp_lost(&mut self, key: RtpKey) {
        let wanted = self.rtps.get(key).filter(|rtp| !matches!(rtp.state, RtpState::Unwanted));
        self.news.extend(wanted.map(|rtp| News::RtpLost(rtp.call)));
        self.remove_rtp(key, Vec::new());
    }

    /// The gateway has given this id to the context, so any that had it before is gone.
    pub(super) fn claim(&mut self, key: ContextKey, id: ContextId, ports: &mut Terminations) {
        self.all[key].id = Some(id);
        let site = &mut self.sites[self.all[key].gateway];
        site.highest_id = site.highest_id.max(id.0);
        if let Some(before) = site.by_id.insert(id, key).filter(|before| *before != key) {
            self.gone(before);
            self.tidy(before, ports);
        }
    }

    /// The gateway no longer has the context.
    pub(super) fn gone(&mut self, key: ContextKey) {
        let context = &mut self.all[key];
        context.has_strays = false;
        if let Some(std::collections::hash_map::Entry::Occupied(entry)) =
            context.id.take().map(|id| self.sites[context.gateway].by_id.entry(id))
            && *entry.get() == key
        {
            entry.remove();
        }
    }
}
