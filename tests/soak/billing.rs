//! The times and the refund in each record, checked against when its parties answered and hung up.

use std::time::{Duration, SystemTime};

use mgc::metering::Metered;
use mgc::{BridgeRecord, CallRecord};

use crate::books::{Attempt, Stay};
use crate::ms;
use crate::tally::Count;
use crate::weather::Weather;
use crate::world::World;

/// A delay that the controller does not tell from none, and the longest time that a message takes.
const TRANSIT: Duration = ms(100 + 12);
const TRANSIT_IN_TROUBLE: Duration = ms(100 + 600);

pub(crate) struct Bill<'a> {
    pub(crate) world: &'a World,
    pub(crate) weather: &'a Weather,
    pub(crate) it: &'a Attempt,
    pub(crate) gateways: [usize; 2],
    /// The called party, if it has answered.
    pub(crate) answerer: Option<Stay>,
    /// The first reboot of either gateway.
    pub(crate) reboot: Duration,
    pub(crate) pulses: &'a [Duration],
}

fn in_epoch(time: Option<SystemTime>) -> Duration {
    time.unwrap().duration_since(World::wall(Duration::ZERO)).unwrap()
}

impl Bill<'_> {
    pub(crate) fn check(&self) -> Result<(), String> {
        let (Some(BridgeRecord { incoming, outgoing, .. }), Some(callee)) = (&self.it.record, self.answerer)
        else {
            return Ok(());
        };
        let truth = [callee.answered.unwrap(), self.it.caller.left.min(callee.left).min(self.reboot)];
        let recorded = in_epoch(incoming.latest_end).max(truth[1] + ms(2000));
        let is_fair = self.weather.is_fair(self.gateways, self.it.caller.from, recorded);
        for leg in [incoming, outgoing].into_iter().filter(|leg| leg.answered_at.is_some()) {
            self.has_true_times(leg, truth, is_fair)?;
            self.world.count(Count::TimedLegs);
        }
        incoming
            .detail::<Metered>()
            .map_or(Ok(()), |metered| self.has_a_true_refund(incoming, metered, truth[1], is_fair))
    }

    fn has_true_times(
        &self,
        leg: &CallRecord,
        [answered, left]: [Duration; 2],
        is_fair: bool,
    ) -> Result<(), String> {
        let (lasted, [end, latest]) =
            (left.saturating_sub(answered), [leg.released_at, leg.latest_end].map(in_epoch));
        let transit = if is_fair { TRANSIT } else { TRANSIT_IN_TROUBLE };
        let is_beyond = leg.duration > lasted + transit || leg.duration > transit && end > left + transit;
        if is_beyond
            && !is_fair
            && !self.has_stamp_of(left)
            && end <= self.weather.deadline(self.gateways, left)
        {
            self.world.count(Count::LegsEndedByALaterReport);
            return Ok(());
        }
        let what = if is_beyond {
            "is billed beyond its end"
        } else if self.it.speech.is_some() && latest < left {
            "outlasts its latest end"
        } else if self.it.speech.is_some() && is_fair && leg.duration + 2 * transit < lasted {
            "is billed for too little in fair weather"
        } else {
            return Ok(());
        };
        let CallRecord { direction, duration, evidence, release, .. } = leg;
        Err(format!(
            "its {direction:?} leg {what}: {duration:?} to {end:?} or {latest:?}, by {evidence:?} of {release:?}, \
             for {lasted:?} to {left:?}"
        ))
    }

    /// Whether the report of the hang-up at this time was the one that ended a leg. The gateways' clocks start in 2000.
    fn has_stamp_of(&self, left: Duration) -> bool {
        let clock = SystemTime::UNIX_EPOCH + ms(946_684_800_000) + left;
        let legs = self.it.record.iter().flat_map(|it| [&it.incoming, &it.outgoing]);
        legs.filter_map(|leg| leg.release_detected?.to_system_time()).any(|stamp| stamp <= clock + TRANSIT)
    }

    /// With true times, this covers the pulses that came after the other party's hang-up.
    fn has_a_true_refund(
        &self,
        leg: &CallRecord,
        metered: &Metered,
        left: Duration,
        is_fair: bool,
    ) -> Result<(), String> {
        let Some(after_end) = metered.after_end else { return Ok(()) };
        let end = in_epoch(leg.released_at);
        let after = |end| self.pulses.iter().filter(|time| **time > end).count() as u64;
        let late = after(end);
        self.world.add(Count::PulsesToRefund, after_end);
        self.world.add(Count::PulsesRefundedInDoubt, after_end.saturating_sub(late));
        let is_plain = is_fair && self.world.dialects[self.gateways[0]].0.is_empty();
        if after_end < after(end.max(left))
            || is_plain && (after_end > late + 1 || late == 0 && !metered.agrees())
        {
            return Err(format!("it gets {late} pulses after its end at {end:?}, and has {metered:?}"));
        }
        Ok(())
    }
}
