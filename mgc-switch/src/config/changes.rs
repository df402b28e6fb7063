//! What a running switch cannot change.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use super::file::{Config, Section};
use super::gateway::{Gateway, Transport};
use super::node::{Checked, Node};

const TABLES: [(&str, Section); 3] =
    [("controller", Section::Controller), ("recovery", Section::Recovery), ("records", Section::Records)];
const ADVICE: &str = "while the switch runs; restart it for that";

/// The values that take effect only at the start, by their place in [`TABLES`] and their key.
#[derive(Clone, Debug)]
pub(super) struct Fixed(BTreeMap<(usize, String), String>);

impl Fixed {
    pub(super) fn read(root: &Node) -> Self {
        let tables =
            TABLES.iter().enumerate().filter_map(|(index, (name, _))| Some((index, root.get(name)?)));
        let values = tables.flat_map(|(index, table)| {
            table.written_entries().into_iter().map(move |(key, value)| ((index, key), value))
        });
        Self(values.filter(|((_, key), _)| key != "hand_off_to").collect())
    }
}

/// What a switch has bound itself to at its start.
#[derive(Debug)]
pub(crate) struct Started {
    fixed: Fixed,
    gateways: Vec<Gateway>,
}

impl Started {
    pub(crate) fn new(config: &Config) -> Self {
        Self { fixed: config.fixed.clone(), gateways: config.gateways.clone() }
    }

    pub(crate) fn admit(&self, config: &Config) -> Checked<()> {
        let (old, new) = (&self.fixed.0, &config.fixed.0);
        if let Some((table, key)) = new.keys().chain(old.keys()).find(|key| old.get(key) != new.get(key)) {
            return Err(config.error(TABLES[*table].1, key, format_args!("it cannot be changed {ADVICE}")));
        }
        for (index, gateway) in config.gateways.iter().enumerate() {
            let alike = || self.gateways.iter().filter(|it| it.transport == gateway.transport);
            let is_known =
                |address: SocketAddr| alike().flat_map(Gateway::addresses).any(|it| it.ip() == address.ip());
            let (key, what) = match gateway.transport {
                transport if alike().next().is_none() => {
                    ("transport", format!("the first gateway on {transport}"))
                }
                Transport::Tcp if !gateway.addresses().all(is_known) => {
                    ("address", "a new host on tcp".into())
                }
                _ => continue,
            };
            return Err(config.error(
                Section::Gateway(index),
                key,
                format_args!("{what} cannot be added {ADVICE}"),
            ));
        }
        Ok(())
    }
}
