//! What an R2 call carries beside its numbers.

use std::time::Duration;

use mgc_core::machine::serde_as_value;
use mgc_core::{Address, Detail, stored_as};
use serde::{Deserialize, Serialize};

use super::Tone;
use crate::package::Decimal;
use crate::package::icasc::{Access, CallingEnd, Circuit, Echo, Language, Location};
use crate::package::icasce::Repeat;
use crate::package::icasco::Part;

serde_as_value!(Access, CallingEnd, Circuit, Decimal, Echo, Language, Location, Part, Repeat);

/// Who is calling. The [`Variant`](super::Variant) gives each its tone of group II, and one that it lacks
/// is sent as `Ordinary`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Category {
    /// A subscriber without priority.
    Ordinary,
    /// A subscriber with priority.
    Priority,
    /// Maintenance equipment.
    Maintenance,
    /// An operator.
    Operator,
    /// A data call.
    Data,
    /// An international call, without the forward transfer facility.
    International,
    /// An international data call.
    InternationalData,
    /// An international call with priority.
    InternationalPriority,
    /// An international operator with the forward transfer facility.
    InternationalOperator,
    /// A payphone.
    Payphone,
    /// A long-distance payphone.
    LongDistancePayphone,
    /// A call that the called party pays for.
    Collect,
    /// A call that has been transferred.
    Transferred,
    /// A subscriber with a meter (`NSMTR`). Only Annex A has it.
    Metered,
    /// A subscriber with international direct dialling (`SIDD`). Only Annex A has it.
    DirectDialling,
    /// A tone of group II to which the variant gives no meaning.
    Other(Tone),
}

impl Category {
    pub(super) const ITU: [(Self, u8); 9] = [
        (Self::Ordinary, 1),
        (Self::Priority, 2),
        (Self::Maintenance, 3),
        (Self::Operator, 5),
        (Self::Data, 6),
        (Self::International, 7),
        (Self::InternationalData, 8),
        (Self::InternationalPriority, 9),
        (Self::InternationalOperator, 10),
    ];
}

macro_rules! parts {
    ($($(#[$doc:meta])* $part:ident, $with:ident: $type:ty;)*) => {
        /// The parts of an [`Address`] that only R2 has. Every incoming R2 call has this
        /// [detail](Address::detail); an outgoing one may.
        #[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        #[must_use]
        pub struct R2Address {
            $(#[serde(skip_serializing_if = "Option::is_none")] pub(super) $part: Option<$type>,)*
        }

        impl R2Address {
            $(
                $(#[$doc])*
                pub fn $part(&self) -> Option<$type> {
                    self.$part.clone()
                }

                #[doc = concat!("Sets [`", stringify!($part), "`](Self::", stringify!($part), ").")]
                pub fn $with(mut self, $part: $type) -> Self {
                    self.$part = Some($part);
                    self
                }
            )*

            /// Takes from `other` the parts that this lacks.
            pub(super) fn fill_from(&mut self, other: &Self) {
                $(self.$part = self.$part.take().or_else(|| other.$part.clone());)*
            }
        }
    };
}

parts! {
    /// The category that is given on request (`sc2`). If the far end never asked, it is the final one.
    category, with_category: Category;
    /// The category that is given at the change to group B (`sc1`). Unless set, it is the other one.
    final_category, with_final_category: Category;
    /// The country code, which is not part of the called number (`cc`).
    country_code, with_country_code: Decimal;
    /// The need for echo suppressors (`es`).
    echo, with_echo: Echo;
    /// The language or discriminating digit (`disc`).
    language, with_language: Language;
    /// Whether the connection has a satellite link (`noc`).
    circuit, with_circuit: Circuit;
    /// The position that the call is for (`ai`).
    access, with_access: Access;
}

impl R2Address {
    /// No parts.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Detail for R2Address {
    stored_as!("r2_address");
}

/// An outgoing call's far end asks for a part that its address lacks. It comes as a
/// [`CallEvent::Special`](mgc_core::CallEvent::Special) if [`R2::asks_application`](super::R2::asks_application)
/// is set. Reply with a [`Supplement`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wanted(pub Part);

impl Detail for Wanted {
    stored_as!("r2_wanted");
}

/// More about the caller. Send it with [`Call::send_special`](mgc_core::Call::send_special) on an outgoing
/// call, which takes the parts that it lacks and ignores the called number. An incoming call gives it as a
/// [`CallEvent::Special`](mgc_core::CallEvent::Special) when it learns something after it was offered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Supplement(pub Address);

impl Detail for Supplement {
    stored_as!("r2_supplement");
}

/// What becomes of a call under [`Register::EndToEnd`](super::Register::EndToEnd), which is offered with its
/// first digits alone. Send it with [`Call::send_special`](mgc_core::Call::send_special).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EndToEnd {
    /// The rest of the address is collected here.
    Collect,
    /// The caller gives its address to the next exchange, through the speech path, starting as this says.
    /// That begins at [`Call::progress`](mgc_core::Call::progress), which `bridge` calls once the outgoing
    /// circuit is seized. Put the same value in the outgoing [`Address`] as a detail: that leg then sends no
    /// register signal itself.
    Pass(Repeat),
}

impl Detail for EndToEnd {
    stored_as!("r2_end_to_end");
}

/// The metering pulses that an outgoing call has received so far. Each comes as a
/// [`CallEvent::Special`](mgc_core::CallEvent::Special), and the last is a detail of the call's record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MeteringPulses(pub u32);

impl Detail for MeteringPulses {
    stored_as!("r2_metering_pulses");
}

/// What has ended the calling number of an incoming call (`simeth`), as a detail of its address. One that a length or a
/// timer has ended may lack its last digits.
impl Detail for CallingEnd {
    stored_as!("r2_calling_end");
}

/// Where an outgoing call has met congestion, as a detail of its record.
impl Detail for Location {
    stored_as!("r2_location");
}

/// A signal of group B by its number, for a national result that has no [`Meaning`](super::Meaning).
///
/// Send it with [`Call::send_special`](mgc_core::Call::send_special) before an incoming call is accepted or released,
/// and the caller gets it in place of the variant's. The record of an outgoing call has the far end's as a detail; under
/// Annex A, only if the gateway has given it by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResultTone(pub Tone);

impl Detail for ResultTone {
    stored_as!("r2_result_tone");
}

/// Has one incoming call answered twice, as [`CollectCalls::DoubleAnswer`](super::CollectCalls::DoubleAnswer) has all.
/// Send it with [`Call::send_special`](mgc_core::Call::send_special) before the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DoubleAnswer {
    /// In milliseconds.
    pub(super) times: [u16; 2],
}

impl DoubleAnswer {
    /// The first answer and the clear back after it last this long, each up to a minute.
    pub fn new(answer: Duration, pause: Duration) -> Self {
        Self { times: [answer, pause].map(|time| time.as_millis().min(60_000) as u16) }
    }
}

impl Detail for DoubleAnswer {}
