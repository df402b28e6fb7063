//! The kinds of value that keys have.

use std::fmt::{self, Display};
use std::net::SocketAddr;
use std::str::FromStr;
use std::time::Duration;

use mgc::message::ProfileName;
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

use super::node::hint;

/// A value that has been checked as it was read.
pub(super) trait Setting {
    type Value;

    fn get(self) -> Self::Value;
}

impl Setting for bool {
    type Value = Self;

    fn get(self) -> Self {
        self
    }
}

impl Setting for String {
    type Value = Self;

    fn get(self) -> Self {
        self
    }
}

impl<T: Setting> Setting for Option<T> {
    type Value = Option<T::Value>;

    fn get(self) -> Self::Value {
        self.map(T::get)
    }
}

impl<T: Setting> Setting for Vec<T> {
    type Value = Vec<T::Value>;

    fn get(self) -> Self::Value {
        self.into_iter().map(T::get).collect()
    }
}

/// Calls a builder's method, if the key is given.
pub(super) fn apply<S, T>(subject: S, value: Option<T>, set: impl FnOnce(S, T) -> S) -> S {
    match value {
        Some(value) => set(subject, value),
        None => subject,
    }
}

/// Sets a field, if the key is given.
pub(super) fn set<T: Setting>(field: &mut T::Value, value: Option<T>) {
    if let Some(value) = value {
        *field = value.get();
    }
}

/// Declares a kind of value, and how it is made from what the file has.
macro_rules! setting {
    ($(#[$doc:meta])* $name:ident [$($generic:tt)*] [$($argument:tt)*] ($value:ty) $(where [$($bound:tt)*])?
        = |$raw:ident: $from:ty| $convert:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub(super) struct $name<$($generic)*>(pub(super) $value);

        impl<$($generic)*> Setting for $name<$($argument)*> {
            type Value = $value;

            fn get(self) -> $value {
                self.0
            }
        }

        impl<'a, $($generic)*> Deserialize<'a> for $name<$($argument)*> $(where $($bound)*)? {
            fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
                let $raw = <$from>::deserialize(deserializer)?;
                $convert.map(Self).map_err(D::Error::custom)
            }
        }
    };
}

setting! {
    /// A string, as the type reads it.
    Parsed [T] [T] (T) where [T: FromStr<Err: Display>] = |text: &str| text.parse()
}

setting! {
    Address [] [] (SocketAddr) = |text: &str| text.parse()
        .map_err(|_| "expected an IP address and a port, such as \"192.0.2.1:2944\" or \"[::1]:2944\"")
}

setting! {
    Within [const LEAST: u64, const MOST: u64] [LEAST, MOST] (usize) = |number: u64|
        within(number, LEAST, MOST).map(|number| number as usize)
}

setting! {
    Milliseconds [const LEAST: u64, const MOST: u64] [LEAST, MOST] (Duration) = |number: u64|
        within(number, LEAST, MOST).map(Duration::from_millis)
}

setting! {
    Seconds [const LEAST: u64, const MOST: u64] [LEAST, MOST] (Duration) = |number: u64|
        within(number, LEAST, MOST).map(Duration::from_secs)
}

setting! {
    /// One of a choice, in any case.
    Word [T] [T] (T) where [T: Choice] = |text: &str| {
        let found = T::WORDS.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|(_, value)| *value);
        found.ok_or_else(|| format!("unknown value {text:?}; {}", hint(text, T::WORDS.iter().map(|it| it.0))))
    }
}

setting! {
    ServiceProfile [] [] (ProfileName) = |text: &str| text.split_once('/')
        .and_then(|(name, version)| Some(ProfileName { name: name.parse().ok()?, version: version.parse().ok()? }))
        .filter(|profile| profile.version <= 99)
        .ok_or("expected a name and a version, such as \"ETSI_ARGW/1\"")
}

/// In milliseconds.
pub(super) const DAY: u64 = 86_400_000;

/// Up to a day.
pub(super) type Time = Milliseconds<0, DAY>;

fn within(number: u64, least: u64, most: u64) -> Result<u64, String> {
    let is_within = (least..=most).contains(&number);
    is_within.then_some(number).ok_or_else(|| format!("expected a number from {least} to {most}"))
}

pub(super) trait Choice: Copy + 'static {
    /// The first is the default.
    const WORDS: &[(&str, Self)];

    fn word(self) -> &'static str
    where
        Self: PartialEq,
    {
        Self::WORDS.iter().find(|(_, value)| *value == self).map_or("", |(word, _)| word)
    }
}

impl<T: Choice> Default for Word<T> {
    fn default() -> Self {
        Self(T::WORDS[0].1)
    }
}

/// Gives each variant of an enum its word in the file.
macro_rules! words {
    ($($type:ty { $($value:ident $(($($field:expr),*))? $word:literal),* })*) => {$(
        impl super::values::Choice for $type {
            const WORDS: &[(&str, Self)] = &[$(($word, Self::$value $(($($field),*))?),)*];
        }
    )*};
}
pub(super) use words;

/// One string, or a list of them.
#[derive(Default, serde::Deserialize)]
pub(super) struct List(pub(super) Vec<String>);

/// A table whose keys are free, in the order of the file.
pub(super) struct Entries<K, V>(pub(super) Vec<(K, V)>);

impl<K, V> Default for Entries<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'a, K: Deserialize<'a>, V: Deserialize<'a>> Deserialize<'a> for Entries<K, V> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'a, K: Deserialize<'a>, V: Deserialize<'a>> Visitor<'a> for Entries<K, V> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        while let Some(entry) = entries.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}
