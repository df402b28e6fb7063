//! The variants that both ends have, and the call that most tests make.

use mgc::r2::{Pace, R2, Register, Variant};
use mgc::{Address, TrunkConfig};

use super::exchange::Setup;

pub(super) const PACES: [Pace; 3] = [Pace::Tone, Pace::Section, Pace::Sequence];
pub(super) const CALLED: &str = "5551230";
pub(super) const CALLING: &str = "4609876";
/// OpenR2's name for II-1, and its callback for [`address`].
pub(super) const ORDINARY: &str = "National Subscriber";
pub(super) const OFFER: &str = "offered 5551230 from 4609876, National Subscriber";
/// Its callbacks when the other end releases.
pub(super) const CLEARED: [&str; 2] = ["disconnected Normal Clearing", "ended"];

/// OpenR2's name for a variant, and our table.
#[derive(Clone, Copy)]
pub(super) struct Country(pub(super) &'static str, fn() -> Variant);

pub(super) const ITU: Country = Country("ITU", Variant::itu);
pub(super) const ARGENTINA: Country = Country("AR", Variant::argentina);
pub(super) const BRAZIL: Country = Country("BR", Variant::brazil);
pub(super) const MEXICO: Country = Country("MX", Variant::mexico);
pub(super) const COUNTRIES: &[Country] = &[
    ITU,
    ARGENTINA,
    BRAZIL,
    MEXICO,
    Country("CN", Variant::china),
    Country("CO", Variant::colombia),
    Country("CZ", Variant::czech_republic),
    Country("EC", Variant::ecuador),
    Country("ID", Variant::indonesia),
    Country("PH", Variant::philippines),
    Country("VE", Variant::venezuela),
];

impl Country {
    pub(super) fn is_among(self, names: &[&str]) -> bool {
        names.contains(&self.0)
    }

    pub(super) fn ours(self, pace: Pace) -> R2 {
        R2::new(self.1()).register(Register::Generic(pace))
    }

    pub(super) fn theirs(self) -> Setup {
        let setup =
            Setup { variant: self.0, called_length: CALLED.len(), calling_length: 10, settings: vec![] };
        match self.0 {
            // There OpenR2 sends I-15 to end a calling number, but on receiving it hides the number.
            "MX" => Setup { calling_length: CALLING.len(), ..setup },
            // There it has B-2 for both busy and the information tone, and so takes its own busy for acceptance.
            "CO" => setup.set("mf_gb_tones.special_info_tone=-"),
            _ => setup,
        }
    }
}

pub(super) fn everywhere() -> impl Iterator<Item = (Country, Pace)> {
    COUNTRIES.iter().flat_map(|country| PACES.map(|pace| (*country, pace)))
}

/// A group whose numbers are as long as [`CALLED`].
pub(super) fn planned(r2: R2) -> TrunkConfig {
    TrunkConfig::new(r2).dial_plan("x".repeat(CALLED.len()).parse().unwrap())
}

pub(super) fn address() -> Address {
    CALLED.parse::<Address>().unwrap().with_calling(CALLING.parse().unwrap())
}

pub(super) fn calling(address: &Address) -> Option<&str> {
    address.calling().map(|number| number.as_str())
}
