//! The keys of a `call` line that the command uses.

use std::borrow::Cow;

use jiff::Timestamp;
use mgc_switch::report::FORMAT;
use serde::Deserialize;
use serde::de::IgnoredAny;

/// Text that is copied only if it has an escape.
#[derive(Deserialize)]
pub(super) struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

pub(super) fn text<'a>(value: &'a Option<Text<'_>>) -> Option<&'a str> {
    value.as_ref().map(|it| &*it.0)
}

/// The first versions of the switch printed no `format`, and none of the keys that have a default here.
#[derive(Deserialize)]
pub(super) struct Record<'a> {
    #[serde(borrow)]
    event: Cow<'a, str>,
    format: Option<u32>,
    #[serde(borrow)]
    pub(super) id: Cow<'a, str>,
    #[serde(borrow)]
    pub(super) calling: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) called: Option<Text<'a>>,
    #[serde(default)]
    pub(super) adopted: bool,
    #[serde(default)]
    pub(super) rebuilt: bool,
    pub(super) answered: bool,
    pub(super) charged: bool,
    pub(super) duration_ms: u64,
    #[serde(borrow)]
    pub(super) evidence: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) latest_end: Option<Text<'a>>,
    pub(super) pulses: Option<Pulses>,
    pub(super) cause: Option<u8>,
    #[serde(borrow)]
    pub(super) incoming: Option<Leg<'a>>,
    #[serde(borrow)]
    pub(super) outgoing: Option<Leg<'a>>,
    /// The time that it is selected by.
    #[serde(skip)]
    pub(super) time: Timestamp,
}

#[derive(Clone, Copy, Deserialize)]
pub(super) struct Pulses {
    counted: Option<u64>,
    at_least: Option<u64>,
    pub(super) after_end: Option<u64>,
}

impl Pulses {
    /// Those that are known to have been sent.
    pub(super) fn sent(self) -> Option<u64> {
        self.counted.or(self.at_least)
    }
}

#[derive(Deserialize)]
pub(super) struct Leg<'a> {
    #[serde(borrow)]
    pub(super) gateway: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) group: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) termination: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) started_at: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) answered_at: Option<Text<'a>>,
    #[serde(borrow)]
    pub(super) released_at: Option<Text<'a>>,
}

/// What any line of the switch has.
#[derive(Deserialize)]
struct Head {
    event: String,
    format: Option<u32>,
    /// Only a record has it, whatever has become of its `event`.
    duration_ms: Option<IgnoredAny>,
}

impl<'a> Record<'a> {
    /// `None` for the other lines that the switch prints.
    pub(super) fn parse(line: &'a str) -> Result<Option<Self>, String> {
        if !line.starts_with('{') {
            return Err("expected a JSON object on one line".into());
        }
        let later = |format| format!("the record has format {format}, and this version reads up to {FORMAT}");
        let mut record = match serde_json::from_str::<Self>(line) {
            Ok(Self { event, .. }) if event != "call" => {
                return Err(format!("the line is a call's record, but its `event` is {event:?}"));
            }
            Ok(Self { format: Some(format), .. }) if format > FORMAT => return Err(later(format)),
            Ok(record) => record,
            Err(error) => {
                return match serde_json::from_str(line) {
                    Ok(Head { event, duration_ms: None, .. }) if event != "call" => Ok(None),
                    Ok(Head { format: Some(format), .. }) if format > FORMAT => Err(later(format)),
                    _ if error.is_eof() => Err("the line ends in the middle of a record".into()),
                    _ => Err(error.to_string().replace(" at line 1 column ", " at column ")),
                };
            }
        };
        let time = record.first_leg().and_then(|leg| text(&leg.started_at)).or(text(&record.latest_end));
        let time = time.ok_or("the record has neither `started_at` nor `latest_end`")?;
        record.time = time
            .parse()
            .map_err(|_| format!("expected a time such as 2026-03-01T09:30:00Z, found {time:?}"))?;
        Ok(Some(record))
    }

    /// The caller's, if there is one.
    pub(super) fn first_leg(&self) -> Option<&Leg<'a>> {
        self.incoming.as_ref().or(self.outgoing.as_ref())
    }
}
