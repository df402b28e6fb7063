//! The features of a group of lines, and tariffs.

use std::time::Duration;

use jiff::tz::TimeZone;
use mgc::digit_map::DigitMap;
use mgc::display::Format;
use mgc::metering::Tariff;
use mgc::{Flash, LineConfig, Number};

use super::table::{Checked, Table};
use super::{CallerId, apply};

pub(super) const LINES_KEYS: &[&str] = &[
    "gateway",
    "terminations",
    "first_number",
    "caller_id",
    "time_zone",
    "call_waiting",
    "flash",
    "hotline",
    "hotline_delay_s",
    "redial_after_ms",
    "ring_timeout_s",
    "tone_timeout_s",
    "report_every",
    "answer_supervision",
    "metering_interval_ms",
    "tariff",
];
const PHASE_KEYS: &[&str] = &["after_ms", "interval_ms", "count", "period_ms", "burst"];

#[derive(Clone, Debug)]
pub(crate) struct Features {
    pub(crate) caller_id: CallerId,
    time_zone: TimeZone,
    pub(crate) call_waiting: bool,
    flash: Flash,
    hotline: Option<(Number, Duration)>,
    redial_after: Option<Duration>,
    ring_timeout: Option<Duration>,
    tone_timeout: Option<Duration>,
    report_every: Option<u16>,
    pub(crate) answer_supervision: bool,
    pub(crate) tariff: Option<Tariff>,
}

pub(super) fn features(table: &Table) -> Checked<Features> {
    let seconds =
        |key, range| Checked::Ok(table.number(key, range)?.map(|count| Duration::from_secs(count as u64)));
    let delay = seconds("hotline_delay_s", 0..=99)?.unwrap_or_default();
    let interval = table.milliseconds("metering_interval_ms")?.filter(|time| !time.is_zero());
    let periodic = interval
        .map(Tariff::every)
        .transpose()
        .map_err(|error| table.error("metering_interval_ms", error))?;
    let tariff = tariff(table)?;
    if periodic.is_some() && tariff.is_some() {
        return Err(table.error("tariff", "give either this or `metering_interval_ms`"));
    }
    Ok(Features {
        caller_id: table.choice("caller_id")?,
        time_zone: table.optional_parsed("time_zone", TimeZone::get)?.unwrap_or_else(TimeZone::system),
        call_waiting: table.flag("call_waiting")?,
        flash: table.choice("flash")?,
        hotline: table.optional_parsed("hotline", str::parse)?.map(|number| (number, delay)),
        redial_after: table.milliseconds("redial_after_ms")?,
        ring_timeout: seconds("ring_timeout_s", 1..=655)?,
        tone_timeout: seconds("tone_timeout_s", 1..=655)?,
        report_every: table.number("report_every", 1..=u16::MAX.into())?.map(|count| count as u16),
        answer_supervision: table.flag("answer_supervision")?,
        tariff: tariff.or(periodic),
    })
}

/// The table's `tariff`, a list of phases.
pub(super) fn tariff(table: &Table) -> Checked<Option<Tariff>> {
    let mut tariff: Option<Tariff> = None;
    for phase in table.tables("tariff", PHASE_KEYS)? {
        let count = |key| Checked::Ok(phase.number(key, 0..=u16::MAX.into())?.map(|count| count as u16));
        let rate =
            match (phase.milliseconds("interval_ms")?, count("count")?, phase.milliseconds("period_ms")?) {
                (None, None, None) => Tariff::free(),
                (Some(interval), None, None) => {
                    Tariff::every(interval).map_err(|error| phase.error("interval_ms", error))?
                }
                (None, Some(count), Some(period)) => {
                    Tariff::spread(count, period).map_err(|error| phase.error("period_ms", error))?
                }
                _ => {
                    return Err(phase.error(
                        "tariff",
                        "a phase has `interval_ms`, or `count` and `period_ms`, or none of them",
                    ));
                }
            };
        let next = rate.with_burst(count("burst")?.unwrap_or(0));
        tariff = Some(match (tariff, phase.milliseconds("after_ms")?) {
            (None, None) => next,
            (before, Some(after)) => before.unwrap_or_else(Tariff::free).then(after, next),
            (Some(_), None) => {
                return Err(phase.lacks("`after_ms`, its time from the start of the phase before"));
            }
        });
    }
    Ok(tariff)
}

impl Features {
    pub(crate) fn line_config(&self, dial_plan: DigitMap) -> Result<LineConfig, mgc::ConfigError> {
        let format = match self.caller_id {
            CallerId::None => None,
            CallerId::Mdmf => Some(Format::Mdmf),
            CallerId::Sdmf => Some(Format::Sdmf),
            CallerId::Etsi => Some(Format::Etsi),
        };
        let zone = self.time_zone.clone();
        let offset =
            move |time| jiff::Timestamp::try_from(time).map_or(0, |time| zone.to_offset(time).seconds());
        let mut it =
            LineConfig::new(dial_plan)?.utc_offset(offset).call_waiting(self.call_waiting).flash(self.flash);
        it = apply(it.answer_supervision(self.answer_supervision), format, LineConfig::caller_id);
        it = apply(it, self.hotline.clone(), |it, (number, delay)| it.hotline(number, delay));
        it = apply(it, self.redial_after, LineConfig::redial_after);
        it = apply(it, self.ring_timeout, LineConfig::ring_timeout);
        it = apply(it, self.tone_timeout, LineConfig::tone_timeout);
        it = apply(it, self.report_every, LineConfig::report_every);
        Ok(apply(it, self.tariff.clone(), LineConfig::tariff))
    }
}
