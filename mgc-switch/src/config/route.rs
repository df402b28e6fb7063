//! `[[route]]`.

use mgc::limits::MAX_DIGITS;
use mgc::metering::Tariff;
use serde::Deserialize;

use super::names::Used;
use super::node::{Checked, Node};
use super::tariff::{Phase, Renewal, renewed, tariff};
use super::values::{Setting, Within};

#[derive(Deserialize)]
struct RouteKeys {
    prefix: String,
    length: Option<Within<1, { MAX_DIGITS as u64 }>>,
    strip: Option<Within<0, { MAX_DIGITS as u64 }>>,
    trunks: String,
    #[serde(default)]
    tariff: Vec<Phase>,
    renew_ms: Option<Renewal>,
}

#[derive(Clone, Debug)]
pub struct Route {
    /// Digits, `*` and `#`. The empty prefix matches every number.
    pub prefix: String,
    /// Of the whole number, the prefix included; greater than `strip`.
    pub(crate) length: Option<usize>,
    /// How many leading digits are not sent; at most those of the prefix.
    pub(crate) strip: usize,
    /// An index into the configuration's trunks.
    pub(crate) trunks: usize,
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
        if length == Some(strip) {
            return Err(table.error("strip", "it leaves no digit of the number to send"));
        }
        let trunks = used.trunks.find(&keys.trunks, "trunk group", table, "trunks")?;
        Ok(Self {
            prefix,
            length,
            strip,
            trunks,
            tariff: renewed(tariff(keys.tariff, table)?, keys.renew_ms, table)?,
        })
    }
}
