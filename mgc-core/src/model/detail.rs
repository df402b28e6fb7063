//! Typed values that only one kind of line or trunk understands.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;

/// Something that only one kind of signalling knows, such as an R2 category or a coin control signal.
/// It travels in an [`Address`](crate::Address), a [`Special`] or a [`CallRecord`](crate::CallRecord).
///
/// The library's details are serialised under their names, such as `metered`, and compare by value. A type of your own is
/// left out when it is serialised, and is equal only to the clones of the address, event or record that holds it.
pub trait Detail: Any + fmt::Debug + Send + Sync {
    /// What a record gets, in place of its detail of that type, if its call turns out to have lasted only this long.
    #[doc(hidden)]
    fn shortened(&self, _duration: Duration) -> Option<Special> {
        None
    }

    /// Whether it only serves to work out another, and so does not count when records are compared.
    #[doc(hidden)]
    fn is_internal(&self) -> bool {
        false
    }

    /// Its name and its serialised form.
    #[doc(hidden)]
    fn to_stored(&self) -> Option<(&str, Value)> {
        None
    }

    /// Undoes `to_stored`.
    #[doc(hidden)]
    fn from_stored(_name: &str, _value: &Value) -> Option<Self>
    where
        Self: Sized,
    {
        None
    }
}

/// Within an `impl Detail`, has the type serialised under this name, which must never change.
#[doc(hidden)]
#[macro_export]
macro_rules! stored_as {
    ($name:literal) => {
        fn to_stored(&self) -> Option<(&str, $crate::machine::serde_json::Value)> {
            Some(($name, $crate::machine::serde_json::to_value(self).ok()?))
        }

        fn from_stored(name: &str, value: &$crate::machine::serde_json::Value) -> Option<Self> {
            serde::Deserialize::deserialize(Some(value).filter(|_| name == $name)?).ok()
        }
    };
}

/// A detail that has been deserialised. Its type may be another crate's, so it is read when it is first asked for.
#[derive(Debug)]
struct Stored {
    name: String,
    value: Value,
    typed: OnceLock<Special>,
}

impl Stored {
    fn special((name, value): (String, Value)) -> Special {
        Self { name, value, typed: OnceLock::new() }.into()
    }

    fn get<T: Detail>(&self) -> Option<&T> {
        if self.typed.get().is_none() {
            self.typed.set(T::from_stored(&self.name, &self.value)?.into()).ok();
        }
        self.typed.get()?.get()
    }
}

impl Detail for Stored {
    fn to_stored(&self) -> Option<(&str, Value)> {
        Some((&self.name, self.value.clone()))
    }
}

/// What stands for a detail that was left out.
#[derive(Debug)]
struct Unknown;

impl Detail for Unknown {}

/// A [`Detail`] of any type.
#[derive(Clone)]
pub struct Special(Arc<dyn Detail>);

impl Special {
    /// The detail, if it is of this type.
    pub fn get<T: Detail>(&self) -> Option<&T> {
        let any: &dyn Any = &*self.0;
        any.downcast_ref().or_else(|| any.downcast_ref::<Stored>()?.get())
    }

    /// Whether it is of this type.
    pub fn is<T: Detail>(&self) -> bool {
        self.get::<T>().is_some()
    }
}

impl<T: Detail> From<T> for Special {
    fn from(detail: T) -> Self {
        Self(Arc::new(detail))
    }
}

impl fmt::Debug for Special {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Two are equal if one is a clone of the other, or if both are the library's and have the same value.
impl PartialEq for Special {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.0.to_stored().is_some_and(|own| Some(own) == other.0.to_stored())
    }
}

/// A map of its name to its value, which is empty for a type of your own.
impl Serialize for Special {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.to_stored())
    }
}

impl<'de> Deserialize<'de> for Special {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match &Details::deserialize(deserializer)?.0[..] {
            [] => Ok(Unknown.into()),
            [detail] => Ok(detail.clone()),
            several => Err(de::Error::invalid_length(several.len(), &"one detail")),
        }
    }
}

/// At most one detail of each type.
#[derive(Clone, Debug, Default)]
pub(crate) struct Details(Vec<Special>);

impl Details {
    pub(crate) fn set<T: Detail>(&mut self, detail: T) {
        self.0.retain(|other| other.get::<T>().is_none());
        self.0.push(detail.into());
    }

    pub(crate) fn shorten(&mut self, duration: Duration) {
        let kind = |detail: &Special| (&*detail.0 as &dyn Any).type_id();
        let shorter: Vec<_> = self.0.iter().filter_map(|detail| detail.0.shortened(duration)).collect();
        self.0.retain(|old| shorter.iter().all(|new| kind(new) != kind(old)));
        self.0.extend(shorter);
    }

    pub(crate) fn get<T: Detail>(&self) -> Option<&T> {
        self.0.iter().find_map(Special::get)
    }
}

/// In any order.
impl PartialEq for Details {
    fn eq(&self, other: &Self) -> bool {
        let is_within =
            |a: &Self, b: &Self| a.0.iter().all(|detail| detail.0.is_internal() || b.0.contains(detail));
        is_within(self, other) && is_within(other, self)
    }
}

impl Eq for Details {}

impl Serialize for Details {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0
            .iter()
            .filter_map(|detail| detail.0.to_stored())
            .collect::<BTreeMap<_, _>>()
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Details {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(BTreeMap::deserialize(deserializer)?.into_iter().map(Stored::special).collect()))
    }
}
