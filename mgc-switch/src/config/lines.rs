//! `[[lines]]`: a group of lines, and their numbers.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use mgc::Number;
use mgc::display::{Block, Message};
use mgc::message::TerminationId;
use mgc::services::Tone;
use serde::Deserialize;

use super::features::{Features, Plan, Service, When};
use super::names::Used;
use super::node::{Checked, Node, keys};
use super::numbering::{NumberIndex, Numbers};
use super::ranges::ranges;
use super::subscribers::{self, Subscriber};
use crate::source::Source;

/// What one display block has room for.
const MAX_TEXT_LENGTH: usize = 252;

#[derive(Deserialize)]
struct LinesKeys {
    gateway: String,
    terminations: Option<String>,
    first_number: Option<String>,
    subscribers: Option<String>,
    message_waiting: Option<Vec<String>>,
    display_text: Option<String>,
}

/// One range of lines. A table with `subscribers` gives as many as its terminations need.
#[derive(Clone, Debug)]
pub struct Lines {
    /// An index into the configuration's gateways.
    pub gateway: usize,
    /// A range: `aln/{1..8}`.
    pub terminations: String,
    /// Which `[[lines]]` of the file it is from.
    pub(crate) table: usize,
    /// That of the table.
    pub(crate) plan: Arc<Plan>,
    members: Members,
    /// The numbers whose lamp is on. That of the others is off.
    lit: Option<Arc<HashSet<Number>>>,
    text: Option<Arc<Block>>,
}

#[derive(Clone, Debug)]
enum Members {
    Consecutive(Numbers),
    /// In the order of the range.
    Listed(Arc<[Subscriber]>),
}

/// What a phone is told whenever its gateway comes into service.
#[derive(Debug, PartialEq)]
pub(crate) struct Display {
    pub(crate) lamp: Option<bool>,
    pub(crate) text: Option<Arc<Block>>,
}

impl Lines {
    /// Adds the ranges of one table to `all`. A file of subscribers is looked for in `directory`.
    pub(super) fn read(
        table: &Node,
        directory: &Path,
        used: &mut Used,
        index: &mut NumberIndex,
        all: &mut Vec<Self>,
    ) -> Checked<()> {
        table.allow(&[keys::<LinesKeys>(), Features::keys(), Service::keys()])?;
        let keys: LinesKeys = table.read_part()?;
        let (features, service) = (Features::read(table)?.into(), Service::read(table, &used.classes)?);
        let (plan, first) = (Arc::new(Plan { features, service }), all.len());
        let gateway = used.gateways.find(&keys.gateway, "gateway", table, "gateway")?;
        let mut groups = Vec::new();
        match (keys.subscribers, keys.terminations, keys.first_number) {
            (None, None, _) => return Err(table.lacks("`terminations`")),
            (None, _, None) => return Err(table.lacks("`first_number`")),
            (None, Some(range), Some(first_number)) => {
                const KEY: &str = "first_number";
                let count = used.terminations(gateway, &range, table, "terminations")?.len();
                let numbers = Numbers::new(&first_number, count).map_err(|it| table.error(KEY, it))?;
                index.add(&numbers, first, table)?;
                groups.push((range, Members::Consecutive(numbers)));
            }
            (Some(file), None, None) => {
                const KEY: &str = "subscribers";
                // A name is never `-`, which would be stdin.
                let path = directory.join(if file == "-" { "./-" } else { &file });
                let source = Source::read(&path).map_err(|error| table.error(KEY, error))?;
                let mut lines = subscribers::read(&source, table, &plan, &used.classes, &mut used.warnings)?;
                for range in ranges(lines.keys()) {
                    let ids = used.terminations(gateway, &range, table, KEY)?;
                    let listed: Arc<[_]> = ids.iter().filter_map(|id| lines.remove(id)).collect();
                    index.add_listed(listed.iter().map(|it| &it.number), first + groups.len(), table)?;
                    groups.push((range, Members::Listed(listed)));
                }
            }
            _ => {
                return Err(
                    table.error("subscribers", "give either this, or `terminations` and `first_number`")
                );
            }
        }

        let own = |text: &String| {
            let number =
                text.parse().ok().filter(|_| index.find(text).is_some_and(|seat| seat.group >= first));
            number.ok_or_else(|| {
                table.error("message_waiting", format_args!("{text} is no number of this group"))
            })
        };
        let lit =
            keys.message_waiting.map(|numbers| numbers.iter().map(own).collect::<Checked<_>>().map(Arc::new));
        let lit = lit.transpose()?;
        if keys.display_text.as_ref().is_some_and(|it| !(1..=MAX_TEXT_LENGTH).contains(&it.chars().count())) {
            return Err(
                table.error("display_text", format_args!("expected 1 to {MAX_TEXT_LENGTH} characters"))
            );
        }
        let text =
            keys.display_text.map(|it| Arc::new(Message::Text(it).to_block(plan.features.display_format())));
        let table = all.last().map_or(0, |before| before.table + 1);
        all.extend(groups.into_iter().map(|(terminations, members)| Self {
            gateway,
            terminations,
            table,
            plan: plan.clone(),
            members,
            lit: lit.clone(),
            text: text.clone(),
        }));
        Ok(())
    }

    pub(crate) fn ids(&self) -> Vec<TerminationId> {
        TerminationId::expand(&self.terminations).unwrap_or_default()
    }

    pub(crate) fn count(&self) -> usize {
        match &self.members {
            Members::Consecutive(numbers) => numbers.count(),
            Members::Listed(lines) => lines.len(),
        }
    }

    /// Whether its numbers count up from the first.
    pub(crate) fn is_consecutive(&self) -> bool {
        matches!(self.members, Members::Consecutive(_))
    }

    pub(crate) fn number(&self, place: usize) -> Number {
        match &self.members {
            Members::Consecutive(numbers) => numbers.get(place),
            Members::Listed(lines) => lines[place].number.clone(),
        }
    }

    fn subscriber(&self, place: usize) -> Option<&Subscriber> {
        match &self.members {
            Members::Consecutive(_) => None,
            Members::Listed(lines) => lines.get(place),
        }
    }

    pub(crate) fn plan(&self, place: usize) -> &Plan {
        self.subscriber(place).map_or(&self.plan, |it| &it.plan)
    }

    pub(crate) fn caller_name(&self, place: usize) -> Option<&str> {
        let own = self.subscriber(place).and_then(|it| it.name.as_deref());
        own.or(self.plan(place).service.caller_name.as_deref())
    }

    fn lamp(&self, place: usize) -> Option<bool> {
        self.lit.as_ref().map(|lit| lit.contains(&self.number(place)))
    }

    /// `None` if the phone is to be told nothing.
    pub(crate) fn display(&self, place: usize) -> Option<Display> {
        let (lamp, text) = (self.lamp(place), self.text.clone());
        (lamp.is_some() || text.is_some()).then_some(Display { lamp, text })
    }

    /// `None` for plain dial tone.
    pub(crate) fn dial_tone(&self, place: usize) -> Option<Tone> {
        let service = &self.plan(place).service;
        let is_special = service.has_special_tone && service.forward(When::Always).is_some();
        let stutters = service.has_stutter_tone && self.lamp(place) == Some(true);
        stutters.then_some(Tone::StutterDial).or(is_special.then_some(Tone::SpecialDial))
    }
}
