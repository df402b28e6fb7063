//! Asking a gateway what it holds, in whatever way it will say.

mod context;
mod listing;
mod locate;
mod members;
mod probe;
mod reading;
mod replies;
mod scan;
mod support;
mod surveyor;

pub(crate) use self::listing::WhenIdle;
pub(crate) use self::locate::Whereabouts;
pub(crate) use self::reading::kind_of;
pub(crate) use self::replies::Context;
pub(crate) use self::surveyor::Surveyor;
