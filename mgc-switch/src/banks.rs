//! The lines that are attached, which follow the configuration line by line.
//!
//! The library attaches a range as a whole, and must drain it to give it up. So a range stays attached while any of its
//! lines is in the configuration, and lines that are added become a range of their own.

use std::collections::{HashMap, HashSet};
use std::iter::zip;
use std::sync::Arc;

use mgc::message::TerminationId;
use mgc::services::Tone;
use mgc::{Error, Gateway, LineConfig, Lines, Number};
use tokio::sync::Mutex;
use tokio::task::AbortHandle;

use crate::config::{self, Features, Seat, Section, ranges};
use crate::displays::{Displays, keep_up};
use crate::exchange::Change;
use crate::routing::Routing;

/// A longer range is cut short in its name, which every record has.
const MAX_NAME_LENGTH: usize = 80;

#[derive(Debug, Default)]
pub(crate) struct Banks {
    banks: Vec<Bank>,
    /// For each seat, its index among those.
    homes: Vec<Vec<Option<u32>>>,
}

/// One attached range.
#[derive(Debug)]
pub(crate) struct Bank {
    pub(crate) lines: Lines,
    pub(crate) name: String,
    range: String,
    /// For each of its lines; `None` for one that the configuration no longer has.
    seats: Vec<Option<Seat>>,
    /// It was attached under an earlier configuration.
    is_kept: bool,
    told: Arc<Mutex<Told>>,
}

/// What has been set on single lines, so that only changes are sent.
#[derive(Debug, Default)]
struct Told {
    vacant: HashSet<TerminationId>,
    tones: HashMap<TerminationId, Tone>,
    displays: Option<(Displays, AbortHandle)>,
}

fn expand(range: &str) -> Vec<TerminationId> {
    TerminationId::expand(range).unwrap_or_default()
}

impl Banks {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Bank> {
        self.banks.iter()
    }

    /// `None` while the line waits to be attached.
    pub(crate) fn home(&self, line: Seat) -> Option<&Lines> {
        self.homes[line.group][line.place].map(|bank| &self.banks[bank as usize].lines)
    }

    fn push(&mut self, bank: Bank) {
        for seat in bank.seats.iter().flatten() {
            self.homes[seat.group][seat.place] = Some(self.banks.len() as u32);
        }
        self.banks.push(bank);
    }

    /// The banks for another configuration, whose gateways these are.
    pub(crate) fn succeed(
        &self,
        routing: &Routing,
        gateways: &[Option<Gateway>],
        changes: &mut Vec<Change>,
    ) -> Self {
        let config = &routing.config;
        let mut next =
            Self { banks: Vec::new(), homes: config.lines.iter().map(|it| vec![None; it.count()]).collect() };
        // The seat of each line, and `None` for each circuit.
        let mut uses = HashMap::new();
        if !self.banks.is_empty() {
            for (group, lines) in config.lines.iter().enumerate() {
                uses.extend(
                    zip(lines.ids(), 0..)
                        .map(|(id, place)| ((lines.gateway, id), Some(Seat { group, place }))),
                );
            }
            for trunks in &config.trunks {
                uses.extend(expand(&trunks.terminations).into_iter().map(|id| ((trunks.gateway, id), None)));
            }
        }
        let uses_of = |gateway, range: &str| -> Vec<_> {
            expand(range).into_iter().map(|id| uses.get(&(gateway, id)).copied()).collect()
        };
        for bank in &self.banks {
            // The lines of a gateway that leaves go with it.
            let Some(gateway) = gateways.iter().position(|it| it.as_ref() == Some(bank.lines.gateway()))
            else {
                continue;
            };
            let uses = uses_of(gateway, &bank.range);
            if uses.contains(&Some(None)) || uses.iter().all(Option::is_none) {
                changes.push(Change::RemoveLines(bank.lines.clone()));
                continue;
            }
            let Bank { lines, name, range, told, .. } = bank;
            let (seats, told) = (uses.into_iter().map(Option::flatten).collect(), told.clone());
            next.push(Bank {
                lines: lines.clone(),
                name: name.clone(),
                range: range.clone(),
                seats,
                is_kept: true,
                told,
            });
        }
        for (group, lines) in config.lines.iter().enumerate() {
            let Some(gateway) = &gateways[lines.gateway] else { continue };
            let homes = &next.homes[group];
            let missing = if self.banks.is_empty() || homes.iter().all(Option::is_none) {
                vec![(
                    lines.terminations.clone(),
                    (0..lines.count()).map(|place| Some(Seat { group, place })).collect(),
                )]
            } else {
                let ids = lines.ids();
                let seats =
                    |range: &str| uses_of(lines.gateway, range).into_iter().map(Option::flatten).collect();
                let homeless = zip(&ids, homes).filter(|(_, home)| home.is_none()).map(|(id, _)| id);
                ranges(homeless).into_iter().map(|range| (range.clone(), seats(&range))).collect()
            };
            for (range, seats) in missing {
                match Bank::attach(routing, gateway, range, seats) {
                    Ok(bank) => {
                        changes.push(Change::AddLines(bank.lines.clone()));
                        next.push(bank);
                    }
                    Err(error) => {
                        changes.push(Change::Refused(config.refusal(
                            Section::Lines(lines.table),
                            "terminations",
                            &error,
                        )));
                    }
                }
            }
        }
        next
    }
}

fn settings(routing: &Routing, features: &Features) -> Result<LineConfig, mgc::ConfigError> {
    // Where there is a line, its number is in the plan.
    routing.dial_plan.clone().map_or_else(|| LineConfig::new("x"), |plan| features.settings(plan))
}

/// The group that gives a bank its settings, which are those of all its lines but the exceptions.
fn leader<'a>(routing: &'a Routing, seats: &[Option<Seat>]) -> &'a config::Lines {
    &routing.config.lines[seats.iter().flatten().next().map_or(0, |seat| seat.group)]
}

fn group_settings(
    routing: &Routing,
    name: &str,
    seats: &[Option<Seat>],
) -> Result<LineConfig, mgc::ConfigError> {
    let leader = leader(routing, seats);
    let settings = settings(routing, &leader.plan.features)?.name(name);
    let counts_up =
        |pair: &[Option<Seat>]| matches!(pair, [Some(a), Some(b)] if *b == Seat { place: a.place + 1, ..*a });
    Ok(match seats.first() {
        Some(&Some(first)) if leader.is_consecutive() && seats.windows(2).all(counts_up) => {
            settings.first_number(routing.number(first))
        }
        _ => settings
            .numbers(seats.iter().map(|seat| seat.map_or_else(Number::default, |it| routing.number(it)))),
    })
}

impl Bank {
    fn attach(
        routing: &Routing,
        gateway: &Gateway,
        range: String,
        seats: Vec<Option<Seat>>,
    ) -> Result<Self, mgc::ConfigError> {
        let is_listed = !leader(routing, &seats).is_consecutive();
        let name = range
            .get(..MAX_NAME_LENGTH)
            .filter(|_| is_listed)
            .map_or(range.clone(), |start| format!("{start}..."));
        let lines = Lines::attach(gateway, &range, group_settings(routing, &name, &seats)?)?;
        Ok(Self { lines, name, range, seats, is_kept: false, told: Arc::default() })
    }

    /// The places of the lines that the configuration no longer has.
    pub(crate) fn vacancies(&self) -> HashSet<usize> {
        zip(&self.seats, 0..).filter(|(seat, _)| seat.is_none()).map(|(_, place)| place).collect()
    }

    /// Gives each line the settings of its seat, and blocks those that have none.
    pub(crate) async fn configure(&self, routing: &Routing) -> Result<(), Error> {
        let (ids, common) = (expand(&self.range), &leader(routing, &self.seats).plan.features);
        let (mut vacant, mut tones, mut displays) = (HashSet::new(), HashMap::new(), Vec::new());
        let mut exceptions = HashMap::new();
        for (id, seat) in zip(&ids, &self.seats) {
            let Some(Seat { group, place }) = *seat else {
                vacant.insert(id.clone());
                continue;
            };
            let group = &routing.config.lines[group];
            let features = &group.plan(place).features;
            if !Arc::ptr_eq(features, common) {
                exceptions.entry(Arc::as_ptr(features).addr()).or_insert((features, Vec::new())).1.push(id);
            }
            tones.extend(group.dial_tone(place).map(|tone| (id.clone(), tone)));
            displays.extend(group.display(place).map(|display| (id.clone(), display)));
        }

        if self.is_kept {
            self.lines.configure("*", group_settings(routing, &self.name, &self.seats)?).await?;
        }
        for (features, ids) in exceptions.into_values() {
            for range in ranges(ids) {
                self.lines.configure(&range, settings(routing, features)?).await?;
            }
        }
        let mut told = self.told.lock().await;
        for range in ranges(vacant.difference(&told.vacant)) {
            self.lines.block(&range).await?;
        }
        for range in ranges(told.vacant.difference(&vacant)) {
            self.lines.unblock(&range).await?;
        }
        for id in tones.keys().chain(told.tones.keys()).filter(|id| tones.get(*id) != told.tones.get(*id)) {
            self.lines.set_dial_tone(id, tones.get(id).copied().unwrap_or(Tone::Dial)).await?;
        }
        (told.vacant, told.tones) = (vacant, tones);
        if told.displays.as_ref().map_or(&[][..], |(before, _)| before) != displays {
            told.displays.iter().for_each(|(_, task)| task.abort());
            let displays = Displays::from(displays);
            let task = tokio::spawn(keep_up(self.lines.clone(), displays.clone()));
            told.displays = Some((displays, task.abort_handle()));
        }
        Ok(())
    }
}
