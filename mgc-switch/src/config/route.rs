//! `[[route]]`.

use mgc::Number;
use mgc::limits::MAX_DIGITS;
use mgc::metering::Tariff;
use serde::Deserialize;

use super::names::Used;
use super::node::{Checked, Node};
use super::tariff::{Phase, Renewal, renewed, tariff};
use super::values::{List, Setting, Within};

#[derive(Deserialize)]
struct RouteKeys {
    prefix: String,
    length: Option<Within<1, { MAX_DIGITS as u64 }>>,
    strip: Option<Within<0, { MAX_DIGITS as u64 }>>,
    #[serde(default)]
    insert: String,
    trunks: List,
    class: Option<String>,
    #[serde(default)]
    emergency: bool,
    #[serde(default)]
    tariff: Vec<Phase>,
    renew_ms: Option<Renewal>,
}

#[derive(Clone, Debug)]
pub struct Route {
    /// Digits, `*` and `#`. The empty prefix matches every number.
    pub prefix: String,
    /// Of the whole number, the prefix included.
    pub(crate) length: Option<usize>,
    /// How many leading digits are not sent; at most those of the prefix.
    pub(crate) strip: usize,
    /// Sent before the rest.
    insert: Number,
    /// Indexes into the configuration's trunks, in the order in which they are tried; at least one.
    pub(crate) trunks: Vec<usize>,
    /// In lower case.
    pub(super) class: Option<String>,
    pub(crate) is_emergency: bool,
    /// In place of that of the caller's line.
    pub(crate) tariff: Option<Tariff>,
}

impl Route {
    pub(super) fn read(table: &Node, used: &mut Used) -> Checked<Self> {
        let keys: RouteKeys = table.read()?;
        let (prefix, length, strip) = (keys.prefix, keys.length.get(), keys.strip.get().unwrap_or(0));
        if prefix.len() > MAX_DIGITS || !prefix.chars().all(|c| c.is_ascii_digit() || "*#".contains(c)) {
            return Err(table.error("prefix", format_args!("expected up to {MAX_DIGITS} digits, * and #")));
        }
        used.prefixes.take(prefix.clone(), format_args!("{prefix:?}"), table, "prefix")?;
        if strip > prefix.len() {
            return Err(table.error("strip", format_args!("{strip} is more than the prefix {prefix:?} has")));
        }
        if length.is_some_and(|length| length < prefix.len()) {
            let least = prefix.len();
            return Err(
                table.error("length", format_args!("it includes the prefix, so it is at least {least}"))
            );
        }
        if length == Some(strip) && keys.insert.is_empty() {
            return Err(table.error("strip", "it leaves no digit of the number to send"));
        }
        let insert = if keys.insert.is_empty() { Ok(Number::default()) } else { keys.insert.parse() };
        let insert = insert.ok().filter(|it| it.as_str() == keys.insert && !it.is_international());
        let insert = insert.ok_or_else(|| table.error("insert", "expected digits, * and #"))?;
        if keys.trunks.0.is_empty() {
            return Err(table.error("trunks", "expected at least one trunk group"));
        }
        if keys.emergency && prefix.is_empty() {
            return Err(table.error("emergency", "it needs a prefix, or no number could be barred"));
        }
        let find = |name: &String| used.trunks.find(name, "trunk group", table, "trunks");
        Ok(Self {
            prefix,
            length,
            strip,
            insert,
            trunks: keys.trunks.0.iter().map(find).collect::<Checked<_>>()?,
            class: keys.class.map(|class| class.to_lowercase()),
            is_emergency: keys.emergency,
            tariff: renewed(tariff(keys.tariff, table)?, keys.renew_ms, table)?,
        })
    }

    /// What goes out for a number. `None` if that is too long.
    pub(crate) fn sent(&self, called: &Number) -> Option<Number> {
        let rest = called.strip(self.strip);
        if self.insert.is_empty() { Some(rest) } else { self.insert.followed_by(&rest).ok() }
    }
}
