//! Reported digits. The gateway's map for DTMF or pulses may be coarser than the dial plan, which therefore decides.

use std::time::Duration;

use mgc_core::digit_map::{DigitMap, Match, Timer};
use mgc_core::limits::MAX_DIGITS;
use mgc_core::machine::Report;
use mgc_core::message::Text;
use mgc_core::package::{dd, mfd};

use crate::package::bcasaddr;

/// A completion event of any of the three kinds.
#[derive(Debug)]
pub(super) struct Completion {
    pub(super) symbols: Option<Text>,
    pub(super) method: Match,
    /// Embedded events have asked for it.
    pub(super) is_inner: bool,
}

impl Completion {
    pub(super) fn of(report: &Report) -> Option<Self> {
        let event = &report.event;
        let mf = mfd::observed::Completion::of(event).map(|it| (it.digits(), it.method()));
        let dtmf = || dd::observed::Completion::of(event).map(|it| (it.digits(), it.method()));
        let any = || bcasaddr::observed::Address::of(event).map(|it| (it.digits(), it.method()));
        let (symbols, method) = mf.or_else(dtmf).or_else(any)?;
        let method = match method {
            Ok(dd::Method::Partial) => Match::Partial,
            Ok(dd::Method::Unambiguous) => Match::Unambiguous,
            _ => Match::Full,
        };
        Some(Self { symbols: symbols.ok(), method, is_inner: report.inner })
    }
}

/// Without the letter of the timer that ran out, which some gateways add.
pub(super) fn without_timer(symbols: &str) -> &str {
    symbols.trim_end_matches(['S', 'L', 'T', 's', 'l', 't'])
}

/// What the digits so far call for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Complete,
    Invalid,
    /// More may come within this time.
    Wait(Duration),
}

/// The symbols of one number.
#[derive(Debug, Default)]
pub(super) struct Dialled {
    symbols: String,
    /// Keys whose reports have overtaken that of the digits before them.
    later_keys: String,
}

impl Dialled {
    pub(super) fn symbols(&self) -> &str {
        &self.symbols
    }

    /// A map has completed with these symbols. `reports_early` is whether it may do so for a number that can go on.
    pub(super) fn completed(
        &mut self,
        plan: &DigitMap,
        symbols: &str,
        method: Match,
        reports_early: bool,
    ) -> Verdict {
        self.symbols.push_str(symbols);
        // Some gateways report the `#` that has ended a number.
        if self.symbols.ends_with(['F', 'f']) && plan.evaluate(&self.symbols) == Match::None {
            self.symbols.pop();
            return self.ended(plan);
        }
        let verdict = match (plan.evaluate(&self.symbols), method) {
            // A coarse map may have run the short timer where the plan has the long one.
            (Match::Partial, Match::Full | Match::Unambiguous) if !symbols.is_empty() => self.judge(plan),
            (Match::Full, Match::Unambiguous) if reports_early => self.judge(plan),
            _ => self.ended(plan),
        };
        std::mem::take(&mut self.later_keys).chars().fold(verdict, |verdict, key| match verdict {
            Verdict::Wait(_) => self.pressed(plan, key).unwrap_or(verdict),
            decided => decided,
        })
    }

    /// `None` while the digits before the key have yet to be reported.
    pub(super) fn pressed(&mut self, plan: &DigitMap, key: char) -> Option<Verdict> {
        if self.symbols.is_empty() {
            self.later_keys.extend((self.later_keys.len() < MAX_DIGITS).then_some(key));
            return None;
        }
        self.symbols.push(key);
        if plan.evaluate(&self.symbols) != Match::None {
            return Some(self.judge(plan));
        }
        // It ends the number, and is no part of it (H.248.1 7.1.14.5).
        self.symbols.pop();
        Some(self.ended(plan))
    }

    /// No more digits come.
    pub(super) fn ended(&self, plan: &DigitMap) -> Verdict {
        let is_whole = matches!(plan.evaluate(&self.symbols), Match::Full | Match::Unambiguous);
        if is_whole { Verdict::Complete } else { Verdict::Invalid }
    }

    fn judge(&self, plan: &DigitMap) -> Verdict {
        let seconds = match plan.collector_after(&self.symbols) {
            None => return Verdict::Invalid,
            Some(collector) if collector.state() == Match::Unambiguous => return Verdict::Complete,
            Some(collector) if collector.timer() == Timer::Short => plan.value().short_timer.unwrap_or(4),
            Some(_) => plan.value().long_timer.unwrap_or(16),
        };
        Verdict::Wait(Duration::from_secs(seconds.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plan() -> DigitMap {
        "S:2,L:9,(12345|77|778)".parse().unwrap()
    }

    #[test]
    fn keys_that_overtake_the_report_of_the_first_digits_follow_those_digits() {
        let mut dialled = Dialled::default();
        assert_eq!(['4', '5'].map(|key| dialled.pressed(&plan(), key)), [None; 2]);
        assert_eq!(dialled.completed(&plan(), "123", Match::Unambiguous, true), Verdict::Complete);
        assert_eq!(dialled.symbols(), "12345");
    }

    /// H.248.1 7.1.14.2: the long timer runs while digits are needed, and the short one while more could follow.
    #[test]
    fn a_short_number_is_waited_for_unless_the_long_timer_has_run_out() {
        let wait = |seconds| Verdict::Wait(Duration::from_secs(seconds));
        for (symbols, method, verdict) in [
            ("123", Match::Unambiguous, wait(9)),
            ("123", Match::Full, wait(9)),
            ("123", Match::Partial, Verdict::Invalid),
            ("124", Match::Unambiguous, Verdict::Invalid),
            ("77", Match::Unambiguous, wait(2)),
            ("77", Match::Full, Verdict::Complete),
        ] {
            assert_eq!(
                Dialled::default().completed(&plan(), symbols, method, true),
                verdict,
                "{symbols} {method:?}"
            );
        }
    }
}
