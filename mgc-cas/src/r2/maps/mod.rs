//! The maps and strings of H.248.29 B.2, in which the controller tells a gateway how to run compelled cycles.
//!
//! In all three, `<n>` is the backward tone that replies to the forward tone before it, and it stays in force
//! for those that follow. Until the first, the reply is 1. A trunk group compiles its own maps; these types
//! are for [raw commands](mgc_core::Gateway::transact) and for reading traces.
//!
//! ```
//! use mgc_cas::r2::maps::{EventMap, EventString};
//!
//! let map: EventMap = "xx<6>[1-2]<1>x.F".parse()?;
//! let sent: EventString = "771555F".parse()?;
//! assert_eq!(map.collect(&sent.tones()), Some("77<6>1<1>555F".parse()?));
//! # Ok::<(), mgc_cas::r2::maps::MapError>(())
//! ```

mod event;
mod notation;
mod signal;
mod string;

pub use self::notation::MapError;
pub(super) use self::notation::{FIRST_REPLY, write_separated};
pub use event::{EventMap, Position, ToneSet};
pub use signal::SignalMap;
pub use string::EventString;
