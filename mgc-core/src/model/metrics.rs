//! What goes to the `metrics` facade. `metrics_off.rs` stands in for this file without the feature, and
//! docs/operations.md lists the names.
//!
//! Every handle is registered once, so that recording costs no look-up.

use std::sync::Arc;
use std::time::Duration;

use metrics::{Counter, Gauge, Histogram, Label, counter, gauge, histogram};

use super::cause::Cause;
use super::counters::{Counters, GatewayCounters};
use super::event::Direction;

/// Figures that the engine keeps in any case, and that are passed on when they change. Changes are added, so that
/// controllers which share a process or follow each other in one add up.
struct Mirror<const COUNTERS: usize, const GAUGES: usize> {
    counters: [(Counter, u64); COUNTERS],
    gauges: [(Gauge, usize); GAUGES],
}

impl<const COUNTERS: usize, const GAUGES: usize> Mirror<COUNTERS, GAUGES> {
    fn new(counters: [&'static str; COUNTERS], gauges: [&'static str; GAUGES], labels: &[Label]) -> Self {
        Self {
            counters: counters.map(|name| (counter!(name, labels.to_vec()), 0)),
            gauges: gauges.map(|name| (gauge!(name, labels.to_vec()), 0)),
        }
    }

    #[inline]
    #[expect(clippy::needless_range_loop, reason = "this form is unrolled, and it runs for every message")]
    fn update(&mut self, counters: [u64; COUNTERS], gauges: [usize; GAUGES]) {
        for index in 0..COUNTERS {
            let (counter, told) = &mut self.counters[index];
            if *told != counters[index] {
                counter.increment(counters[index] - std::mem::replace(told, counters[index]));
            }
        }
        for index in 0..GAUGES {
            let (gauge, told) = &mut self.gauges[index];
            if *told != gauges[index] {
                gauge.increment(gauges[index] as f64 - std::mem::replace(told, gauges[index]) as f64);
            }
        }
    }
}

impl<const COUNTERS: usize, const GAUGES: usize> Drop for Mirror<COUNTERS, GAUGES> {
    fn drop(&mut self) {
        self.gauges.iter().for_each(|(gauge, told)| gauge.decrement(*told as f64));
    }
}

pub(crate) struct ControllerMetrics(Mirror<3, 1>);

impl ControllerMetrics {
    pub(crate) fn new() -> Self {
        let counters = ["mgc_strangers_total", "mgc_shed_total", "mgc_malformed_total"];
        Self(Mirror::new(counters, ["mgc_rtp_terminations"], &[]))
    }

    pub(crate) fn update(&mut self, now: &Counters) {
        self.0.update([now.strangers, now.shed, now.malformed], [now.rtp_terminations]);
    }
}

/// Each counter of a gateway has the name of its field.
macro_rules! gateway_counters {
    ($($field:ident),*) => {
        const GATEWAY_COUNTERS: &[&str] = &[$(concat!("mgc_gateway_", stringify!($field), "_total")),*];

        fn gateway_counters(counters: &GatewayCounters) -> [u64; GATEWAY_COUNTERS.len()] {
            [$(counters.$field),*]
        }
    };
}

gateway_counters!(
    messages_received,
    messages_sent,
    malformed,
    requests_received,
    duplicates,
    requests_sent,
    retransmissions,
    timeouts,
    errors,
    registrations,
    events_dropped,
    blocks_too_large,
    calls_thinned
);

pub(crate) struct GatewayMetrics {
    mirror: Mirror<{ GATEWAY_COUNTERS.len() }, 3>,
    reply_time: Histogram,
}

impl GatewayMetrics {
    pub(crate) fn new(gateway: &Arc<str>) -> Self {
        let labels = vec![Label::new("gateway", gateway.clone())];
        let gauges = ["mgc_gateway_in_service", "mgc_gateway_calls", "mgc_gateway_contexts"];
        Self {
            mirror: Mirror::new(std::array::from_fn(|index| GATEWAY_COUNTERS[index]), gauges, &labels),
            reply_time: histogram!("mgc_gateway_reply_seconds", labels),
        }
    }

    pub(crate) fn update(&mut self, now: &GatewayCounters, is_in_service: bool) {
        self.mirror.update(gateway_counters(now), [is_in_service.into(), now.calls, now.contexts]);
    }

    pub(crate) fn replied(&self, after: Duration) {
        self.reply_time.record(after);
    }
}

pub(crate) struct GroupMetrics {
    labels: Vec<Label>,
    gauges: Mirror<0, 2>,
    terminations: usize,
    calls: usize,
    /// Incoming, then outgoing.
    directions: [DirectionMetrics; 2],
    adopted: Counter,
    rerouted: Counter,
    refused: Counter,
    set_up_time: Histogram,
}

struct DirectionMetrics {
    started: Counter,
    answered: Counter,
    /// Those causes that have occurred.
    ended: Vec<(Cause, Counter)>,
    answer_time: Histogram,
    duration: Histogram,
}

fn directed(labels: &[Label], direction: Direction) -> Vec<Label> {
    let name = if direction == Direction::Incoming { "incoming" } else { "outgoing" };
    labels.iter().cloned().chain([Label::new("direction", name)]).collect()
}

impl GroupMetrics {
    pub(crate) fn new(gateway: &Arc<str>, group: &Arc<str>, terminations: usize) -> Self {
        let labels = vec![Label::new("gateway", gateway.clone()), Label::new("group", group.clone())];
        let metrics = |direction| DirectionMetrics {
            started: counter!("mgc_group_calls_started_total", directed(&labels, direction)),
            answered: counter!("mgc_group_calls_answered_total", directed(&labels, direction)),
            ended: Vec::new(),
            answer_time: histogram!("mgc_group_answer_seconds", directed(&labels, direction)),
            duration: histogram!("mgc_group_call_duration_seconds", directed(&labels, direction)),
        };
        let mut gauges = Mirror::new([], ["mgc_group_terminations", "mgc_group_calls"], &labels);
        gauges.update([], [terminations, 0]);
        Self {
            gauges,
            terminations,
            calls: 0,
            directions: [Direction::Incoming, Direction::Outgoing].map(metrics),
            adopted: counter!("mgc_group_calls_adopted_total", labels.clone()),
            rerouted: counter!("mgc_group_reroutes_total", labels.clone()),
            refused: counter!("mgc_group_calls_refused_total", labels.clone()),
            set_up_time: histogram!("mgc_group_set_up_seconds", labels.clone()),
            labels,
        }
    }

    pub(crate) fn rename(&mut self, gateway: &Arc<str>, group: &Arc<str>) {
        let calls = self.calls;
        *self = Self::new(gateway, group, self.terminations);
        self.set_calls(calls);
    }

    fn set_calls(&mut self, calls: usize) {
        self.calls = calls;
        self.gauges.update([], [self.terminations, calls]);
    }

    pub(crate) fn started(&mut self, direction: Direction) {
        self.directions[direction as usize].started.increment(1);
        self.set_calls(self.calls + 1);
    }

    pub(crate) fn adopted(&mut self) {
        self.adopted.increment(1);
        self.set_calls(self.calls + 1);
    }

    pub(crate) fn refused(&self) {
        self.refused.increment(1);
    }

    pub(crate) fn rerouted(&self) {
        self.rerouted.increment(1);
    }

    pub(crate) fn reached(&self, after: Duration) {
        self.set_up_time.record(after);
    }

    pub(crate) fn answered(&self, direction: Direction, after: Duration) {
        self.directions[direction as usize].answered.increment(1);
        self.directions[direction as usize].answer_time.record(after);
    }

    pub(crate) fn ended(&mut self, direction: Direction, cause: Cause, lasted: Option<Duration>) {
        self.set_calls(self.calls - 1);
        let DirectionMetrics { ended, duration, .. } = &mut self.directions[direction as usize];
        let place = ended.iter().position(|(known, _)| *known == cause).unwrap_or_else(|| {
            let mut labels = directed(&self.labels, direction);
            labels.push(Label::new("cause", cause.0.to_string()));
            ended.push((cause, counter!("mgc_group_calls_ended_total", labels)));
            ended.len() - 1
        });
        ended[place].1.increment(1);
        lasted.into_iter().for_each(|time| duration.record(time));
    }
}
