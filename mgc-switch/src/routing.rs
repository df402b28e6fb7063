//! When a number is complete, and where it goes. Numbers and prefixes are found by their hashes.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering};

use mgc::digit_map::{DialPlan, DigitMap};
use mgc::limits::MAX_DIGITS;
use mgc::{Cause, Number};

use crate::config::{Config, Order, Rights, Route, Seat, Section, Service, When};
use crate::error::ConfigError;

/// How often one call can be forwarded.
const MAX_FORWARDS: usize = 5;

/// A configuration, with the tables that follow from it.
#[derive(Debug)]
pub(crate) struct Routing {
    pub(crate) config: Config,
    /// Accepts just the numbers that [`find`](Self::find) has a use for. `None` if there are none.
    pub(crate) dial_plan: Option<DigitMap>,
    /// Differs if the dial plan does.
    pub(crate) plan_hash: u64,
    /// By prefix.
    routes: HashMap<String, usize>,
    longest_prefix: usize,
    /// By number, with the count of its calls.
    hunts: HashMap<String, (usize, AtomicUsize)>,
    /// The beginnings of prefixes and of hunt groups' numbers, short of the whole.
    forks: HashSet<String>,
}

/// Indexes are into the lists of the configuration.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Destination {
    Line(Seat),
    Hunt(usize),
    Route(usize),
}

/// Where a call goes, and how it has come there.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) destination: Destination,
    /// Each line that has forwarded it, and the number to which.
    pub(crate) forwards: Vec<(Seat, Number)>,
}

impl Routing {
    pub(crate) fn new(config: Config) -> Result<Self, ConfigError> {
        let (prefixes, hunts) =
            (config.routes.iter().map(|it| &it.prefix), config.hunts.iter().map(|it| it.number.as_str()));
        let keys = prefixes.clone().map(String::as_str).chain(hunts.clone());
        let (dial_plan, plan_hash) = dial_plan(&config)?;
        let routing = Self {
            dial_plan,
            plan_hash,
            forks: keys.flat_map(|key| (0..key.len()).map(|end| key[..end].into())).collect(),
            longest_prefix: prefixes.clone().map(String::len).max().unwrap_or(0),
            routes: prefixes.cloned().zip(0..).collect(),
            hunts: hunts.zip(0..).map(|(number, index)| (number.into(), (index, 0.into()))).collect(),
            config,
        };
        routing.check_emergency_routes()?;
        routing.check_forwards()?;
        Ok(routing)
    }

    fn check_emergency_routes(&self) -> Result<(), ConfigError> {
        let is_hidden =
            |it: &Route| it.is_emergency && !matches!(self.find(&it.prefix), Some(Destination::Route(_)));
        self.config.routes.iter().position(is_hidden).map_or(Ok(()), |index| {
            let message = "a line or a hunt group has this emergency number, and would get its calls";
            Err(self.config.error(Section::Route(index), "prefix", message))
        })
    }

    fn check_forwards(&self) -> Result<(), ConfigError> {
        for lines in &self.config.lines {
            for (place, when) in (0..lines.count()).flat_map(|place| When::ALL.map(|when| (place, when))) {
                let service = &lines.plan(place).service;
                let Some(to) = service.forward(when) else { continue };
                if let Err(cause) = self.admit(&service.rights, to, true) {
                    let fault =
                        if cause == Cause::CALL_REJECTED { "is barred to it" } else { "cannot be dialled" };
                    let message = format!("the line {} forwards to {to}, which {fault}", lines.number(place));
                    return Err(self.config.error(Section::Lines(lines.table), when.key(), message));
                }
            }
        }
        Ok(())
    }

    pub(crate) fn service(&self, line: Seat) -> &Service {
        &self.config.lines[line.group].plan(line.place).service
    }

    pub(crate) fn number(&self, line: Seat) -> Number {
        self.config.lines[line.group].number(line.place)
    }

    /// The hunt group or the line that has the number, or else the route with the longest matching prefix.
    pub(crate) fn find(&self, number: &str) -> Option<Destination> {
        let mut lengths = (0..=number.len().min(self.longest_prefix)).rev();
        let route =
            || lengths.find_map(|length| Some(Destination::Route(*self.routes.get(number.get(..length)?)?)));
        let hunt = self.hunts.get(number).map(|(index, _)| Destination::Hunt(*index));
        hunt.or_else(|| self.config.numbers.find(number).map(Destination::Line)).or_else(route)
    }

    pub(crate) fn route(&self, number: &Number) -> Option<&Route> {
        let Destination::Route(index) = self.find(number.as_str())? else { return None };
        Some(&self.config.routes[index])
    }

    /// Whether every number that starts with these digits takes one route, and a digit is there to be sent.
    pub(crate) fn is_settled(&self, digits: &Number) -> bool {
        self.route(digits).is_some_and(|route| digits.len() > route.strip)
            && !self.forks.contains(digits.as_str())
            && !self.config.numbers.has_longer(digits.as_str())
    }

    fn admit(&self, rights: &Rights, called: &Number, is_complete: bool) -> Result<Destination, Cause> {
        let destination = self.find(called.as_str()).ok_or(Cause::UNALLOCATED_NUMBER)?;
        let Destination::Route(index) = destination else { return Ok(destination) };
        let route = &self.config.routes[index];
        if is_complete && route.length.is_some_and(|length| called.len() != length) {
            return Err(Cause::INVALID_NUMBER_FORMAT);
        }
        rights.allow(route).then_some(destination).ok_or(Cause::CALL_REJECTED)
    }

    /// Where a caller with these rights gets with a number.
    pub(crate) fn resolve(&self, rights: &Rights, called: &Number, is_complete: bool) -> Result<Path, Cause> {
        let path = Path { destination: self.admit(rights, called, is_complete)?, forwards: Vec::new() };
        self.forward(&path, When::Always).unwrap_or(Ok(path))
    }

    /// Where a call goes on to. `None` unless it is at a line that forwards in this case.
    pub(crate) fn forward(&self, path: &Path, when: When) -> Option<Result<Path, Cause>> {
        let Destination::Line(line) = path.destination else { return None };
        let service = self.service(line);
        let to = service.forward(when)?;
        Some(self.admit(&service.rights, to, true).and_then(|destination| {
            let forwards = [&path.forwards[..], &[(line, to.clone())]].concat();
            let is_loop =
                matches!(destination, Destination::Line(next) if forwards.iter().any(|it| it.0 == next));
            if is_loop || forwards.len() > MAX_FORWARDS {
                return Err(Cause::NO_ROUTE);
            }
            let path = Path { destination, forwards };
            self.forward(&path, When::Always).unwrap_or(Ok(path))
        }))
    }

    /// The place in a hunt group of the line that its next call tries first.
    pub(crate) fn take_turn(&self, hunt: usize) -> usize {
        let hunt = &self.config.hunts[hunt];
        let calls = self.hunts.get(hunt.number.as_str()).filter(|_| hunt.order == Order::RoundRobin);
        calls.map_or(0, |(_, calls)| calls.fetch_add(1, Ordering::Relaxed) % hunt.lines.len())
    }
}

fn dial_plan(config: &Config) -> Result<(Option<DigitMap>, u64), ConfigError> {
    let (mut plan, mut hasher) = (DialPlan::new(), DefaultHasher::new());
    let lines = config.lines.iter().flat_map(|lines| (0..lines.count()).map(|place| lines.number(place)));
    for number in lines.chain(config.hunts.iter().map(|hunt| hunt.number.clone())) {
        number.hash(&mut hasher);
        plan.number(number.as_str())
            .map_err(|error| config.error(Section::Lines(0), "first_number", error))?;
    }
    for (index, route) in config.routes.iter().enumerate() {
        let lengths = route.length.map_or(route.strip + 1..=MAX_DIGITS, |length| length..=length);
        (&route.prefix, &lengths).hash(&mut hasher);
        plan.route(&route.prefix, lengths)
            .map_err(|error| config.error(Section::Route(index), "prefix", error))?;
    }
    Ok((plan.try_into().ok(), hasher.finish()))
}

#[cfg(test)]
mod tests {
    use mgc::digit_map::Match;

    use super::*;

    /// Each route has a trunk group of its own.
    fn config(lines: &[&str], routes: &[(&str, Option<usize>)]) -> Config {
        let mut file = "controller = { listen = '127.0.0.1:1', mid = '<c>' }\n\
                        gateway = [{ name = 'g', mid = '[127.0.0.1]:2' }]\n"
            .to_owned();
        for (index, number) in lines.iter().enumerate() {
            file +=
                &format!("[[lines]]\ngateway = 'g'\nterminations = 'a/{index}'\nfirst_number = '{number}'\n");
        }
        for (index, (prefix, length)) in routes.iter().enumerate() {
            file += &format!("[[trunks]]\nname = 't{index}'\ngateway = 'g'\nterminations = 't/{index}'\n");
            file += &format!("[[route]]\nprefix = '{prefix}'\ntrunks = 't{index}'\n");
            file.extend(length.map(|length| format!("length = {length}\n")));
        }
        Config::parse("s.toml", file).unwrap()
    }

    #[test]
    fn a_north_american_table_is_routed_and_completed_by_its_longest_prefix() {
        let routes = [
            ("9", Some(8)),
            ("911", Some(3)),
            ("91", Some(12)),
            ("91900", Some(12)),
            ("9011", None),
            ("0", Some(1)),
            ("*6", Some(3)),
        ];
        let config = config(&["2001", "9555", "0123"], &routes);
        let (routing, plan) = (Routing::new(config.clone()).unwrap(), dial_plan(&config).unwrap().0.unwrap());
        for (number, destination, completion) in [
            ("911", "route 911", Match::Unambiguous),
            ("95561234", "route 9", Match::Unambiguous),
            ("91212555", "route 91", Match::Partial),
            ("912125551234", "route 91", Match::Unambiguous),
            ("919005551234", "route 91900", Match::Unambiguous),
            ("901144207946", "route 9011", Match::Full),
            ("*69", "route *6", Match::Unambiguous),
            ("2001", "lines 0", Match::Unambiguous),
            // A line comes before a route, and the route keeps its longer numbers.
            ("9555", "lines 1", Match::Full),
            ("95551234", "route 9", Match::Unambiguous),
            ("0", "route 0", Match::Full),
            ("0123", "lines 2", Match::Unambiguous),
        ] {
            let found = match routing.find(number).unwrap() {
                Destination::Line(line) => format!("lines {}", line.group),
                Destination::Hunt(_) => unreachable!(),
                Destination::Route(route) => format!("route {}", config.routes[route].prefix),
            };
            assert_eq!((found.as_str(), plan.evaluate(number)), (destination, completion), "{number}");
        }
        assert!(routing.find("2002").is_none());
    }

    #[test]
    fn the_plan_accepts_exactly_the_numbers_that_are_routed() {
        let lines = ["1", "12", "123", "2101", "33"];
        let routes =
            [("", Some(3)), ("12", Some(4)), ("2", None), ("21", Some(2)), ("213", Some(5)), ("33", Some(4))];
        let config = config(&lines, &routes);
        let (routing, plan) = (Routing::new(config.clone()).unwrap(), dial_plan(&config).unwrap().0.unwrap());
        for number in (1..=5)
            .flat_map(|width| (0..10_usize.pow(width)).map(move |it| format!("{it:00$}", width as usize)))
        {
            let route =
                routes.iter().filter(|it| number.starts_with(it.0)).max_by_key(|it| it.0.len()).unwrap();
            let is_line = lines.contains(&number.as_str());
            let is_valid = is_line || route.1.is_none_or(|length| length == number.len());
            assert_eq!(
                matches!(plan.evaluate(&number), Match::Full | Match::Unambiguous),
                is_valid,
                "{number}"
            );
            match routing.find(&number).unwrap() {
                Destination::Line(line) => assert_eq!(lines[line.group], number),
                Destination::Hunt(_) => unreachable!(),
                Destination::Route(found) => {
                    assert!(!is_line && config.routes[found].prefix == route.0, "{number}")
                }
            }
        }
    }
}
