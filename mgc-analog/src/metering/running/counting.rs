//! What a meter knows of the gateway's count, and what it leaves in the record.

use std::time::Duration;

use mgc_core::machine::{Core, Step};
use mgc_core::message::{Audit, Command, DescriptorKind, Statistic};
use mgc_core::{CallEvent, Evidence, Party};

use super::meter::{Closed, Running};
use crate::ids::{slot, tag};
use crate::metering::implied::DELAY;
use crate::metering::ledger::Ledger;
use crate::metering::tariff::{Metered, PulsesSent};
use crate::package::amet;

impl Running {
    pub(super) fn own_share(&self, count: u64) -> u64 {
        count.saturating_sub(self.baseline.unwrap_or(0))
    }

    /// The call's pulses at this count. A report can overtake the reply to the command that clears the count.
    pub(super) fn so_far(&self, count: u64) -> u64 {
        let share = self.starting.map_or(self.own_share(count), |start| start.clears + count);
        share.saturating_add_signed(self.carried)
    }

    pub(super) fn read(&mut self, core: &mut Core) {
        let now = self.now(core);
        self.reading_since.get_or_insert(now);
        // A signal that is wrongly thought to be over must not pulse after the reading.
        if self.has_pulsed {
            core.relist_signals(self.port);
        }
        let tag = if self.closed.is_some() { tag::FINAL_COUNT } else { tag::COUNT };
        core.step(self.port, Step::audit(Audit::of([DescriptorKind::Statistics])).tagged(tag));
    }

    /// Asks once more for a count; false if it has done so already, or the final one has taken its place.
    pub(crate) fn read_again(&mut self, core: &mut Core, is_final: bool) -> bool {
        let is_first =
            is_final == self.closed.is_some() && !std::mem::replace(&mut self.has_read_again, true);
        if is_first {
            self.read(core);
        }
        is_first
    }

    /// The gateway's count, from the result of an audit.
    pub(crate) fn count_in(audited: Option<&Command>) -> Option<u64> {
        amet::statistic::Count::read(audited?.statistics()?).ok()?.map(u64::from)
    }

    pub(crate) fn was_read(&mut self, core: &Core, count: Option<u64>) {
        let (now, reading) = (self.now(core), count.unwrap_or(self.reported));
        if self.reading_since.take().is_some_and(|since| now - since > DELAY) {
            self.forgive(now);
        }
        self.is_exact &= count.is_some();
        self.baseline.get_or_insert(if self.has_pulsed { 0 } else { count.unwrap_or(0) });
        self.reading = Some(reading);
        self.has_read_again &= self.closed.is_some();
        let so_far = self.so_far(reading);
        self.sent.mark(now, |mark| mark.count = so_far);
    }

    /// A Subtract has cleared the gateway's count, and has given these statistics.
    pub(crate) fn subtracted(&mut self, statistics: &[Statistic]) {
        let count = amet::statistic::Count::read(statistics).ok().flatten().map(u64::from);
        if self.has_pulsed {
            self.is_exact &= count.is_some();
            let count = count.unwrap_or(self.reported.max(self.reading.unwrap_or(0)));
            self.carried += self.own_share(count) as i64;
            (self.unreported, self.reported) = (count.saturating_sub(self.reported), 0);
        }
        self.baseline = Some(0);
        let counts = self.reading.iter_mut().chain(self.starting.as_mut().map(|start| &mut start.clears));
        counts.for_each(|count| *count = 0);
    }

    pub(crate) fn report(&mut self, core: &mut Core, pulses: u16) {
        if let Some(rest) = self.unreported.checked_sub(pulses.into()) {
            return self.unreported = rest;
        }
        self.reported += u64::from(pulses);
        core.report(self.call, CallEvent::Special(PulsesSent(self.so_far(self.reported)).into()));
    }

    /// The tariff ceases to apply. The meter that has the line stops its pulses, and keeps the line from a Subtract,
    /// which would clear the count (6.2.1). A guest's burst plays on, or nobody could tell how much of it was sent.
    pub(super) fn close(&mut self, core: &mut Core, hook_stops: bool) {
        let now = self.now(core);
        self.follow_schedule(now, false);
        self.collect(now);
        self.implied.doubt += u64::from(self.burst_due);
        (self.closed, self.has_read_again) =
            (Some(Closed { at: now, hook_stops, has_asked_count: false }), false);
        self.note(core);
        if !self.is_guest {
            core.stop_signal(self.port, slot::METER);
            if let Some(burst) = &self.burst {
                self.implied.doubt += u64::from(burst.count);
                core.stop_signal(self.port, slot::BURST);
            }
            core.pin(self.port, true);
        }
    }

    /// Makes the record final, with the gateway's last count if there is one.
    pub(super) fn finish(self, core: &mut Core, count: Option<u64>) {
        let may_have_pulsed =
            self.has_pulsed || count.is_none() && (self.starting.is_some() || self.burst.is_some());
        let share = if may_have_pulsed { count.map(|count| self.own_share(count)) } else { Some(0) };
        let counted = share.map(|share| share.saturating_add_signed(self.carried)).filter(|_| self.is_exact);
        let (now, mut metered) = (self.now(core), self.metered(core));
        (metered.counted, metered.at_least) = (counted, counted.unwrap_or(metered.at_least));
        let (closed, hook_stops) = self.closed.map_or((now, false), |it| (it.at, it.hook_stops));
        let Self { call, implied, sent, inherited, .. } = self;
        core.edit_record(call, |record| {
            let end = record.release.map_or(now, |_| record.duration);
            let has_hung_up = record.release.is_some_and(|release| release.by == Party::FarEnd)
                && record.evidence != Some(Evidence::LastContact);
            let stopped = match has_hung_up && hook_stops && !sent.has_changed_since(end) {
                _ if inherited.has_hung_up => Duration::ZERO,
                true => end,
                false => now,
            };
            let ledger = Ledger { metered, implied, sent, closed, stopped };
            let metered = ledger.ending_at(end);
            if let Some(counted) = counted.filter(|_| !metered.agrees()) {
                tracing::warn!(counted, metered.implied, "the pulses of a call do not fit its tariff");
            }
            record.set_detail(metered);
            record.set_detail(ledger);
        });
        core.let_record_go(call);
    }

    fn metered(&self, core: &Core) -> Metered {
        Metered {
            at_least: self.so_far(self.reported.max(self.reading.unwrap_or(0))),
            implied: self.implied.total(self.closed.map_or(self.now(core), |closed| closed.at)),
            tolerance: self.implied.doubt,
            ..Metered::default()
        }
    }

    pub(super) fn note(&self, core: &mut Core) {
        let metered = self.metered(core);
        core.edit_record(self.call, |record| record.set_detail(metered));
    }
}
