//! The calls' side of the filing. Nothing here waits for a disk or a reader.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use mgc::recovery::{Decision, Leg, Reason, Verdict};
use mgc::{BridgeRecord, Call, CallEvent, CallRecord, Direction, Number, Uuid};
use serde_json::Value;
use tokio::sync::oneshot;

use super::clock::{Millis, Moment};
use super::ledger::pairs;
use super::open_call::{OpenCall, OpenLeg};
use super::outbox::{Contents, Ids, Need, Outbox};
use super::rebuilt::{self, Finding};
use super::writer::Writer;
use crate::config::{BACKLOG, Config, Records};
use crate::error::Error;
use crate::queue::Queue;
use crate::report;

/// How long the last records may take to be written.
const LAST_WRITE: Duration = Duration::from_secs(10);

/// Gets each call's record to the files; or without `[records]`, to the reports alone.
#[derive(Clone, Debug)]
pub(crate) struct Filing(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    outbox: Arc<Outbox>,
    config: Option<Records>,
    queue: Queue,
    /// Ends when the last handle is dropped.
    _in_use: oneshot::Sender<()>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        let mut contents = self.outbox.lock();
        contents.is_closing = true;
        self.outbox.ring(contents, Need::Now);
    }
}

/// Waits for the end of a [`Filing`].
#[derive(Debug)]
pub(crate) struct Ending {
    outbox: Arc<Outbox>,
    /// The end of the writer, or of the last handle.
    ended: oneshot::Receiver<()>,
}

impl Ending {
    /// Every handle must be dropped, or about to be.
    pub(crate) async fn wait(self) -> Result<(), Error> {
        let is_stuck = tokio::time::timeout(LAST_WRITE, self.ended).await.is_err();
        let mut contents = self.outbox.lock();
        let lines = contents.unwritten.iter().map(|(line, _)| line.to_string());
        let lines = lines.chain(contents.fresh.iter().map(|(record, _)| report::json_line(record)));
        let records: Vec<String> = lines.map(|line| line.trim_end().into()).collect();
        let fault = contents.fault.take().filter(|_| !records.is_empty());
        let reason =
            is_stuck.then(|| "the disk does not answer".into()).or(fault).or(contents.lost_sync.take());
        reason.map_or(Ok(()), |reason| Err(Error::Unfiled { records, reason }))
    }
}

impl Filing {
    pub(crate) fn start(
        config: Option<&Records>,
        is_standby: bool,
        queue: Queue,
    ) -> Result<(Self, Ending), Error> {
        let (outbox, (in_use, unused)) = (Arc::new(Outbox::new()), oneshot::channel());
        outbox.lock().is_active = !is_standby;
        let start = |config: &Records| {
            let started = Writer::start(config.clone(), outbox.clone(), queue.clone());
            started.map_err(|source| Error::Records { directory: config.directory.clone(), source })
        };
        let ended = config.map(start).transpose()?.unwrap_or(unused);
        for name in ["filed", "write_errors", "refused_calls", "dropped"] {
            metrics::counter!(format!("mgc_records_{name}_total")).increment(0);
        }
        let shared = Shared { outbox: outbox.clone(), config: config.cloned(), queue, _in_use: in_use };
        Ok((Self(shared.into()), Ending { outbox, ended }))
    }

    pub(super) fn now(&self) -> Moment {
        self.0.outbox.clock.now()
    }

    pub(super) fn has_journal(&self) -> bool {
        self.0.config.is_some()
    }

    /// Records that are neither in a file nor, without files, with the reader of the reports.
    pub(super) fn waiting(&self) -> usize {
        if self.has_journal() { self.0.outbox.lock().waiting } else { self.0.queue.waiting() }
    }

    fn backlog(&self) -> usize {
        self.0.config.as_ref().map_or(BACKLOG, |it| it.backlog)
    }

    /// Changes the ledger, which also shows that the switch is running.
    fn change<T>(&self, need: Need, change: impl FnOnce(&mut Contents, Moment) -> T) -> T {
        let (mut contents, now) = (self.0.outbox.lock(), self.now());
        (contents.heartbeat.at, contents.is_active) = (now.steady, true);
        let result = change(&mut contents, now);
        if !self.has_journal() {
            contents.ledger.take_changes();
        }
        self.0.outbox.ring(contents, need);
        result
    }

    fn file(&self, contents: &mut Contents, record: Value, ids: Ids, now: Moment) {
        if self.has_journal() {
            contents.ledger.close(ids.call, now.steady);
            contents.fresh.push((record, ids));
            contents.waiting += 1;
        } else {
            contents.ledger.forget(ids.call, &ids.lingering);
            self.0.queue.send(record);
        }
    }

    /// For a record that was given no room, and that may therefore be dropped in a flood.
    fn file_if_possible(&self, record: Value, ids: Ids) {
        if self.waiting() >= 2 * self.backlog() {
            metrics::counter!("mgc_records_dropped_total").increment(1);
            return tracing::warn!(call = %ids.call, "too many records wait; that of a call that was not let through is dropped");
        }
        self.change(Need::Now, |contents, now| self.file(contents, record, ids, now));
    }

    /// A call that the controller has turned down before it was offered.
    pub(crate) fn refused(&self, record: &CallRecord) {
        self.file_if_possible(report::call(record, None), Ids { call: record.id, lingering: Vec::new() });
    }

    /// A call that has just been offered.
    pub(crate) fn begin(&self, incoming: &Call) -> Attempt {
        let kind = if self.waiting() < self.backlog() { Kind::New } else { Kind::Excess };
        if kind == Kind::New && self.has_journal() {
            let (mut call, record) =
                (OpenCall { id: incoming.id(), ..OpenCall::default() }, incoming.record());
            self.change(Need::Soon, |contents, now| {
                call.note(&record, None, now);
                contents.ledger.open(call);
            });
        }
        Attempt { filing: self.clone(), id: incoming.id(), kind, forwarded: None }
    }

    /// Whether two adopted legs are the caller's and the called party's of one call. Those that a transfer has left are
    /// of two.
    pub(crate) fn is_one_call(&self, [first, second]: [&Leg; 2]) -> bool {
        let owner = self.0.outbox.lock().ledger.id_of([Some(first), Some(second)]);
        (first.direction, second.direction, owner)
            == (Direction::Incoming, Direction::Outgoing, Some(first.id))
    }

    /// The call of an incoming and an outgoing leg that recovery has adopted.
    pub(crate) fn adopt(&self, legs: [Option<&Leg>; 2]) -> Attempt {
        let id = self.change(Need::Soon, |contents, now| {
            let id = contents.ledger.claim(legs, now)?;
            // The last switch saw it end. A party that has lifted the receiver since then pays no more.
            if contents.ledger.get(id)?.end.is_some() {
                self.file_rebuilt(contents, id, Finding::default(), now);
                return None;
            }
            contents.ledger.update(id, |call| {
                call.seen = None;
                call.legs_mut().for_each(|leg| leg.heard = Some(now.steady));
            });
            Some(id)
        });
        if id.is_none() {
            let leg = legs[0].or(legs[1]).map(|it| it.id);
            tracing::warn!(call = ?leg, "an adopted call has had its record, and gets no other");
        }
        let kind = if id.is_some() { Kind::Adopted } else { Kind::Filed };
        Attempt { filing: self.clone(), id: id.unwrap_or_default(), kind, forwarded: None }
    }

    /// Files the calls that recovery releases. `live` are the legs whose calls are known to be up at this moment.
    pub(crate) fn decided(&self, decision: &Decision, live: &HashSet<Uuid>) {
        for legs in pairs(decision) {
            self.change(Need::Now, |contents, now| match decision.verdict {
                Verdict::Release => {
                    let finding = Finding {
                        has_hung_up: decision.reason == Reason::HungUp,
                        is_live: legs.iter().flatten().any(|leg| live.contains(&leg.id)),
                        pulses: legs[0].and_then(|leg| leg.pulses),
                    };
                    if let Some(id) = contents.ledger.claim(legs, now) {
                        self.file_rebuilt(contents, id, finding, now);
                    }
                }
                Verdict::Wait => contents.ledger.await_decision(legs),
                _ => {}
            });
        }
    }

    fn file_rebuilt(&self, contents: &mut Contents, id: Uuid, finding: Finding, now: Moment) {
        let Some(call) = contents.ledger.get(id) else { return };
        let lingering = call.legs().map(|leg| leg.id).chain([id]).collect();
        self.file(contents, rebuilt::record(call, finding, now), Ids { call: id, lingering }, now);
    }

    /// The switch is running, and each of these gateways was there at its time.
    pub(crate) fn beat(&self, heard: Vec<(String, Millis)>) {
        let mut contents = self.0.outbox.lock();
        let wakes = !contents.is_active && !heard.is_empty();
        contents.is_active |= wakes;
        if self.has_journal() && (wakes || !contents.ledger.is_empty()) {
            contents.heartbeat.at = self.now().steady;
            contents.heartbeat.heard.extend(heard);
            self.0.outbox.ring(contents, Need::Soon);
        }
    }

    /// Marks the calls that are still up as another controller's.
    pub(crate) fn hand_off(&self, gateway: Option<&str>) {
        self.0.outbox.lock().ledger.hand_off(gateway);
    }

    /// The gateways of the inherited calls that recovery has not come upon.
    pub(super) fn gateways_in_doubt(&self) -> HashSet<String> {
        let contents = self.0.outbox.lock();
        let names: HashSet<_> =
            contents.ledger.inherited().flat_map(OpenCall::legs).map(|leg| &leg.gateway).collect();
        names.into_iter().cloned().collect()
    }

    /// Files the inherited calls of which no gateway has anything left.
    pub(super) fn file_vanished(&self, is_gone: impl Fn(&OpenLeg) -> bool) {
        self.change(Need::Soon, |contents, now| {
            let ledger = &contents.ledger;
            let over = ledger
                .inherited()
                .filter(|it| it.legs().all(&is_gone) || ledger.is_overdue(it.id, now.steady));
            for (id, is_handed_off) in over.map(|it| (it.id, it.is_handed_off)).collect::<Vec<_>>() {
                if is_handed_off {
                    contents.ledger.forget(id, &[]);
                } else {
                    self.file_rebuilt(contents, id, Finding::default(), now);
                }
            }
        });
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    New,
    /// It came while the backlog was full.
    Excess,
    Adopted,
    /// It was adopted, though it has had its record.
    Filed,
}

/// One call on its way to its record. If it is dropped, the call is left to the next switch.
#[derive(Debug)]
pub(crate) struct Attempt {
    filing: Filing,
    id: Uuid,
    kind: Kind,
    forwarded: Option<[String; 2]>,
}

impl Attempt {
    /// A call that might never be billed must not be made.
    pub(crate) fn may_call(&self, called: &Number) -> bool {
        let mut exempt = self.filing.0.config.iter().flat_map(|it| &it.always_allow);
        let may = self.kind != Kind::Excess || exempt.any(|prefix| called.as_str().starts_with(prefix));
        if !may {
            metrics::counter!("mgc_records_refused_calls_total").increment(1);
            tracing::warn!(call = %self.id, "a call is refused, since too many records wait to be written");
        }
        may
    }

    /// The call has a new outgoing leg, so the end of an earlier one is not the call's. `forwarded` has the number of the
    /// last line that has forwarded it, and the number to which.
    pub(crate) fn routed(&mut self, incoming: &Call, outgoing: &Call, forwarded: Option<[String; 2]>) {
        self.forwarded = forwarded;
        if self.filing.has_journal() {
            let (incoming, outgoing) = (incoming.record(), outgoing.record());
            self.filing.change(Need::Soon, |contents, now| {
                contents.ledger.update(self.id, |call| {
                    (call.outgoing, call.end, call.is_free) = (None, None, false);
                    call.forwarded.clone_from(&self.forwarded);
                    call.note(&incoming, Some(&outgoing), now);
                });
            });
        }
    }

    /// Notes how far the call has come.
    pub(crate) fn note(&self, event: Option<&CallEvent>, incoming: &Call, outgoing: Option<&Call>) {
        let is_routine = matches!(
            event,
            Some(
                CallEvent::Accepted(_)
                    | CallEvent::Progress
                    | CallEvent::Supervision(_)
                    | CallEvent::Special(_)
            )
        );
        if is_routine || !self.filing.has_journal() {
            return;
        }
        let (incoming, outgoing) = (incoming.record(), outgoing.map(Call::record));
        self.filing.change(Need::Soon, |contents, now| {
            contents.ledger.update(self.id, |call| {
                call.note(&incoming, outgoing.as_ref(), now);
                if matches!(event, Some(CallEvent::Answered)) {
                    call.legs_mut().for_each(|leg| leg.heard = Some(now.steady));
                }
            });
        });
    }

    pub(crate) fn finish_bridged(self, call: &BridgeRecord) {
        if call.incoming.release.is_some() {
            self.finish(
                report::call(&call.incoming, Some(&call.outgoing)),
                &[&call.incoming, &call.outgoing],
            );
        }
    }

    /// For a call that had no route, or an adopted leg that has no other.
    pub(crate) fn finish_alone(self, leg: &CallRecord) {
        // Without a journal, nothing tells the next switch of a call that is still dialling.
        if leg.release.is_some() || self.kind == Kind::New && !self.filing.has_journal() {
            self.finish(report::lone_leg(leg), &[leg]);
        }
    }

    fn finish(self, mut record: Value, legs: &[&CallRecord]) {
        // Statistics come with the reply to the Subtract, after which a gateway has no block.
        let may_linger = legs.iter().any(|leg| leg.termination.is_some() && leg.statistics.is_empty());
        let lingering = legs.iter().map(|leg| leg.id).chain([self.id]);
        let lingering = lingering.filter(|_| may_linger || self.kind == Kind::Adopted).collect();
        let ids = Ids { call: self.id, lingering };
        // A call that never went out may have ended before the journal or a block could tell of it.
        let has_gone_out = legs.get(1).is_some_and(|leg| leg.termination.is_some());
        let need = if has_gone_out { Need::Soon } else { Need::Now };
        rebuilt::add_forward(&mut record, self.forwarded.as_ref());
        match self.kind {
            Kind::Filed => {}
            Kind::Excess => self.filing.file_if_possible(record, ids),
            Kind::New | Kind::Adopted => self.filing.change(need, |contents, now| {
                if let Some(call) = contents.ledger.get(self.id).filter(|_| self.kind == Kind::Adopted) {
                    rebuilt::complete(&mut record, call);
                }
                self.filing.file(contents, record, ids, now);
            }),
        }
    }
}

/// Makes the records of the calls that these decisions release, and gives them. With `[records]` they are on the disk
/// when it returns, and a call that has had its record gets no other. `live` are the legs of calls that are still up.
pub async fn file_releases(
    config: &Config,
    decisions: &[Decision],
    live: &HashSet<Uuid>,
) -> Result<Vec<Value>, Error> {
    let (queue, mut reports) = Queue::new();
    let (filing, ending) = Filing::start(config.records.as_ref(), false, queue)?;
    decisions.iter().for_each(|decision| filing.decided(decision, live));
    drop(filing);
    ending.wait().await?;
    Ok(std::iter::from_fn(|| reports.0.try_recv().ok()).collect())
}
