//! Tests a configuration without a socket, and tells where numbers would go.

use std::fmt;
use std::sync::Arc;

use mgc::digit_map::Match;
use mgc::{Cause, Number};

use crate::config::{Config, Order, Rights, When};
use crate::error::ConfigError;
use crate::exchange::Exchange;
use crate::routing::{Destination, Path, Routing};

/// A configuration with which a switch would start, if its addresses are free. It displays as a summary.
#[derive(Debug)]
pub struct Check(Arc<Routing>);

/// Who dials.
#[derive(Debug)]
pub struct Caller(Rights);

impl Check {
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        Exchange::rehearse(config).map(Self)
    }

    /// The line with this number, or the trunk group with this name. With `None`, a caller to whom nothing is barred.
    pub fn caller(&self, name: Option<&str>) -> Option<Caller> {
        let Some(name) = name else { return Some(Caller(Rights::ALL)) };
        let line = self.0.config.numbers.find(name).map(|line| &self.0.service(line).rights);
        let trunks =
            || self.0.config.trunks.iter().find(|it| it.name.eq_ignore_ascii_case(name)).map(|it| &it.rights);
        line.or_else(trunks).cloned().map(Caller)
    }

    /// Where a call would go, or why it would be refused.
    pub fn dial(&self, caller: &Caller, number: &Number) -> Result<String, String> {
        let judged = self.0.dial_plan.as_ref().map(|plan| plan.evaluate(number.as_str()));
        let path = self.0.resolve(&caller.0, number, true).and_then(|path| match judged {
            Some(Match::Partial) => Err(Cause::INVALID_NUMBER_FORMAT),
            _ => Ok(path),
        });
        let path = path.map_err(|cause| {
            let reason = match cause {
                Cause::CALL_REJECTED => "barred",
                Cause::INVALID_NUMBER_FORMAT => "the wrong length for its route",
                Cause::NO_ROUTE => "forwarded in a loop, or too often",
                _ => "no line, hunt group or route has it",
            };
            format!("{reason}; cause {cause}")
        })?;
        Ok(self.describe(&path, number))
    }

    fn describe(&self, path: &Path, dialled: &Number) -> String {
        let (routing, config) = (&self.0, &self.0.config);
        let mut parts: Vec<_> = path.forwards.iter().map(|(_, to)| format!("forwarded to {to}")).collect();
        match path.destination {
            Destination::Line(line) => {
                let lines = &config.lines[line.group];
                parts.push(format!(
                    "line {}:{}",
                    config.gateways[lines.gateway].name,
                    lines.ids()[line.place]
                ));
                for (when, words) in [(When::Busy, "if busy"), (When::NoAnswer, "with no answer")] {
                    parts.extend(routing.service(line).forward(when).map(|to| format!("{words}, to {to}")));
                }
            }
            Destination::Hunt(index) => {
                let hunt = &config.hunts[index];
                let lines: Vec<_> = hunt.lines.iter().map(|line| routing.number(*line).to_string()).collect();
                let order = if hunt.order == Order::RoundRobin { ", round-robin" } else { "" };
                parts.push(format!("hunt group of {}{order}", lines.join(", ")));
            }
            Destination::Route(index) => {
                let route = &config.routes[index];
                let sent = route.sent(path.forwards.last().map_or(dialled, |(_, to)| to)).unwrap_or_default();
                let groups: Vec<_> = route.trunks.iter().map(|it| config.trunks[*it].name.as_str()).collect();
                let kind = if route.is_emergency { "emergency route" } else { "route" };
                parts.push(format!(
                    "{kind} {:?}, sent as {sent} on {}",
                    route.prefix,
                    groups.join(", then ")
                ));
            }
        }
        parts.join("; ")
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Config { gateways, lines, trunks, routes, hunts, .. } = &self.0.config;
        let counts = [
            (gateways.len(), "gateway"),
            (lines.iter().map(|it| it.count()).sum(), "line"),
            (trunks.len(), "trunk group"),
            (routes.len(), "route"),
            (hunts.len(), "hunt group"),
        ];
        let parts =
            counts.map(|(count, what)| format!("{count} {what}{}", if count == 1 { "" } else { "s" }));
        f.write_str(&parts.join(", "))
    }
}
