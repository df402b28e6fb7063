//! The keys of `[[lines]]` that a subscriber can have for itself.

use std::sync::Arc;
use std::time::Duration;

use jiff::tz::TimeZone;
use mgc::digit_map::DigitMap;
use mgc::display::Format;
use mgc::metering::Tariff;
use mgc::r2::DoubleAnswer;
use mgc::{Flash, LineConfig, Number, RingPattern};
use serde::Deserialize;

use super::barring::{Classes, Rights};
use super::node::{Checked, Node, keys};
use super::r2::DOUBLE_ANSWER;
use super::tariff::{Phase, Renewal, renewed, tariff};
use super::values::{List, Parsed, Seconds, Setting, Time, Within, Word, apply, words};

const FORWARD_AFTER: Duration = Duration::from_secs(20);

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct FeatureKeys {
    caller_id: Word<Option<Format>>,
    call_waiting: bool,
    flash: Word<Flash>,
    transfers: bool,
    howler_s: Option<Seconds<1, 655>>,
    hotline: Option<Parsed<Number>>,
    hotline_delay_s: Option<Seconds<0, 99>>,
    redial_after_ms: Option<Time>,
    ring_timeout_s: Option<Seconds<1, 655>>,
    tone_timeout_s: Option<Seconds<1, 655>>,
    report_every: Option<Within<1, 65_535>>,
    answer_supervision: bool,
    network_disconnect: bool,
    overlap: Option<Parsed<DigitMap>>,
    time_zone: Option<String>,
    metering_interval_ms: Option<Time>,
    tariff: Vec<Phase>,
    renew_ms: Option<Renewal>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct ServiceKeys {
    ring_pattern: Option<Within<1, 256>>,
    trunk_ring_pattern: Option<Within<1, 256>>,
    caller_name: Option<String>,
    withheld: bool,
    double_answer: bool,
    barred: List,
    forward_always: Option<Parsed<Number>>,
    forward_busy: Option<Parsed<Number>>,
    forward_no_answer: Option<Parsed<Number>>,
    forward_after_s: Option<Seconds<1, 655>>,
    stutter_dial_tone: bool,
    special_dial_tone: bool,
}

words! {
    Option<Format> { None "none", Some(Format::Mdmf) "mdmf", Some(Format::Sdmf) "sdmf", Some(Format::Etsi) "etsi" }
    Flash { Ignore "ignore", Hold "hold", Report "recall", ThreeWay "three-way" }
}

/// All the settings of a line. Lines that are alike share one.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) features: Arc<Features>,
    pub(crate) service: Service,
}

/// What the library does for a line.
#[derive(Debug)]
pub(crate) struct Features {
    keys: FeatureKeys,
    pub(super) tariff: Option<Tariff>,
    time_zone: TimeZone,
}

/// What the switch itself does for a line's calls.
#[derive(Debug)]
pub(crate) struct Service {
    /// For calls from lines, and from trunks.
    pub(crate) ring_patterns: [Option<RingPattern>; 2],
    pub(super) caller_name: Option<String>,
    pub(crate) is_withheld: bool,
    pub(crate) double_answer: Option<DoubleAnswer>,
    pub(crate) rights: Rights,
    /// By [`When`].
    forwards: [Option<Number>; 3],
    pub(crate) forward_after: Duration,
    pub(super) has_stutter_tone: bool,
    pub(super) has_special_tone: bool,
}

/// Which of a line's calls are forwarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum When {
    Always,
    Busy,
    NoAnswer,
}

impl When {
    pub(crate) const ALL: [Self; 3] = [Self::Always, Self::Busy, Self::NoAnswer];

    pub(crate) fn key(self) -> &'static str {
        ["forward_always", "forward_busy", "forward_no_answer"][self as usize]
    }
}

impl Features {
    pub(super) fn keys() -> &'static [&'static str] {
        keys::<FeatureKeys>()
    }

    pub(super) fn read(table: &Node) -> Checked<Self> {
        let mut keys: FeatureKeys = table.read_part()?;
        let interval = keys.metering_interval_ms.take().get().filter(|time| !time.is_zero());
        let periodic = interval.map(Tariff::every).transpose();
        let periodic = periodic.map_err(|error| table.error("metering_interval_ms", error))?;
        let tariff = tariff(std::mem::take(&mut keys.tariff), table)?;
        if periodic.is_some() && tariff.is_some() {
            return Err(table.error("tariff", "give either this or `metering_interval_ms`"));
        }
        if keys.transfers && !matches!(keys.flash.0, Flash::Hold | Flash::ThreeWay) {
            return Err(table.error("transfers", "it needs flash = \"hold\" or \"three-way\""));
        }
        let time_zone = keys.time_zone.as_deref().map(TimeZone::get).transpose();
        let time_zone =
            time_zone.map_err(|it| table.error("time_zone", it))?.unwrap_or_else(TimeZone::system);
        let tariff = renewed(tariff.or(periodic), keys.renew_ms.take(), table)?;
        Ok(Self { keys, tariff, time_zone })
    }

    pub(super) fn display_format(&self) -> Format {
        self.keys.caller_id.0.unwrap_or(Format::Mdmf)
    }

    /// But for the name and the numbers.
    pub(crate) fn settings(&self, dial_plan: DigitMap) -> Result<LineConfig, mgc::ConfigError> {
        let (keys, zone) = (self.keys.clone(), self.time_zone.clone());
        let offset =
            move |time| jiff::Timestamp::try_from(time).map_or(0, |time| zone.to_offset(time).seconds());
        let delay = keys.hotline_delay_s.get().unwrap_or_default();
        let mut it = LineConfig::new(dial_plan)?.utc_offset(offset).flash(keys.flash.0);
        it = apply(it, keys.howler_s.get(), LineConfig::howler).transfers(keys.transfers);
        it = it.call_waiting(keys.call_waiting).answer_supervision(keys.answer_supervision);
        it = apply(it, keys.overlap.get(), LineConfig::overlap).network_disconnect(keys.network_disconnect);
        it = apply(it, keys.caller_id.0, LineConfig::caller_id);
        it = apply(it, keys.hotline.get(), |it, number| it.hotline(number, delay));
        it = apply(it, keys.redial_after_ms.get(), LineConfig::redial_after);
        it = apply(it, keys.ring_timeout_s.get(), LineConfig::ring_timeout);
        it = apply(it, keys.tone_timeout_s.get(), LineConfig::tone_timeout);
        it = apply(it, keys.report_every.map(|count| count.0 as u16), LineConfig::report_every);
        Ok(apply(it, self.tariff.clone(), LineConfig::tariff))
    }
}

impl Service {
    pub(super) fn keys() -> &'static [&'static str] {
        keys::<ServiceKeys>()
    }

    pub(super) fn read(table: &Node, classes: &Classes) -> Checked<Self> {
        let keys: ServiceKeys = table.read_part()?;
        let (own, from_trunks) = (keys.ring_pattern.get(), keys.trunk_ring_pattern.get());
        Ok(Self {
            ring_patterns: [own, from_trunks.or(own)].map(|number| RingPattern::new(number? as u32)),
            caller_name: keys.caller_name,
            is_withheld: keys.withheld,
            double_answer: keys.double_answer.then(|| DoubleAnswer::new(DOUBLE_ANSWER, DOUBLE_ANSWER)),
            rights: classes.rights(keys.barred, true, table)?,
            forwards: [keys.forward_always, keys.forward_busy, keys.forward_no_answer].map(Setting::get),
            forward_after: keys.forward_after_s.get().unwrap_or(FORWARD_AFTER),
            has_stutter_tone: keys.stutter_dial_tone,
            has_special_tone: keys.special_dial_tone,
        })
    }

    pub(crate) fn forward(&self, when: When) -> Option<&Number> {
        self.forwards[when as usize].as_ref()
    }
}
