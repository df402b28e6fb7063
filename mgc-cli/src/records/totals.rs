//! Sums over the records that are selected.

use std::collections::BTreeMap;
use std::io::{self, Write};

use clap::ValueEnum;
use mgc_switch::report::json_line;
use serde_json::{Map, Value};

use super::record::{Record, text};
use super::table::Table;

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Key {
    /// The caller's number
    Calling,
    /// The group of the outgoing leg
    Group,
    /// The day on which the call started, in UTC
    Day,
}

const SUMS: [&str; 6] = ["calls", "answered", "charged", "charged_ms", "pulses", "pulses_after_end"];

pub(super) struct Totals {
    by: Option<Key>,
    sums: BTreeMap<Option<String>, [u64; SUMS.len()]>,
}

impl Totals {
    pub(super) fn new(by: Option<Key>) -> Self {
        Self { by, sums: by.is_none().then(Default::default).into_iter().collect() }
    }

    pub(super) fn add(&mut self, record: &Record<'_>) {
        let key = self.by.and_then(|by| match by {
            Key::Calling => text(&record.calling).map(Into::into),
            Key::Group => text(&record.outgoing.as_ref()?.group).map(Into::into),
            Key::Day => Some(record.time.strftime("%Y-%m-%d").to_string()),
        });
        let parts = [
            1,
            record.answered.into(),
            record.charged.into(),
            if record.charged { record.duration_ms } else { 0 },
            record.pulses.and_then(|it| it.sent()).unwrap_or(0),
            record.pulses.and_then(|it| it.after_end).unwrap_or(0),
        ];
        let sums = self.sums.entry(key).or_default();
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum = sum.saturating_add(part));
    }

    fn heading(&self) -> Option<&'static str> {
        self.by.map(|by| match by {
            Key::Calling => "calling",
            Key::Group => "group",
            Key::Day => "day",
        })
    }

    pub(super) fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        self.sums.iter().try_for_each(|(key, sums)| {
            let key = self.heading().map(|heading| (heading.into(), Value::from(key.clone())));
            let sums = SUMS.iter().zip(sums).map(|(name, sum)| (name.to_string(), Value::from(*sum)));
            out.write_all(json_line(&key.into_iter().chain(sums).collect::<Map<_, _>>().into()).as_bytes())
        })
    }

    pub(super) fn write_csv(&self, table: &mut Table<impl Write>) -> io::Result<()> {
        table.headings(self.heading().into_iter().chain(SUMS))?;
        self.sums.iter().try_for_each(|(key, sums)| {
            match self.by {
                Some(Key::Day) => table.value(key.as_ref())?,
                Some(_) => table.text(key.as_deref())?,
                None => {}
            }
            sums.iter().try_for_each(|sum| table.value(Some(sum)))?;
            table.end_row()
        })
    }
}
