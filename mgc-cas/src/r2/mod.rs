//! R2 trunks: compelled register signalling by either annex of H.248.29.
//!
//! Attach a [`TrunkGroup`](crate::TrunkGroup) with an [`R2`], and its calls work as any others do.
//!
//! ```
//! use mgc_cas::r2::{Category, CollectCalls, R2, R2Address, Register, Variant};
//!
//! let signalling = R2::new(Variant::brazil()).register(Register::Overlap).collect_calls(CollectCalls::Refuse);
//! let address = "1155551234".parse::<mgc_core::Address>()?.with_detail(R2Address::new().with_category(Category::Payphone));
//! # Ok::<(), mgc_core::message::InvalidText>(())
//! ```
//!
//! | In R2 | On an incoming call | On an outgoing call |
//! |---|---|---|
//! | Line free, with or without charge | [`Call::accept`](mgc_core::Call::accept) | [`CallEvent::Accepted`](mgc_core::CallEvent::Accepted) |
//! | Busy, unallocated, congestion... | [`Call::release`](mgc_core::Call::release) with a cause | The cause of the release |
//! | Category and international parts | [`R2Address`], a detail of the address | The same |

mod address;
mod annex_a;
mod annex_b;
mod circuit;
mod config;
mod dtmf;
pub mod maps;
mod patterns;
mod register;
mod sequence;
mod tone;
mod tone_items;
mod variant;

#[doc(no_inline)]
pub use crate::package::{
    icasc::{Access, CallingEnd, Circuit, Echo, Language, Location},
    icasce::Repeat,
    icasco::Part,
};
pub use address::{
    Category, DoubleAnswer, EndToEnd, MeteringPulses, R2Address, ResultTone, Supplement, Wanted,
};
pub(crate) use circuit::Circuits;
pub use config::{CollectCalls, LineSignals, Pace, R2, Register};
pub use sequence::{Element, Sequence};
pub use tone::Tone;
pub use variant::{Meaning, Variant};
