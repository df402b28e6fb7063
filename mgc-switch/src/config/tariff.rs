//! `tariff`: a list of phases, for a group of lines or for a route.

use mgc::metering::Tariff;
use serde::Deserialize;

use super::node::{Checked, Node};
use super::values::{DAY, Milliseconds, Setting, Time, Within};

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Phase {
    after_ms: Option<Time>,
    interval_ms: Option<Time>,
    count: Option<Within<0, 65_535>>,
    period_ms: Option<Time>,
    burst: Option<Within<0, 65_535>>,
}

/// Each renewal takes two transactions, so it must not be too short.
pub(super) type Renewal = Milliseconds<1000, DAY>;

/// `renew_ms`
pub(super) fn renewed(
    tariff: Option<Tariff>,
    every: Option<Renewal>,
    table: &Node,
) -> Checked<Option<Tariff>> {
    match (tariff, every.get()) {
        (Some(tariff), Some(time)) => Ok(Some(tariff.renewed_every(time))),
        (None, Some(_)) => Err(table.error("renew_ms", "this table has no tariff to renew")),
        (tariff, None) => Ok(tariff),
    }
}

pub(super) fn tariff(phases: Vec<Phase>, table: &Node) -> Checked<Option<Tariff>> {
    let mut tariff: Option<Tariff> = None;
    for (keys, phase) in phases.into_iter().zip(table.tables("tariff")?) {
        let rate = match (keys.interval_ms.get(), keys.count.get(), keys.period_ms.get()) {
            (None, None, None) => Tariff::free(),
            (Some(interval), None, None) => {
                Tariff::every(interval).map_err(|it| phase.error("interval_ms", it))?
            }
            (None, Some(count), Some(period)) => {
                Tariff::spread(count as u16, period).map_err(|it| phase.error("period_ms", it))?
            }
            _ => {
                let rule = "a phase has `interval_ms`, or `count` and `period_ms`, or none of them";
                return Err(phase.error("tariff", rule));
            }
        };
        let next = rate.with_burst(keys.burst.map_or(0, |count| count.0 as u16));
        tariff = Some(match (tariff, keys.after_ms.get()) {
            (None, None) => next,
            (before, Some(after)) => before.unwrap_or_else(Tariff::free).then(after, next),
            (Some(_), None) => {
                return Err(phase.lacks("`after_ms`, its time from the start of the phase before"));
            }
        });
    }
    Ok(tariff)
}
