//! Where a number goes. A look-up does not take longer as the tables grow.

use std::collections::HashMap;

use crate::config::{Config, NumberIndex, Route};

#[derive(Debug)]
pub(crate) struct Routing {
    lines: NumberIndex,
    /// By prefix.
    routes: HashMap<String, Route>,
    longest_prefix: usize,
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
}
