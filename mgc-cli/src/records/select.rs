//! Which records are wanted.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::record::{Record, text};
use crate::failure::{Failure, Status};

/// A call must meet each option that is given, by any of its values.
#[derive(clap::Args)]
pub(super) struct Selection {
    /// Calls that started at this time or later: 2026-03-01, 2026-03-01T09:30 (both UTC), 2026-03-01T09:30+01:00
    #[arg(long, value_name = "TIME", value_parser = parse_time, visible_alias = "since")]
    from: Option<Timestamp>,
    /// Calls that started before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time, visible_alias = "until")]
    to: Option<Timestamp>,
    /// Calls from or to this number; 0555... is every number that starts so
    #[arg(long, value_name = "NUMBER", value_parser = Pattern::parse)]
    number: Vec<Pattern>,
    /// Calls from this number
    #[arg(long, value_name = "NUMBER", value_parser = Pattern::parse)]
    calling: Vec<Pattern>,
    /// Calls to this number, as it was dialled
    #[arg(long, value_name = "NUMBER", value_parser = Pattern::parse)]
    called: Vec<Pattern>,
    /// Calls with a leg in this group of trunks or lines
    #[arg(long, value_name = "NAME")]
    group: Vec<String>,
    /// Only calls that are charged
    #[arg(long)]
    charged: bool,
}

#[derive(Clone)]
struct Pattern {
    keys: String,
    is_prefix: bool,
}

impl Pattern {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let keys = text.trim().strip_suffix("...").unwrap_or(text.trim());
        if keys.is_empty() || !keys.chars().all(|it| it.is_ascii_hexdigit() || "*#+".contains(it)) {
            return Err(
                "expected a number as it is dialled, such as 05551234, or its start, such as 0555...",
            );
        }
        Ok(Self { keys: keys.to_ascii_uppercase(), is_prefix: keys.len() < text.trim().len() })
    }

    fn matches(&self, number: &str) -> bool {
        if self.is_prefix { number.starts_with(&self.keys) } else { number == self.keys }
    }
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    let text = text.trim();
    // A zone's name with no offset would be read and then ignored.
    let in_utc =
        || TimeZone::UTC.to_timestamp(text.parse::<DateTime>().ok().filter(|_| !text.contains('['))?).ok();
    text.parse()
        .ok()
        .or_else(in_utc)
        .ok_or("expected a time such as 2026-03-01, 2026-03-01T09:30 or 2026-03-01T09:30+01:00")
}

impl Selection {
    pub(super) fn check(&self) -> Result<(), Failure> {
        match self.from.zip(self.to).filter(|(from, to)| from >= to) {
            None => Ok(()),
            Some(_) => {
                let reason = "`--to` must be later than `--from`; for one day, give the next day as `--to`";
                Err(Failure::Other(Status::Misused, reason.into()))
            }
        }
    }

    pub(super) fn has(&self, record: &Record<'_>) -> bool {
        let (calling, called) = (text(&record.calling), text(&record.called));
        let meets = |patterns: &[Pattern], numbers: &[Option<&str>]| {
            patterns.is_empty()
                || numbers.iter().flatten().any(|number| patterns.iter().any(|it| it.matches(number)))
        };
        let mut groups = record.incoming.iter().chain(&record.outgoing).filter_map(|leg| text(&leg.group));
        self.from.is_none_or(|from| record.time >= from)
            && self.to.is_none_or(|to| record.time < to)
            && meets(&self.number, &[calling, called])
            && meets(&self.calling, &[calling])
            && meets(&self.called, &[called])
            && (self.group.is_empty()
                || groups.any(|name| self.group.iter().any(|it| it.eq_ignore_ascii_case(name))))
            && (record.charged || !self.charged)
    }
}
