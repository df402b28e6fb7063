//! `[[hunt]]`: a number that rings one of several lines.

use std::time::Duration;

use mgc::Number;
use serde::Deserialize;

use super::names::Used;
use super::node::{Checked, Node};
use super::numbering::{NumberIndex, Numbers, Seat};
use super::values::{List, Seconds, Setting, Word, words};

#[derive(Deserialize)]
struct HuntKeys {
    number: String,
    lines: List,
    #[serde(default)]
    order: Word<Order>,
    ring_s: Option<Seconds<1, 655>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Listed,
    RoundRobin,
}

words! { Order { Listed "listed", RoundRobin "round-robin" } }

#[derive(Clone, Debug)]
pub(crate) struct Hunt {
    pub(crate) number: Number,
    /// At least one.
    pub(crate) lines: Vec<Seat>,
    pub(crate) order: Order,
    /// How long each line but the last is rung.
    pub(crate) ring: Option<Duration>,
}

impl Hunt {
    pub(super) fn read(table: &Node, used: &mut Used, numbers: &NumberIndex) -> Checked<Self> {
        let keys: HuntKeys = table.read()?;
        let number = Numbers::new(&keys.number, 1).map_err(|error| table.error("number", error))?.get(0);
        used.hunts.take(keys.number, &number, table, "number")?;
        if keys.lines.0.is_empty() {
            return Err(table.error("lines", "expected the number of at least one line"));
        }
        let find = |it: &String| {
            numbers.find(it).ok_or_else(|| table.error("lines", format_args!("no line has the number {it}")))
        };
        let lines = keys.lines.0.iter().map(find).collect::<Checked<_>>()?;
        Ok(Self { number, lines, order: keys.order.0, ring: keys.ring_s.get() })
    }
}
