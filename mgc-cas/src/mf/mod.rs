//! What MF fields carry beside the called and the calling number.
//!
//! An [`MfAddress`] travels as a [detail](mgc_core::Address::detail) of a call's address. Every incoming MF
//! call has one. An outgoing call needs one only to depart from the defaults.
//!
//! ```
//! use mgc_cas::mf::{InfoDigits, MfAddress, Routing, St};
//! use mgc_core::Address;
//!
//! let fields = MfAddress::new().with_info(InfoDigits::HOTEL).with_routing(Routing::national(0, "0288")?);
//! let address = "2125551234".parse::<Address>()?.with_calling("9195550000".parse()?).with_detail(fields);
//! assert_eq!(address.detail::<MfAddress>().unwrap().called_end(), St::Plain);
//! # Ok::<(), mgc_core::message::InvalidText>(())
//! ```

mod fields;
mod letters;

pub use self::fields::{InfoDigits, Kp, MfAddress, Routing, St};
pub(crate) use self::letters::Letters;
