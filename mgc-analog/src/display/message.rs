//! What a display can be told.

use std::time::{Duration, SystemTime};

use mgc_core::message::Timestamp;
use mgc_core::{Address, Detail, Number};
use serde::{Deserialize, Serialize};

/// The family of blocks that a phone reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Telcordia's single data message format, which has no name.
    Sdmf,
    /// Telcordia's multiple data message format. A name has up to 15 characters.
    Mdmf,
    /// EN 300 659-3. A name has up to 50.
    Etsi,
}

/// What a block says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// Who is calling.
    Call(Caller),
    /// The message lamp.
    Waiting {
        /// Whether it is lit.
        is_on: bool,
        /// How many messages there are. SDMF cannot say.
        count: Option<u8>,
    },
    /// Advice of charge. Only ETSI has it, so it is written alike in every format.
    Charge(Charge),
    /// A short text, of up to 252 characters, which is also ETSI's alone.
    Text(String),
}

/// A number or a name, or why there is none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Identity<T> {
    /// It is shown.
    Shown(T),
    /// The caller withholds it.
    Private,
    /// It is not known.
    #[default]
    Unavailable,
}

/// The caller of a call.
///
/// No value can keep it from being sent. A name is transliterated to ASCII (`José Müller` becomes
/// `Jose Muller`), its control characters become spaces, and it is cut at the format's length. A number of over
/// 20 digits is sent as unavailable, since a part of it would be someone else's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Caller {
    /// The local time of the call.
    pub time: Option<LocalTime>,
    /// The number.
    pub number: Identity<Number>,
    /// The name.
    pub name: Identity<String>,
    /// How the call has come to this line.
    pub redirection: Option<Redirection>,
}

impl Caller {
    /// The caller of an address, with its [`Redirection`] detail if it has one.
    pub fn of(address: &Address, time: Option<LocalTime>) -> Self {
        fn identity<T>(address: &Address, known: Option<T>) -> Identity<T> {
            if address.is_withheld() {
                Identity::Private
            } else {
                known.map_or(Identity::Unavailable, Identity::Shown)
            }
        }
        let (number, name) = (address.calling().cloned(), address.calling_name().map(String::from));
        Self {
            time,
            number: identity(address, number),
            name: identity(address, name),
            redirection: address.detail().cloned(),
        }
    }
}

/// A date and a time of day, as a phone shows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LocalTime([u8; 4]);

impl LocalTime {
    /// `None` if a part is out of range.
    pub fn new(month: u8, day: u8, hour: u8, minute: u8) -> Option<Self> {
        matches!((month, day, hour, minute), (1..=12, 1..=31, 0..=23, 0..=59))
            .then_some(Self([month, day, hour, minute]))
    }

    /// A moment in a zone that is this many seconds ahead of UTC.
    pub fn at(time: SystemTime, utc_offset: i32) -> Option<Self> {
        let offset = Duration::from_secs(utc_offset.unsigned_abs().into());
        let local = if utc_offset < 0 { time.checked_sub(offset) } else { time.checked_add(offset) };
        let (date, time) = Timestamp::from(local?).digits();
        let [month, day, hour, minute] =
            [date / 100, date, time / 1_000_000, time / 10_000].map(|it| (it % 100) as u8);
        Self::new(month, day, hour, minute)
    }

    /// The month, the day, the hour and the minute.
    pub fn parts(self) -> [u8; 4] {
        self.0
    }
}

/// That a call was forwarded, as a [detail](Address::with_detail) of its address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Redirection {
    /// Why.
    pub reason: Forwarding,
    /// The number that forwarded it. Only ETSI shows it.
    pub from: Option<Number>,
}

impl Redirection {
    /// For this reason, and from this number if it is known.
    pub fn new(reason: Forwarding, from: Option<Number>) -> Self {
        Self { reason, from }
    }
}

impl Detail for Redirection {
    mgc_core::stored_as!("redirection");
}

/// Why a call was forwarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Forwarding {
    /// It is not known, or for none of the other reasons.
    Unknown = 0,
    /// The number was busy.
    Busy = 1,
    /// It did not answer.
    NoReply = 2,
    /// It forwards every call.
    Unconditional = 3,
}

/// What a call costs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Charge {
    /// The three letters of ISO 4217.
    pub currency: String,
    /// The amount.
    pub amount: Amount,
    /// Whether the call goes on.
    pub is_subtotal: bool,
    /// How long it has lasted, up to 100 hours.
    pub duration: Option<Duration>,
}

impl Charge {
    /// A total, with no duration.
    pub fn new(currency: &str, amount: Amount) -> Self {
        Self { currency: currency.into(), amount, ..Self::default() }
    }
}

/// An amount of money. One that does not fit its field is sent as unavailable, and never cut.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Amount {
    /// It is not known.
    #[default]
    Unavailable,
    /// Nothing.
    Free,
    /// Up to ten characters, digits and a decimal comma: `12,50`. A decimal point is sent as a comma.
    Cost(String),
    /// Up to 99,999 units, and the price of each in up to five characters.
    Units(u32, String),
}
