//! The file as a whole: the controller, the gateways and the routes.

use std::collections::HashMap;
use std::fmt::Display;
use std::hash::Hash;
use std::net::SocketAddr;

use mgc::Profile;
use mgc::limits::MAX_DIGITS;
use mgc::message::{Mid, Version};
use toml::de::DeTable;

use super::groups::Groups;
use super::lines::{LINES_KEYS, tariff};
use super::recovery::{RECOVERY_KEYS, Recovery};
use super::table::{Checked, Table};
use super::trunks::TRUNKS_KEYS;
use super::{Config, Controller, Gateway, Places, Route, Section, Trunks};
use crate::diagnostic::Diagnostic;
use crate::source::Source;

const TABLES: &[&str] = &["controller", "recovery", "gateway", "lines", "trunks", "route"];
const CONTROLLER_KEYS: &[&str] = &["listen", "mid", "standby", "hand_off_to", "monitor"];
const GATEWAY_KEYS: &[&str] = &[
    "name",
    "mid",
    "address",
    "transport",
    "encoding",
    "version",
    "empty_signals",
    "signal_lists",
    "trunk_digits",
    "mf_letters",
    "winks_by_itself",
    "stimulus_hook",
    "extended_digits",
    "item_names",
    "data_block_limit",
];
const ROUTE_KEYS: &[&str] = &["prefix", "length", "strip", "trunks", "tariff"];

pub(super) fn config(source: Source) -> Checked<Config> {
    let text = utf8(&source)?;
    let document = DeTable::parse(&text).map_err(|error| {
        Diagnostic::error(format_args!("invalid TOML: {}", error.message()))
            .at(&source, error.span().unwrap_or_default())
    })?;
    let root = Table::root(&source, document.get_ref(), TABLES)?;
    let mut places = Places::new();
    let mut note =
        |section, table: &Table| places.extend(table.places().map(|(key, span)| ((section, key), span)));
    let controller_table = root.table("controller", CONTROLLER_KEYS)?;
    note(Section::Controller, &controller_table);
    let mut list = |key, known, section: fn(usize) -> Section| -> Checked<_> {
        let tables = root.tables(key, known)?;
        tables.iter().enumerate().for_each(|(index, table)| note(section(index), table));
        Ok(tables)
    };

    let (controller, gateways) =
        parties(&controller_table, &list("gateway", GATEWAY_KEYS, Section::Gateway)?)?;
    if gateways.is_empty() {
        return Err(root.lacks("a [[gateway]]"));
    }
    let recovery = root.optional_table("recovery", RECOVERY_KEYS)?;
    let recovery = recovery.as_ref().map(Recovery::read).transpose()?.unwrap_or_default();
    if controller.hand_off_to.is_some() && !recovery.is_enabled {
        return Err(
            controller_table.error("hand_off_to", "calls cannot be handed off with recovery disabled")
        );
    }
    let mut groups = Groups::new(&gateways);
    let lines = list("lines", LINES_KEYS, Section::Lines)?
        .iter()
        .map(|it| groups.lines(it))
        .collect::<Checked<_>>()?;
    let trunks: Vec<Trunks> = list("trunks", TRUNKS_KEYS, Section::Trunks)?
        .iter()
        .map(|it| groups.trunks(it))
        .collect::<Checked<_>>()?;
    let mut prefixes = Taken::default();
    let routes = list("route", ROUTE_KEYS, Section::Route)?;
    let routes = routes.iter().map(|table| route(table, &trunks, &mut prefixes)).collect::<Checked<_>>()?;
    Ok(Config { controller, recovery, gateways, lines, trunks, routes, source, places })
}

/// The file as TOML must be. A code page does no harm in a comment, where its bytes become `?`.
fn utf8(source: &Source) -> Checked<String> {
    let mut text = String::with_capacity(source.bytes().len());
    for chunk in source.bytes().utf8_chunks() {
        text.push_str(chunk.valid());
        let line = &text[text.rfind('\n').map_or(0, |end| end + 1)..];
        let is_comment =
            |(hash, _): (usize, &str)| line[..hash].matches(['"', '\'']).count().is_multiple_of(2);
        if !chunk.invalid().is_empty() && !line.match_indices('#').any(is_comment) {
            let error = Diagnostic::error("this is not UTF-8; save the file as UTF-8");
            return Err(error.at(source, text.len()..text.len() + 1));
        }
        text.extend(chunk.invalid().iter().map(|_| '?'));
    }
    Ok(text)
}

/// Things that may be given once, each with the line that gave it.
pub(super) struct Taken<T>(HashMap<T, usize>);

impl<T> Default for Taken<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Eq + Hash> Taken<T> {
    pub(super) fn take(&mut self, thing: T, shown: impl Display, table: &Table, key: &str) -> Checked<()> {
        match self.0.insert(thing, table.line(key)) {
            Some(line) => Err(table.error(key, format_args!("{shown} is already used on line {line}"))),
            None => Ok(()),
        }
    }
}

impl Taken<String> {
    /// The table's `name`.
    pub(super) fn name(&mut self, table: &Table) -> Checked<String> {
        let name = table.text("name")?;
        if name.is_empty() || name.contains(|c: char| c.is_whitespace() || crate::output::is_control(c)) {
            return Err(table.error("name", "expected one word"));
        }
        self.take(name.to_ascii_lowercase(), format_args!("{name:?}"), table, "name")?;
        Ok(name.to_owned())
    }
}

fn socket_address(text: &str) -> Result<SocketAddr, &'static str> {
    text.parse()
        .map_err(|_| "expected an IP address and a port, such as \"192.0.2.1:2944\" or \"[::1]:2944\"")
}

fn parties(table: &Table, gateway_tables: &[Table]) -> Checked<(Controller, Vec<Gateway>)> {
    let (mut names, mut mids, mut addresses) = (Taken::default(), Taken::default(), Taken::default());
    let (listen, mid) = (table.parsed("listen", socket_address)?, table.parsed("mid", str::parse::<Mid>)?);
    mids.take(mid.clone(), &mid, table, "mid")?;
    let hand_off_to = table.optional_parsed("hand_off_to", str::parse::<Mid>)?;
    if let Some(other) = &hand_off_to {
        mids.take(other.clone(), other, table, "hand_off_to")?;
    }
    let (is_standby, monitor) = (table.flag("standby")?, table.optional_parsed("monitor", socket_address)?);
    addresses.take((listen.ip().to_canonical(), listen.port()), listen, table, "listen")?;
    let gateway = |table: &Table| {
        let (name, mid) = (names.name(table)?, table.parsed("mid", str::parse::<Mid>)?);
        mids.take(mid.clone(), &mid, table, "mid")?;
        let (key, address) = match (table.optional_text("address")?, mid.socket_address()) {
            (None, Some(address)) => ("mid", address),
            _ => ("address", table.parsed("address", socket_address)?),
        };
        if address.port() == 0 || address.ip().is_unspecified() {
            return Err(table.error(key, format_args!("no gateway can be reached at {address}")));
        }
        addresses.take((address.ip().to_canonical(), address.port()), address, table, key)?;
        Ok(Gateway {
            name,
            mid,
            address,
            transport: table.choice("transport")?,
            encoding: table.choice("encoding")?,
            profile: profile(table)?,
        })
    };
    Ok((
        Controller { listen, mid, is_standby, hand_off_to, monitor },
        gateway_tables.iter().map(gateway).collect::<Checked<_>>()?,
    ))
}

fn profile(table: &Table) -> Checked<Profile> {
    let mut profile = Profile::default();
    profile.version = table.number("version", 1..=3)?.map_or(profile.version, |number| Version(number as u8));
    profile.empty_signals = table.choice("empty_signals")?;
    profile.signal_lists = table.optional_flag("signal_lists")?.unwrap_or(profile.signal_lists);
    profile.trunk_digits = table.choice("trunk_digits")?;
    let letters = |text: &str| {
        let letters: Vec<char> = text.to_ascii_uppercase().chars().collect();
        let has_each = ('A'..='H').all(|letter| letters.contains(&letter));
        letters.try_into().ok().filter(|_| has_each).ok_or("expected A to H, in any order")
    };
    profile.mf_letters = table.optional_parsed("mf_letters", letters)?.unwrap_or(profile.mf_letters);
    profile.winks_by_itself = table.flag("winks_by_itself")?;
    (profile.stimulus_hook, profile.extended_digits) =
        (table.flag("stimulus_hook")?, table.flag("extended_digits")?);
    profile.data_block_limit =
        table.number("data_block_limit", 64..=128)?.unwrap_or(profile.data_block_limit);
    let rename = |names: &Table, key: &str| {
        Ok((key.parse().map_err(|error| names.error(key, error))?, names.parsed(key, str::parse)?))
    };
    profile.item_names = table.entries("item_names", rename)?.into_iter().collect();
    Ok(profile)
}

fn route(table: &Table, trunks: &[Trunks], prefixes: &mut Taken<String>) -> Checked<Route> {
    let prefix = table.text("prefix")?;
    if prefix.len() > MAX_DIGITS || !prefix.chars().all(|c| c.is_ascii_digit() || "*#".contains(c)) {
        return Err(table.error("prefix", format_args!("expected up to {MAX_DIGITS} digits, * and #")));
    }
    prefixes.take(prefix.to_owned(), format_args!("{prefix:?}"), table, "prefix")?;
    let (length, strip) =
        (table.number("length", 1..=MAX_DIGITS)?, table.number("strip", 0..=MAX_DIGITS)?.unwrap_or(0));
    if strip > prefix.len() {
        return Err(table.error("strip", format_args!("{strip} is more than the prefix {prefix:?} has")));
    }
    if length.is_some_and(|length| length < prefix.len()) {
        return Err(
            table.error("length", format_args!("it includes the prefix, so it is at least {}", prefix.len()))
        );
    }
    if length == Some(strip) {
        return Err(table.error("strip", "it leaves no digit of the number to send"));
    }
    let trunks = table.reference("trunks", "trunk group", trunks.iter().map(|group| group.name.as_str()))?;
    Ok(Route { prefix: prefix.to_owned(), length, strip, trunks, tariff: tariff(table)? })
}
