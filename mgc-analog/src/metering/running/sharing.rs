//! The meters of one line, which has one `amet/em` and one count.
//!
//! The first meter has those. Each later one is its *guest*: it sends every pulse in a burst, and counts what it has
//! sent, and the first takes that off the gateway's count. When the first has finished, the next takes its place.

use std::collections::VecDeque;

use mgc_core::machine::{CallKey, Core, PortKey, TimerSlot};

use super::meter::Running;
use crate::ids::slot;
use crate::metering::implied::just_after;

pub(crate) const TIMER: TimerSlot = TimerSlot::Third;

#[derive(Default)]
pub(crate) struct Meters(VecDeque<Running>);

impl Meters {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_starting(&self) -> bool {
        self.0.front().is_some_and(Running::is_starting)
    }

    pub(crate) fn of(&self, call: CallKey) -> Option<&Running> {
        self.0.iter().find(|meter| meter.call == call)
    }

    /// The meter of a call, which is made if it has none.
    pub(crate) fn open(&mut self, core: &mut Core, port: PortKey, call: CallKey) -> &mut Running {
        let place = self.0.iter().position(|meter| meter.call == call).unwrap_or_else(|| {
            self.add(Running::new(core, port, call));
            self.0.len() - 1
        });
        &mut self.0[place]
    }

    /// One whose pulses are in the gateway's count goes first.
    pub(crate) fn add(&mut self, meter: Running) {
        self.0.reserve_exact(1);
        if meter.has_pulsed {
            self.0.push_front(meter)
        } else {
            self.0.push_back(meter)
        }
        self.0.iter_mut().enumerate().for_each(|(place, meter)| meter.is_guest = place > 0);
    }

    /// The one whose signal is in this slot.
    pub(crate) fn in_slot(&mut self, slot: u8) -> Option<&mut Running> {
        let place = self.0.iter().position(|meter| slot == slot::BURST && meter.burst.is_some());
        self.0.get_mut(place.unwrap_or(0))
    }

    /// Sends what is due, and sets the timer for what comes next.
    pub(crate) fn drive(&mut self, core: &mut Core) {
        self.0.iter_mut().for_each(|meter| meter.keep_time(core));
        let Some((first, guests)) = self.0.make_contiguous().split_first_mut() else { return };
        let mut is_lent = guests.iter().any(|guest| guest.burst.is_some());
        if first.is_ready() {
            first.send(core, is_lent);
        } else if let Some(closed) = first.closed.as_mut().filter(|it| !it.has_asked_count && !is_lent) {
            closed.has_asked_count = true;
            first.read(core);
        }
        for guest in guests {
            if guest.is_ready() && first.is_ready() && first.burst.is_none() && !is_lent {
                let now = guest.now(core);
                guest.collect(just_after(now));
                if guest.burst_due > 0 && first.has_baseline(core) {
                    guest.send_burst(core);
                    (first.has_pulsed, first.reading, is_lent) = (true, None, true);
                }
            }
            first.carried -= std::mem::take(&mut guest.borrowed);
            first.late_completions += std::mem::take(&mut guest.late_completions);
        }
        let (port, is_open) = (first.port, first.closed.is_none());
        if is_open {
            self.finish_guests(core);
        }
        self.0.iter().filter(|meter| meter.closed.is_none()).for_each(|meter| meter.note(core));
        core.set_timer(port, TIMER, self.0.iter().filter_map(|meter| meter.next_due(core)).min());
    }

    fn finish_guests(&mut self, core: &mut Core) {
        let is_over = |meter: &Running| meter.is_guest && meter.closed.is_some() && meter.burst.is_none();
        while let Some(guest) = self.0.iter().position(is_over).and_then(|place| self.0.remove(place)) {
            guest.finish(core, None);
        }
    }

    pub(crate) fn burst_ended(&mut self, core: &mut Core) {
        if let Some(first) = self.0.front_mut().filter(|first| first.late_completions > 0) {
            first.late_completions -= 1;
            self.0
                .iter_mut()
                .flat_map(|meter| &mut meter.burst)
                .for_each(|burst| burst.may_be_reported = true);
        } else if let Some(meter) = self.in_slot(slot::BURST) {
            meter.end_burst(core);
        }
    }

    /// A command got no reply. A signal in it is never sent again, since it might be charged twice.
    pub(crate) fn uncertain(&mut self, core: &Core) {
        let is_guests =
            |meter: &Running| meter.is_guest && meter.burst.as_ref().is_some_and(|it| it.over_by.is_none());
        let is_split_known = !self.0.iter().any(is_guests);
        for meter in &mut self.0 {
            meter.is_exact &= is_split_known && meter.starting.is_none_or(|start| start.clears == 0);
            [slot::METER, slot::BURST].into_iter().for_each(|slot| meter.started(core, slot));
        }
    }

    /// If the line has hung up and `hook_stops`, that has stopped the pulses by itself.
    pub(crate) fn close(&mut self, core: &mut Core, call: CallKey, hook_stops: bool) {
        let open = self.0.iter_mut().filter(|meter| meter.call == call && meter.closed.is_none());
        open.for_each(|meter| meter.close(core, hook_stops));
    }

    /// The first has read its final count, or has failed to.
    pub(crate) fn finish(&mut self, core: &mut Core, count: Option<u64>) {
        let Some(first) = self.0.pop_front() else { return };
        // A hang-up has cut a guest's burst short.
        let missing = count.map_or(0, |count| (first.carried + first.own_share(count) as i64).min(0));
        self.0.iter_mut().take(1).for_each(|guest| guest.carried += missing);
        let port = first.port;
        first.finish(core, count);
        core.pin(port, false);
        self.finish_guests(core);
        self.0.iter_mut().take(1).for_each(|next| next.is_guest = false);
    }

    /// The line has gone out of service, and its count with it.
    pub(crate) fn abandon(&mut self, core: &mut Core) {
        self.0.drain(..).for_each(|meter| meter.finish(core, None));
    }
}
