//! Once recovery has begun, no command goes to a line or circuit whose past is unknown. Its gate stays closed until an
//! audit has shown that it is idle, or until its call has been adopted or released.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use mgc_codec::message::{ContextId, ObservedEvent, RequestId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{GatewayKey, PortKey, Time};

/// Reports that are kept for one termination until it is taken into use.
const KEPT_REPORTS: usize = 8;
/// For how long the same report again is put down to the probe that the first has led to.
const PROBE_TIME: Duration = Duration::from_secs(5);

/// Where a controller starts to number its Events descriptors. A gateway that reports under 0, or keeps only 16
/// bits, gives no id that could be taken for one of these.
pub(crate) const REQUEST_IDS: Range<u32> = 1 << 16..1 << 30;

/// Whether a termination may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Gate {
    Open,
    /// It has not been audited.
    Closed,
    /// It has, and is left as it is for now. Nobody waits for it to be ready.
    Parked,
}

/// What recovery is asked to look at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AuditWanted {
    Gateway(GatewayKey),
    Port(PortKey),
}

/// What a termination has reported from behind its gate.
#[derive(Debug, Default)]
pub(crate) struct Kept {
    pub(crate) reports: VecDeque<(RequestId, ObservedEvent)>,
    /// The context that the last has named.
    pub(crate) context: Option<ContextId>,
    last: Option<Time>,
}

#[derive(Debug, Default)]
pub(super) struct Gates {
    kept: FxHashMap<PortKey, Kept>,
    /// Nothing is asked for again until recovery has looked at it.
    asked: FxHashSet<AuditWanted>,
    unsent: Vec<AuditWanted>,
}

impl Gates {
    pub(super) fn ask(&mut self, wanted: AuditWanted) {
        if self.asked.insert(wanted) {
            self.unsent.push(wanted);
        }
    }

    pub(super) fn looked_at(&mut self, wanted: AuditWanted) {
        self.asked.remove(&wanted);
    }

    pub(super) fn forget(&mut self, is_gone: impl Fn(AuditWanted) -> bool) {
        self.kept.retain(|port, _| !is_gone(AuditWanted::Port(*port)));
        self.asked.retain(|wanted| !is_gone(*wanted));
        self.unsent.retain(|wanted| !is_gone(*wanted));
    }

    pub(super) fn take_asked(&mut self) -> Vec<AuditWanted> {
        std::mem::take(&mut self.unsent)
    }

    pub(super) fn keep(
        &mut self,
        port: PortKey,
        context: ContextId,
        id: RequestId,
        event: &ObservedEvent,
        now: Time,
    ) {
        let kept = self.kept.entry(port).or_default();
        // A probe makes a termination report its state again, which must not bring the next probe.
        let is_news = kept.last.replace(now).is_some_and(|last| now - last > PROBE_TIME)
            || kept
                .reports
                .iter()
                .all(|(_, old)| (&old.name, &old.parameters) != (&event.name, &event.parameters));
        kept.reports.drain(..(kept.reports.len() + 1).saturating_sub(KEPT_REPORTS));
        kept.reports.push_back((id, event.clone()));
        kept.context = Some(context);
        if is_news {
            self.ask(AuditWanted::Port(port));
        }
    }

    pub(super) fn kept(&self, port: PortKey) -> Option<&Kept> {
        self.kept.get(&port)
    }

    pub(super) fn take_reports(&mut self, port: PortKey) -> VecDeque<(RequestId, ObservedEvent)> {
        self.kept.remove(&port).map(|kept| kept.reports).unwrap_or_default()
    }
}
