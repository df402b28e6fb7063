//! Reading back the types that are serialised as their text. Each is checked as if it had been parsed.

use serde::de::{Deserialize, Deserializer, Error, Unexpected};

use super::{ContextId, ItemName, Mid, Name, TerminationId, Text, Timestamp, Value, is_safe_char};
use crate::sdp::Sdp;

macro_rules! from_text {
    ($($type:ty: $expected:literal, $read:expr;)*) => {$(
        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let (text, read): (_, fn(&str) -> Option<Self>) = (String::deserialize(deserializer)?, $read);
                read(&text).ok_or_else(|| Error::invalid_value(Unexpected::Str(&text), &$expected))
            }
        }
    )*};
}

from_text! {
    Name: "a name", |text| text.parse().ok();
    ItemName: "package/item", |text| text.parse().ok();
    Mid: "an mId", |text| text.parse().ok();
    Text: "text with no double quote or control character", |text| text.parse().ok();
    Sdp: "a session description", |text| text.parse().ok();
    Value: "text with no double quote or control character", value;
    ContextId: "a context id", context;
    Timestamp: "yyyymmddThhmmssss", timestamp;
}

impl<'de> Deserialize<'de> for TerminationId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(Error::custom)
    }
}

/// The serialised form has no quotes, so a value gets them only if it needs them.
fn value(text: &str) -> Option<Value> {
    let is_word = !text.is_empty() && text.bytes().all(is_safe_char);
    if is_word { Some(Value::from_checked(text)) } else { text.parse::<Text>().ok().map(Value::from) }
}

/// For a value that is always written in quotes.
pub(super) fn quoted<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Value>, D::Error> {
    Ok(Option::<Text>::deserialize(deserializer)?.map(Value::from))
}

fn context(text: &str) -> Option<ContextId> {
    match text {
        "-" => Some(ContextId::NULL),
        "$" => Some(ContextId::CHOOSE),
        "*" => Some(ContextId::ALL),
        number => number.parse().ok().map(ContextId),
    }
}

fn timestamp(text: &str) -> Option<Timestamp> {
    let (date, time) = text.split_once('T').filter(|(date, time)| date.len() == 8 && time.len() == 8)?;
    Timestamp::from_digits(date.parse().ok()?, time.parse().ok()?)
}
