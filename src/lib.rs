//! The controller side of H.248/Megaco.

pub use mgc_core::*;
