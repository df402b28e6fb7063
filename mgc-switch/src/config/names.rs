//! Things that the file may give only once, and the names by which its tables refer to each other.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;
use std::net::{IpAddr, SocketAddr};

use mgc::message::{Mid, TerminationId};

use super::node::{Checked, Node, hint};
use crate::error::ConfigError;
use crate::source::is_control;

/// What the tables so far have used.
#[derive(Default)]
pub(super) struct Used {
    pub(super) gateways: Names,
    pub(super) trunks: Names,
    pub(super) prefixes: Taken<String>,
    mids: Taken<Mid>,
    addresses: Taken<(IpAddr, u16)>,
    terminations: Taken<(usize, TerminationId)>,
}

impl Used {
    pub(super) fn mid(&mut self, mid: &Mid, table: &Node, key: &str) -> Checked<()> {
        self.mids.take(mid.clone(), mid, table, key)
    }

    pub(super) fn address(&mut self, address: SocketAddr, table: &Node, key: &str) -> Checked<()> {
        self.addresses.take((address.ip().to_canonical(), address.port()), address, table, key)
    }

    /// Takes a group's terminations. Gives the index of their gateway, and their count.
    pub(super) fn terminations(
        &mut self,
        gateway: &str,
        range: &str,
        table: &Node,
    ) -> Checked<(usize, usize)> {
        const KEY: &str = "terminations";
        let index = self.gateways.find(gateway, "gateway", table, "gateway")?;
        let ids = TerminationId::expand(range).map_err(|error| table.error(KEY, error))?;
        let (line, name) = (table.line(KEY), &self.gateways.in_order[index]);
        for id in &ids {
            if let Some(earlier) = self.terminations.0.insert((index, id.clone()), line) {
                return Err(used_twice(format_args!("{id} of {name}"), earlier, table, KEY));
            }
        }
        Ok((index, ids.len()))
    }
}

pub(super) fn used_twice(shown: impl Display, line: usize, table: &Node, key: &str) -> ConfigError {
    table.error(key, format_args!("{shown} is already used on line {line}"))
}

/// Each thing, with the line that gave it.
pub(super) struct Taken<T>(HashMap<T, usize>);

impl<T> Default for Taken<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Eq + Hash> Taken<T> {
    pub(super) fn take(&mut self, thing: T, shown: impl Display, table: &Node, key: &str) -> Checked<()> {
        self.0.insert(thing, table.line(key)).map_or(Ok(()), |line| Err(used_twice(shown, line, table, key)))
    }
}

/// The names of one kind of table, which are compared without case.
#[derive(Default)]
pub(super) struct Names {
    in_order: Vec<String>,
    /// The index and the line of each.
    places: HashMap<String, (usize, usize)>,
}

impl Names {
    pub(super) fn add(&mut self, name: &str, table: &Node) -> Checked<()> {
        if name.is_empty() || name.contains(|c: char| c.is_whitespace() || is_control(c)) {
            return Err(table.error("name", "expected one word"));
        }
        let place = (self.in_order.len(), table.line("name"));
        self.in_order.push(name.into());
        let earlier = self.places.insert(name.to_ascii_lowercase(), place);
        earlier.map_or(Ok(()), |(_, line)| Err(used_twice(format_args!("{name:?}"), line, table, "name")))
    }

    /// The index of the `kind` of thing that a key names.
    pub(super) fn find(&self, name: &str, kind: &str, table: &Node, key: &str) -> Checked<usize> {
        self.places.get(&name.to_ascii_lowercase()).map(|(index, _)| *index).ok_or_else(|| {
            let hint = hint(name, self.in_order.iter().map(String::as_str));
            table.error(key, format_args!("no {kind} is named {name:?}; {hint}"))
        })
    }
}
