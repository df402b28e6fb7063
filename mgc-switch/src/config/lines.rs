//! `[[lines]]`: a group of lines, their numbers and their features.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::tz::TimeZone;
use mgc::digit_map::DigitMap;
use mgc::display::Format;
use mgc::metering::Tariff;
use mgc::r2::DoubleAnswer;
use mgc::{Flash, LineConfig, Number, RingPattern};
use serde::Deserialize;

use super::names::{Used, used_twice};
use super::node::{Checked, Node, keys};
use super::r2::DOUBLE_ANSWER;
use super::tariff::{Phase, tariff};
use super::values::{Parsed, Seconds, Setting, Time, Within, Word, apply, words};

const MAX_NUMBER_LENGTH: usize = 32;

#[derive(Deserialize)]
struct LinesKeys {
    gateway: String,
    terminations: String,
    first_number: String,
    time_zone: Option<String>,
    metering_interval_ms: Option<Time>,
    #[serde(default)]
    tariff: Vec<Phase>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct FeatureKeys {
    caller_id: Word<Option<Format>>,
    call_waiting: bool,
    flash: Word<Flash>,
    hotline: Option<Parsed<Number>>,
    hotline_delay_s: Option<Seconds<0, 99>>,
    redial_after_ms: Option<Time>,
    ring_timeout_s: Option<Seconds<1, 655>>,
    tone_timeout_s: Option<Seconds<1, 655>>,
    report_every: Option<Within<1, 65_535>>,
    answer_supervision: bool,
    network_disconnect: bool,
    overlap: Option<Parsed<DigitMap>>,
    ring_pattern: Option<Within<1, 256>>,
    trunk_ring_pattern: Option<Within<1, 256>>,
    caller_name: Option<String>,
    withheld: bool,
    double_answer: bool,
}

words! {
    Option<Format> { None "none", Some(Format::Mdmf) "mdmf", Some(Format::Sdmf) "sdmf", Some(Format::Etsi) "etsi" }
    Flash { Ignore "ignore", Hold "hold", Report "recall" }
}

#[derive(Debug)]
pub struct Lines {
    /// An index into the configuration's gateways.
    pub gateway: usize,
    /// As written: `aln/{1..8}`.
    pub terminations: String,
    pub(crate) numbers: Numbers,
    pub(super) tariff: Option<Tariff>,
    pub(crate) service: Service,
    time_zone: TimeZone,
    features: FeatureKeys,
}

/// What the switch itself does for the calls of a group of lines.
#[derive(Clone, Debug)]
pub(crate) struct Service {
    /// For calls from lines, and from trunks.
    pub(crate) ring_patterns: [Option<RingPattern>; 2],
    pub(crate) caller_name: Option<String>,
    pub(crate) is_withheld: bool,
    pub(crate) double_answer: Option<DoubleAnswer>,
}

impl Lines {
    pub(super) fn read(table: &Node, used: &mut Used, index: &mut NumberIndex) -> Checked<Self> {
        table.allow(&[keys::<LinesKeys>(), keys::<FeatureKeys>()])?;
        let keys: LinesKeys = table.read_part()?;
        let (gateway, count) = used.terminations(&keys.gateway, &keys.terminations, table)?;
        let numbers =
            Numbers::new(&keys.first_number, count).map_err(|it| table.error("first_number", it))?;
        index.add(&numbers, table)?;

        let interval = keys.metering_interval_ms.get().filter(|time| !time.is_zero());
        let periodic = interval.map(Tariff::every).transpose();
        let periodic = periodic.map_err(|error| table.error("metering_interval_ms", error))?;
        let tariff = tariff(keys.tariff, table)?;
        if periodic.is_some() && tariff.is_some() {
            return Err(table.error("tariff", "give either this or `metering_interval_ms`"));
        }
        let time_zone = keys.time_zone.as_deref().map(TimeZone::get).transpose();
        let features: FeatureKeys = table.read_part()?;
        let (own, from_trunks) =
            (features.ring_pattern.clone().get(), features.trunk_ring_pattern.clone().get());
        Ok(Self {
            service: Service {
                ring_patterns: [own, from_trunks.or(own)].map(|number| RingPattern::new(number? as u32)),
                caller_name: features.caller_name.clone(),
                is_withheld: features.withheld,
                double_answer: features
                    .double_answer
                    .then(|| DoubleAnswer::new(DOUBLE_ANSWER, DOUBLE_ANSWER)),
            },
            gateway,
            terminations: keys.terminations,
            numbers,
            tariff: tariff.or(periodic),
            time_zone: time_zone.map_err(|it| table.error("time_zone", it))?.unwrap_or_else(TimeZone::system),
            features,
        })
    }

    pub(crate) fn settings(&self, dial_plan: DigitMap) -> Result<LineConfig, mgc::ConfigError> {
        let (keys, zone) = (self.features.clone(), self.time_zone.clone());
        let offset =
            move |time| jiff::Timestamp::try_from(time).map_or(0, |time| zone.to_offset(time).seconds());
        let delay = keys.hotline_delay_s.get().unwrap_or_default();
        let mut it = LineConfig::new(dial_plan)?.utc_offset(offset).flash(keys.flash.0);
        it = it.first_number(self.numbers.text(self.numbers.values.start).parse()?);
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

/// Consecutive numbers with the same count of digits.
#[derive(Debug)]
pub(crate) struct Numbers {
    width: usize,
    values: Range<u128>,
}

impl Numbers {
    fn new(first: &str, count: usize) -> Result<Self, String> {
        let start = value(first).ok_or_else(|| format!("expected 1 to {MAX_NUMBER_LENGTH} digits"))?;
        let (width, end) = (first.len(), start + count as u128);
        if end > 10u128.pow(width as u32) {
            return Err(format!("{count} lines from {first} end at {}, which has more digits", end - 1));
        }
        Ok(Self { width, values: start..end })
    }

    fn text(&self, value: u128) -> String {
        format!("{value:0width$}", width = self.width)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = String> {
        self.values.clone().map(|value| self.text(value))
    }
}

fn value(number: &str) -> Option<u128> {
    let is_number = number.len() <= MAX_NUMBER_LENGTH && number.bytes().all(|byte| byte.is_ascii_digit());
    number.parse().ok().filter(|_| is_number)
}

/// The group of lines that has each number. Groups are kept by the width and the value of their last number.
#[derive(Clone, Debug, Default)]
pub(crate) struct NumberIndex(BTreeMap<(usize, u128), Group>);

#[derive(Clone, Debug)]
struct Group {
    first: u128,
    /// Among the configuration's lines.
    index: usize,
    /// In the file.
    line: usize,
}

impl NumberIndex {
    fn add(&mut self, numbers: &Numbers, table: &Node) -> Checked<()> {
        const KEY: &str = "first_number";
        let (width, first, last) = (numbers.width, numbers.values.start, numbers.values.end - 1);
        if let Some(other) = self.overlapping(width, first, last) {
            let shown = format!("the number {}", numbers.text(first.max(other.first)));
            return Err(used_twice(shown, other.line, table, KEY));
        }
        self.0.insert((width, last), Group { first, index: self.0.len(), line: table.line(KEY) });
        Ok(())
    }

    fn overlapping(&self, width: usize, first: u128, last: u128) -> Option<&Group> {
        let (_, next) = self.0.range((width, first)..(width + 1, 0)).next()?;
        (next.first <= last).then_some(next)
    }

    /// Whether a longer number than this starts with it.
    pub(crate) fn has_longer(&self, start: &str) -> bool {
        let Some(value) = value(start) else { return false };
        (start.len() + 1..=MAX_NUMBER_LENGTH).any(|width| {
            let count = 10u128.pow((width - start.len()) as u32);
            self.overlapping(width, value * count, (value + 1) * count - 1).is_some()
        })
    }

    pub(crate) fn find(&self, number: &str) -> Option<usize> {
        let value = value(number)?;
        self.overlapping(number.len(), value, value).map(|group| group.index)
    }
}
