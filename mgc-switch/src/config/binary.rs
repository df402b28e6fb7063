//! `binary_names`: a gateway's ids in the binary encoding.

use std::ops::RangeInclusive;

use mgc::ber::{Item, Layout, Names};
use mgc::message::Name;
use serde::Deserialize;

use super::node::{Checked, Node};
use super::values::{Entries, Within};

/// 0xffff stands for every package or item.
type Ids = Entries<String, Within<0, 0xfffe>>;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct BinaryNames {
    layout: Vec<Pattern>,
    packages: Ids,
    properties: Ids,
    events: Ids,
    signals: Ids,
    statistics: Ids,
    digit_maps: Ids,
}

#[derive(Deserialize)]
struct Pattern {
    pattern: String,
    prefix: Option<Within<0, { i64::MAX as u64 }>>,
    prefix_bits: Option<Within<0, 64>>,
    #[serde(default)]
    level_bits: Vec<Within<1, 64>>,
}

impl BinaryNames {
    pub(super) fn check(self, table: &Node) -> Checked<Names> {
        let mut layout = if self.layout.is_empty() { Layout::default() } else { Layout::new() };
        for (keys, table) in self.layout.into_iter().zip(table.tables("layout")?) {
            let bits = keys.prefix_bits.map_or(if keys.prefix.is_some() { 8 } else { 0 }, |it| it.0 as u8);
            let prefix = (keys.prefix.map_or(0, |it| it.0 as u64), bits);
            let levels: Vec<u8> = keys.level_bits.iter().map(|it| it.0 as u8).collect();
            layout =
                layout.pattern(&keys.pattern, prefix, &levels).map_err(|it| table.error("pattern", it))?;
        }
        let mut names = Names::default().layout(layout);
        let sorts: [(_, _, _, RangeInclusive<usize>, _); 6] = [
            ("packages", self.packages, Item::Package, 1..=1, "a package's name"),
            ("properties", self.properties, Item::Property, 2..=3, "package/property[/value]"),
            ("events", self.events, Item::Event, 2..=4, "package/event[/parameter[/value]]"),
            ("signals", self.signals, Item::Signal, 2..=4, "package/signal[/parameter[/value]]"),
            ("statistics", self.statistics, Item::Statistic, 2..=2, "package/statistic"),
            ("digit_maps", self.digit_maps, Item::DigitMap, 1..=1, "a digit map's name"),
        ];
        for (key, ids, sort, depths, expected) in sorts {
            for ((path, id), table) in ids.0.into_iter().zip(table.get(key).iter().cycle()) {
                let parts = || path.split('/');
                let has_names = parts().take(2).all(|part| part.parse::<Name>().is_ok());
                if !has_names || parts().any(str::is_empty) || !depths.contains(&parts().count()) {
                    return Err(table.error(&path, format_args!("expected {expected}")));
                }
                names = names.id(sort, &path, id.0 as u16);
            }
        }
        Ok(names)
    }
}
