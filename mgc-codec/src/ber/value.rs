//! Values, each encoded by its type and then wrapped in an octet string (H.248.1 A.2, note 4).

use std::borrow::Cow;

use super::names::Scope;
use super::tlv::{self, BOOLEAN, CONSTRUCTED, ENUMERATED, IA5, INTEGER, Node, OCTETS, UTF8, hex};
use super::{Error, Item, Result};
use crate::message::{Name, Text, Value};
use crate::package::Kind;

/// Starts the text of a value that is kept as the octets it came in.
const RAW: &str = "ber_";
/// A fraction is a 32-bit whole number and a 32-bit fraction (H.248.1 E.12.4).
const ONE: f64 = 4_294_967_296.0;

pub(super) fn wrap_string(text: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len() + 4);
    tlv::put(&mut out, if text.is_ascii() { IA5 } else { UTF8 }, text);
    out
}

/// The string inside, or the octets themselves: some stacks wrap a string only once.
pub(super) fn unwrap_string(octets: &[u8]) -> Cow<'_, [u8]> {
    let inner = Node::whole(octets).filter(|node| matches!(node.tag & !CONSTRUCTED, IA5 | UTF8 | OCTETS));
    inner.and_then(|node| node.octets().ok()).unwrap_or(octets.into())
}

pub(super) fn text(octets: &[u8]) -> Text {
    Text::lossy(&String::from_utf8_lossy(octets))
}

/// A value in its text form, which Erlang/OTP sends in place of the inner encoding.
fn bare(kind: &Kind, octets: &[u8]) -> Option<Value> {
    let value = Value::from(str::from_utf8(octets).ok()?.parse::<Name>().ok()?);
    kind.accepts(&value.clone().into()).then_some(value)
}

impl Scope<'_> {
    /// Tone ids are declared as words. Their numbers are those of the signals or events of the same name.
    fn tones(self) -> impl Iterator<Item = Self> {
        let is_tone = ["tl", "tid"].iter().any(|name| name.eq_ignore_ascii_case(self.last()));
        let own = std::iter::once(self.items(Item::Signal)).chain([self.items(Item::Event)]);
        let codec = self.codec();
        let others =
            [(Item::Signal, "cg"), (Item::Signal, "dg")].map(|(sort, it)| codec.root(sort).child(it));
        own.chain(others).filter(move |_| is_tone)
    }

    pub(super) fn encode_value(self, value: &Value) -> Result<Vec<u8>> {
        let word = value.as_str();
        if let Some(raw) = word.strip_prefix(RAW).filter(|_| !value.is_quoted()).and_then(hex) {
            return Ok(raw);
        }
        let wrong = || Error::Value { item: self.path(), value: value.to_string() };
        let mut out = Vec::new();
        let inferred = match value {
            _ if value.is_quoted() => &Kind::String,
            _ if value.to_bool().is_some() => &Kind::Boolean,
            _ if value.to_integer::<i128>().is_some() => &Kind::Double,
            _ => &Kind::Enumeration(&[]),
        };
        match self.kinds().first().copied().unwrap_or(inferred) {
            Kind::Boolean => {
                tlv::put(&mut out, BOOLEAN, &[if value.to_bool().ok_or_else(wrong)? { 0xff } else { 0 }])
            }
            Kind::Integer { .. } | Kind::Double => {
                tlv::put_integer(&mut out, INTEGER, value.to_integer().ok_or_else(wrong)?);
            }
            Kind::Fraction => {
                let number = word.parse::<f64>().ok().filter(|it| it.abs() < ONE).ok_or_else(wrong)?;
                tlv::put_integer(&mut out, INTEGER, (number * ONE).round() as i128);
            }
            Kind::Octets => tlv::put(&mut out, OCTETS, &value.to_octets().ok_or_else(wrong)?),
            Kind::Enumeration(_) => {
                let id = self.find_id(word).map(i128::from).or_else(|| value.to_integer());
                tlv::put_integer(&mut out, ENUMERATED, id.ok_or_else(|| self.missing(word))?);
            }
            Kind::Word if self.last().eq_ignore_ascii_case("SigID") => {
                tlv::put(&mut out, OCTETS, &self.codec().item_id(Item::Signal, word)?);
            }
            Kind::Word if self.tones().next().is_some() => {
                let id = self.find_id(word).or_else(|| self.tones().find_map(|it| it.find_id(word)));
                let id = id.or((word == "*").then_some(0)).or_else(|| value.to_integer());
                tlv::put_integer(&mut out, ENUMERATED, id.ok_or_else(|| self.missing(word))?.into());
            }
            Kind::String | Kind::Word | Kind::List(_) => return Ok(wrap_string(word.as_bytes())),
        }
        Ok(out)
    }

    /// A value that is not of the declared type is kept, so that one odd parameter does not lose a message.
    pub(super) fn decode_value(self, octets: &[u8]) -> Value {
        let found = match self.kinds().first() {
            Some(kind) => self.typed(kind, octets).or_else(|| bare(kind, octets)),
            None => self.untyped(octets),
        };
        found.unwrap_or_else(|| {
            let digits = if octets.is_empty() { String::new() } else { Value::octets(octets).to_string() };
            Value::from_checked(&[RAW, &digits].concat())
        })
    }

    fn untyped(self, octets: &[u8]) -> Option<Value> {
        let kind = match *octets.first()? {
            BOOLEAN => &Kind::Boolean,
            INTEGER => &Kind::Double,
            ENUMERATED => &Kind::Enumeration(&[]),
            _ => &Kind::String,
        };
        self.typed(kind, octets).filter(|value| self.encode_value(value).is_ok_and(|again| again == octets))
    }

    fn typed(self, kind: &Kind, octets: &[u8]) -> Option<Value> {
        let tagged = |tags: &[u8]| Node::whole(octets).filter(|node| tags.contains(&node.tag));
        let number = || tagged(&[INTEGER, ENUMERATED])?.integer::<i128>().ok();
        let decimal = |number: i128| Value::from_checked(&number.to_string());
        let word = |name: &str| name.parse::<Name>().ok().map(Value::from);
        Some(match kind {
            Kind::Boolean => tagged(&[BOOLEAN])?.boolean().ok()?.into(),
            Kind::Integer { .. } | Kind::Double => decimal(number()?),
            Kind::Fraction => {
                let exact = number()? as f64 / ONE;
                // Nine places are all that 32 bits hold.
                Value::from_checked(format!("{exact:.9}").trim_end_matches('0').trim_end_matches('.'))
            }
            Kind::Octets => Value::octets(&unwrap_string(octets)),
            Kind::Word if self.last().eq_ignore_ascii_case("SigID") => {
                let id = unwrap_string(octets).as_ref().try_into().ok()?;
                Name::from(self.codec().item_name(Item::Signal, id)).into()
            }
            Kind::Word if number().is_none() => {
                let text = text(&unwrap_string(octets));
                word(text.as_str()).unwrap_or_else(|| text.into())
            }
            Kind::Enumeration(_) | Kind::Word => {
                let number = number()?;
                let name = u16::try_from(number).ok().and_then(|id| {
                    let tone = |scope: Self| if id == 0 { Some("*") } else { scope.find_name(id) };
                    self.find_name(id).or_else(|| self.tones().find_map(tone))
                });
                name.and_then(word).unwrap_or_else(|| decimal(number))
            }
            Kind::String | Kind::List(_) => text(&unwrap_string(octets)).into(),
        })
    }
}
