//! Things that the file may give only once, and the names by which its tables refer to each other.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;
use std::net::{IpAddr, SocketAddr};

use mgc::message::{Mid, TerminationId};

use super::barring::Classes;
use super::node::{Checked, Node, hint};
use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::source::is_control;

/// In the whole file.
pub(super) const MAX_TERMINATIONS: usize = 4_000_000;

/// What the tables so far have used, and the warnings about them.
#[derive(Default)]
pub(super) struct Used {
    pub(super) gateways: Names,
    pub(super) trunks: Names,
    pub(super) prefixes: Taken<String>,
    pub(super) hunts: Taken<String>,
    pub(super) classes: Classes,
    pub(super) warnings: Vec<Diagnostic>,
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

    /// Takes the terminations that a key names on the gateway with this index.
    pub(super) fn terminations(
        &mut self,
        gateway: usize,
        range: &str,
        table: &Node,
        key: &str,
    ) -> Checked<Vec<TerminationId>> {
        let meant = meant_range(range).filter(|_| key == "terminations");
        let ids = TerminationId::expand(range).map_err(|error| table.error(key, error))?;
        if self.terminations.0.len() + ids.len() > MAX_TERMINATIONS {
            let message = format!("with these the switch has more than {MAX_TERMINATIONS} terminations");
            return Err(table.error(key, message));
        }
        if let Some(meant) = meant {
            let message = format!("{range} is one termination; for a range, write {meant}");
            self.warnings.push(table.error(key, message).0.into_warning());
        }
        let (line, name) = (table.line(key), &self.gateways.in_order[gateway]);
        for id in &ids {
            if let Some(earlier) = self.terminations.0.insert((gateway, id.clone()), line) {
                return Err(used_twice(format_args!("{id} of {name}"), earlier, table, key));
            }
        }
        Ok(ids)
    }
}

/// `aln/{1..24}` for `aln/1-24` or `aln/1..24`, which are valid ids.
fn meant_range(id: &str) -> Option<String> {
    let (start, last) = id.rsplit_once("..").or(id.rsplit_once('-')).filter(|_| !id.contains('{'))?;
    let (stem, first) = start.split_at(start.trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let last = last.strip_prefix(stem).unwrap_or(last);
    (first.parse::<u32>().ok()? < last.parse().ok()?).then(|| format!("{stem}{{{first}..{last}}}"))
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
