//! How times and fixed names are serialised.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

/// Far more than the library has, and little enough to keep for ever.
const MAX_NAMES: usize = 4096;
const MAX_NAME_LENGTH: usize = 128;

/// Each name is allocated once for the life of the process.
fn intern<E: de::Error>(name: String) -> Result<&'static str, E> {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    match names.get(name.as_str()) {
        Some(known) => Ok(known),
        None if names.len() >= MAX_NAMES || name.len() > MAX_NAME_LENGTH => {
            Err(E::custom("too many names of forms and packages, or one that is too long"))
        }
        None => {
            let name = &*Box::leak(name.into_boxed_str());
            names.insert(name);
            Ok(name)
        }
    }
}

pub(super) fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<&'static str, D::Error> {
    intern(String::deserialize(deserializer)?)
}

pub(super) fn names<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<&'static str>, D::Error> {
    Vec::deserialize(deserializer)?.into_iter().map(intern).collect()
}

/// RFC 3339, in UTC.
pub(super) mod time {
    use super::*;

    pub(crate) fn serialize<S: Serializer>(time: &SystemTime, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&jiff::Timestamp::try_from(*time).map_err(ser::Error::custom)?)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<SystemTime, D::Error> {
        let time: jiff::Timestamp = String::deserialize(deserializer)?.parse().map_err(de::Error::custom)?;
        time.try_into().map_err(de::Error::custom)
    }
}

pub(super) mod optional_time {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Time(#[serde(with = "time")] SystemTime);

    pub(crate) fn serialize<S: Serializer>(
        time: &Option<SystemTime>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        time.map(Time).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<SystemTime>, D::Error> {
        Ok(Option::<Time>::deserialize(deserializer)?.map(|time| time.0))
    }
}
