//! Digit maps (H.248.1 7.1.14): reading them, building them from a dial plan, and evaluating them.
//!
//! ```
//! use mgc_codec::digit_map::{DigitMap, Match};
//!
//! let map: DigitMap = "(0|00|[1-7]xxx|9011x.)".parse()?;
//! assert_eq!(map.evaluate("1234"), Match::Unambiguous);
//! assert_eq!(map.evaluate("0"), Match::Full); // "00" could still follow
//! assert_eq!(map.evaluate("12"), Match::Partial);
//! assert_eq!(map.evaluate("8"), Match::None);
//! # Ok::<(), mgc_codec::digit_map::DigitMapError>(())
//! ```

mod coarsen;
mod collect;
mod compile;
mod graph;
mod map;
mod parse;
mod plan;

pub use collect::{Collector, Completion, Match};
pub use graph::Timer;
pub use map::DigitMap;
pub use parse::DigitMapError;
pub use plan::DialPlan;
