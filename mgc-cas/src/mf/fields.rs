//! The fields of an MF address, beside its numbers.

use std::fmt;

use mgc_core::message::InvalidText;
use mgc_core::package::Bounded;
use mgc_core::{Detail, Number, stored_as};
use serde::{Deserialize, Deserializer, Serialize};

/// The signal that opens a field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kp {
    /// KP
    #[default]
    Plain,
    /// KP′
    Prime,
    /// KP″
    DoublePrime,
    /// KP‴
    TriplePrime,
}

/// The signal that closes a field. On operator trunks it tells the kind of call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum St {
    /// ST
    #[default]
    Plain,
    /// ST′, also written STP
    Prime,
    /// ST″
    DoublePrime,
    /// ST‴
    TriplePrime,
}

/// The information digits before a calling number, which tell the kind of line: two in [`Ani`](crate::Stage::Ani),
/// and one in [`CamaAni`](crate::Stage::CamaAni).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct InfoDigits(u8);

impl<'de> Deserialize<'de> for InfoDigits {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Bounded::<0, 99>::deserialize(deserializer).map(|digits| Self(digits.get() as u8))
    }
}

impl InfoDigits {
    /// 00, or 0: an ordinary line.
    pub const ORDINARY: Self = Self(0);
    /// 01, or 1: a party line, whose number an operator must ask for.
    pub const MULTIPARTY: Self = Self(1);
    /// 02, or 2: the number could not be found out.
    pub const ANI_FAILURE: Self = Self(2);
    /// 06: a hotel, or another line that is rated by station.
    pub const HOTEL: Self = Self(6);
    /// 07: a line that needs special handling by an operator.
    pub const SPECIAL_HANDLING: Self = Self(7);

    /// `None` above 99.
    pub const fn new(value: u8) -> Option<Self> {
        if value < 100 { Some(Self(value)) } else { None }
    }

    /// The digits as a number.
    pub const fn get(self) -> u8 {
        self.0
    }
}

/// The first field through a tandem, which picks the carrier.
#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct Routing(Number);

impl<'de> Deserialize<'de> for Routing {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

impl Routing {
    /// `0ZZ XXXX`: a circuit code below 100, and a carrier code of four digits, or of three.
    pub fn national(circuit_code: u8, carrier: &str) -> Result<Self, InvalidText> {
        Self::build(
            format!("0{circuit_code:02}{carrier}"),
            circuit_code < 100 && (3..=4).contains(&carrier.len()),
        )
    }

    /// `1NX XXXX CCC`: the two digits `NX` (20 to 99), a carrier code, and the country code.
    pub fn international(circuit_code: u8, carrier: &str, country: u16) -> Result<Self, InvalidText> {
        let fits = (20..100).contains(&circuit_code) && (3..=4).contains(&carrier.len()) && country < 1000;
        Self::build(format!("1{circuit_code}{carrier}{country:03}"), fits)
    }

    pub(super) fn build(digits: String, fits: bool) -> Result<Self, InvalidText> {
        if fits { digits.parse() } else { Err(InvalidText::new(&digits, ROUTING)) }
    }

    /// `ZZ`, or `NX`.
    pub fn circuit_code(&self) -> u8 {
        self.0.as_str()[1..3].parse().unwrap_or_default()
    }

    /// The carrier code.
    pub fn carrier(&self) -> &str {
        &self.0.as_str()[3..self.0.len() - if self.country().is_some() { 3 } else { 0 }]
    }

    /// The country code of an international call.
    pub fn country(&self) -> Option<u16> {
        self.0.as_str().strip_prefix('1').and_then(|rest| rest[rest.len() - 3..].parse().ok())
    }
}

pub(super) const ROUTING: &str =
    "a routing field: 0ZZ and a carrier, or 1NX, a carrier and a three-digit country code";

impl std::str::FromStr for Routing {
    type Err = InvalidText;

    /// Reads the field's digits, such as `0000288`.
    fn from_str(digits: &str) -> Result<Self, InvalidText> {
        let fits =
            matches!((digits.as_bytes().first(), digits.len()), (Some(b'0'), 6 | 7) | (Some(b'1'), 9 | 10));
        let number = digits.parse().ok().filter(|number: &Number| fits && number.is_decimal());
        number.map(Self).ok_or_else(|| InvalidText::new(digits, ROUTING))
    }
}

impl fmt::Display for Routing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Routing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Routing({})", self.0)
    }
}

/// The parts of an address that only MF has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[must_use]
pub struct MfAddress {
    pub(super) called_start: Kp,
    pub(super) called_end: St,
    pub(super) ani_end: St,
    pub(super) routing_end: St,
    pub(super) info: Option<InfoDigits>,
    pub(super) routing: Option<Routing>,
    pub(super) pseudo_ani: Option<Number>,
}

impl Detail for MfAddress {
    stored_as!("mf_address");
}

impl MfAddress {
    /// Plain KP and ST everywhere, and nothing else.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets what opens the called number.
    pub fn with_called_start(self, called_start: Kp) -> Self {
        Self { called_start, ..self }
    }

    /// Sets what closes the called number.
    pub fn with_called_end(self, called_end: St) -> Self {
        Self { called_end, ..self }
    }

    /// Sets what closes the calling number.
    pub fn with_ani_end(self, ani_end: St) -> Self {
        Self { ani_end, ..self }
    }

    /// Sets what closes the routing field.
    pub fn with_routing_end(self, routing_end: St) -> Self {
        Self { routing_end, ..self }
    }

    /// Sets the information digits. Without them, a call is sent as ordinary, or as an ANI failure if it has
    /// no calling number.
    pub fn with_info(self, info: InfoDigits) -> Self {
        Self { info: Some(info), ..self }
    }

    /// Sets the carrier, in place of the [group's](crate::Signalling::routing).
    pub fn with_routing(self, routing: Routing) -> Self {
        Self { routing: Some(routing), ..self }
    }

    /// Sets the number that stands for the place of a mobile caller.
    pub fn with_pseudo_ani(self, number: Number) -> Self {
        Self { pseudo_ani: Some(number), ..self }
    }

    /// What opens the called number.
    pub fn called_start(&self) -> Kp {
        self.called_start
    }

    /// What closes the called number.
    pub fn called_end(&self) -> St {
        self.called_end
    }

    /// What closes the calling number.
    pub fn ani_end(&self) -> St {
        self.ani_end
    }

    /// What closes the routing field.
    pub fn routing_end(&self) -> St {
        self.routing_end
    }

    /// The information digits.
    pub fn info(&self) -> Option<InfoDigits> {
        self.info
    }

    /// The carrier.
    pub fn routing(&self) -> Option<&Routing> {
        self.routing.as_ref()
    }

    /// The number that stands for the place of a mobile caller.
    pub fn pseudo_ani(&self) -> Option<&Number> {
        self.pseudo_ani.as_ref()
    }
}
