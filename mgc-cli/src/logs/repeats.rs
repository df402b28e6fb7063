//! Lets the first few of each warning through, and sums the rest.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tracing::callsite::Identifier;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;

/// How many of a kind are logged before the rest are summed.
const SHOWN: u64 = 5;
/// The time that a sum covers.
const PERIOD: Duration = Duration::from_secs(30);

/// Warnings are of one kind if the same statement logs them, so the program bounds the number of kinds.
#[derive(Clone, Default)]
pub(super) struct Repeats(Arc<Mutex<HashMap<Identifier, Run>>>);

struct Run {
    since: Instant,
    shown: u64,
    summed: u64,
    last: String,
}

impl Repeats {
    fn runs(&self) -> MutexGuard<'_, HashMap<Identifier, Run>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Logs the sums whose period is over at `now`; or with `None`, all.
    pub(super) fn log_sums(&self, now: Option<Instant>) {
        for (count, last) in self.take_sums(now) {
            tracing::warn!("{count} more like this, the last of them: {last}");
        }
    }

    /// A kind that goes on stays summed. One that has had a quiet period is shown again.
    fn take_sums(&self, now: Option<Instant>) -> Vec<(u64, String)> {
        let mut sums = Vec::new();
        self.runs().retain(|_, run| {
            if now.is_some_and(|now| now.saturating_duration_since(run.since) < PERIOD) {
                return true;
            }
            run.since = now.unwrap_or(run.since);
            let count = std::mem::take(&mut run.summed);
            sums.extend((count > 0).then(|| (count, run.last.clone())));
            count > 0
        });
        sums
    }
}

impl<S: Subscriber> Layer<S> for Repeats {
    fn event_enabled(&self, event: &Event<'_>, _: Context<'_, S>) -> bool {
        let kind = event.metadata();
        if *kind.level() > Level::WARN || kind.target() == module_path!() {
            return true;
        }
        let mut runs = self.runs();
        let new = || Run { since: Instant::now(), shown: 0, summed: 0, last: String::new() };
        let run = runs.entry(kind.callsite()).or_insert_with(new);
        if run.shown < SHOWN {
            run.shown += 1;
            return true;
        }
        run.summed += 1;
        run.last = super::recent::text(event);
        false
    }
}

#[cfg(test)]
mod tests {
    use tracing_subscriber::layer::SubscriberExt;

    use super::*;

    #[test]
    fn a_thousand_warnings_of_a_kind_are_five_and_a_sum_and_hide_no_other_kind() {
        let (repeats, lines) = (Repeats::default(), Arc::new(Mutex::new(Vec::new())));
        let sink = lines.clone();
        let subscriber = super::super::subscriber(move |line| sink.lock().unwrap().push(line));
        let subscriber = subscriber.with_max_level(Level::WARN).finish().with(repeats.clone());
        let start = Instant::now();
        tracing::subscriber::with_default(subscriber, || {
            let missing =
                |count| (0..count).for_each(|line| tracing::warn!(target: "gateway", line, "missing"));
            missing(1000);
            tracing::warn!(target: "gateway", "says {}", "\u{202e}no");
            repeats.log_sums(Some(start + PERIOD / 2));
            assert_eq!(lines.lock().unwrap().len(), 6);
            repeats.log_sums(Some(start + PERIOD * 2));
            repeats.log_sums(Some(start + PERIOD * 4));
            missing(1);
        });
        let lines = lines.lock().unwrap();
        let [.., other, sum, again] = &lines[..] else { panic!("{lines:?}") };
        assert!(
            lines.len() == 8 && other.contains("says \\u{202e}no") && again.contains("missing"),
            "{lines:?}"
        );
        assert!(sum.contains("995 more like this, the last of them: missing line=999"), "{sum}");
    }
}
