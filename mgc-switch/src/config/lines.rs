//! `[[lines]]`: a group of lines, their numbers and their features.

use std::collections::HashSet;

use jiff::tz::TimeZone;
use mgc::digit_map::DigitMap;
use mgc::display::{Block, Format, Message};
use mgc::message::TerminationId;
use mgc::metering::Tariff;
use mgc::r2::DoubleAnswer;
use mgc::{Flash, LineConfig, Number, RingPattern};
use serde::Deserialize;

use super::names::Used;
use super::node::{Checked, Node, keys};
use super::numbering::{NumberIndex, Numbers};
use super::r2::DOUBLE_ANSWER;
use super::tariff::{Phase, Renewal, renewed, tariff};
use super::values::{Parsed, Seconds, Setting, Time, Within, Word, apply, words};

/// What one display block has room for.
const MAX_TEXT_LENGTH: usize = 252;

#[derive(Deserialize)]
struct LinesKeys {
    gateway: String,
    terminations: String,
    first_number: String,
    time_zone: Option<String>,
    metering_interval_ms: Option<Time>,
    #[serde(default)]
    tariff: Vec<Phase>,
    renew_ms: Option<Renewal>,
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
    message_waiting: Option<Vec<String>>,
    display_text: Option<String>,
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

/// What the phones of a group are told whenever their gateway comes into service.
pub(crate) struct Displays {
    pub(crate) lines: Vec<TerminationId>,
    /// The places among those of the lines whose lamp is on. That of the others is off.
    pub(crate) lit: Option<HashSet<usize>>,
    pub(crate) text: Option<Block>,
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
        if let Some(stranger) =
            features.message_waiting.iter().flatten().find(|it| numbers.place(it).is_none())
        {
            return Err(table.error("message_waiting", format_args!("{stranger} is no number of this group")));
        }
        if features
            .display_text
            .as_ref()
            .is_some_and(|it| !(1..=MAX_TEXT_LENGTH).contains(&it.chars().count()))
        {
            return Err(
                table.error("display_text", format_args!("expected 1 to {MAX_TEXT_LENGTH} characters"))
            );
        }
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
            tariff: renewed(tariff.or(periodic), keys.renew_ms, table)?,
            time_zone: time_zone.map_err(|it| table.error("time_zone", it))?.unwrap_or_else(TimeZone::system),
            features,
        })
    }

    /// `None` if the group's phones are to be told nothing.
    pub(crate) fn displays(&self) -> Option<Displays> {
        let FeatureKeys { message_waiting, display_text, caller_id, .. } = &self.features;
        let places = |numbers: &Vec<String>| numbers.iter().filter_map(|it| self.numbers.place(it)).collect();
        let format = caller_id.0.unwrap_or(Format::Mdmf);
        (message_waiting.is_some() || display_text.is_some()).then(|| Displays {
            lines: TerminationId::expand(&self.terminations).into_iter().flatten().collect(),
            lit: message_waiting.as_ref().map(places),
            text: display_text.clone().map(|text| Message::Text(text).to_block(format)),
        })
    }

    pub(crate) fn settings(&self, dial_plan: DigitMap) -> Result<LineConfig, mgc::ConfigError> {
        let (keys, zone) = (self.features.clone(), self.time_zone.clone());
        let offset =
            move |time| jiff::Timestamp::try_from(time).map_or(0, |time| zone.to_offset(time).seconds());
        let delay = keys.hotline_delay_s.get().unwrap_or_default();
        let mut it = LineConfig::new(dial_plan)?.utc_offset(offset).flash(keys.flash.0);
        it = it.first_number(self.numbers.first().parse()?);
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
