//! Typed values that only one kind of line or trunk understands.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Something that only one kind of signalling knows, such as an R2 category or a coin control signal.
/// It travels in an [`Address`](crate::Address), a [`Special`] or a [`CallRecord`](crate::CallRecord).
pub trait Detail: Any + fmt::Debug + Send + Sync {
    /// What a record gets, in place of its detail of that type, if its call turns out to have lasted only this long.
    #[doc(hidden)]
    fn shortened(&self, _duration: Duration) -> Option<Special> {
        None
    }
}

/// A [`Detail`] of any type.
#[derive(Clone)]
pub struct Special(Arc<dyn Detail>);

impl Special {
    /// The detail, if it is of this type.
    pub fn get<T: Detail>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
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

/// Two are equal if one is a clone of the other.
impl PartialEq for Special {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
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
