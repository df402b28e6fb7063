//! When a number is complete, and where it goes. A look-up does not take longer as the tables grow.

use std::collections::{HashMap, HashSet};

use mgc::digit_map::{DialPlan, DigitMap};
use mgc::limits::MAX_DIGITS;

use crate::config::{Config, NumberIndex, Route, Section};
use crate::error::ConfigError;

#[derive(Debug)]
pub(crate) struct Routing {
    lines: NumberIndex,
    /// By prefix.
    routes: HashMap<String, Route>,
    longest_prefix: usize,
    /// The beginnings of prefixes, short of the whole.
    forks: HashSet<String>,
}

#[derive(Debug)]
pub(crate) enum Destination<'a> {
    /// An index into [`Config::lines`].
    Lines(usize),
    Route(&'a Route),
}

impl Routing {
    pub(crate) fn new(config: &Config) -> Self {
        Self {
            lines: config.numbers.clone(),
            forks: config
                .routes
                .iter()
                .flat_map(|it| (0..it.prefix.len()).map(|end| it.prefix[..end].into()))
                .collect(),
            routes: config.routes.iter().map(|route| (route.prefix.clone(), route.clone())).collect(),
            longest_prefix: config.routes.iter().map(|route| route.prefix.len()).max().unwrap_or(0),
        }
    }

    /// The line that has the number, or else the route with the longest matching prefix.
    pub(crate) fn find(&self, number: &str) -> Option<Destination<'_>> {
        let mut lengths = (0..=number.len().min(self.longest_prefix)).rev();
        let route =
            || lengths.find_map(|length| self.routes.get(number.get(..length)?)).map(Destination::Route);
        self.lines.find(number).map(Destination::Lines).or_else(route)
    }

    /// The route of every number that starts with these digits, if no further digit can change that.
    pub(crate) fn find_early(&self, digits: &str) -> Option<&Route> {
        let Destination::Route(route) = self.find(digits)? else { return None };
        let is_settled = !self.forks.contains(digits) && !self.lines.has_longer(digits);
        (is_settled && digits.len() > route.strip).then_some(route)
    }
}

/// Accepts just the numbers that [`Routing::find`] has a use for. `None` if there are no lines and no routes.
pub(crate) fn dial_plan(config: &Config) -> Result<Option<DigitMap>, ConfigError> {
    let mut plan = DialPlan::new();
    for (index, lines) in config.lines.iter().enumerate() {
        let added = lines.numbers.iter().try_for_each(|number| plan.number(&number).map(drop));
        added.map_err(|error| config.error(Section::Lines(index), "first_number", error))?;
    }
    for (index, route) in config.routes.iter().enumerate() {
        let lengths = route.length.map_or(route.strip + 1..=MAX_DIGITS, |length| length..=length);
        plan.route(&route.prefix, lengths)
            .map_err(|error| config.error(Section::Route(index), "prefix", error))?;
    }
    Ok(plan.try_into().ok())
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
        let (routing, plan) = (Routing::new(&config), dial_plan(&config).unwrap().unwrap());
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
                Destination::Lines(group) => format!("lines {group}"),
                Destination::Route(route) => format!("route {}", route.prefix),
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
        let (routing, plan) = (Routing::new(&config), dial_plan(&config).unwrap().unwrap());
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
                Destination::Lines(group) => assert_eq!(lines[group], number),
                Destination::Route(found) => assert!(!is_line && found.prefix == route.0, "{number}"),
            }
        }
    }
}
