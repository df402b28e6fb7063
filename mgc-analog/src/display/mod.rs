//! The data blocks that a phone displays: caller ID, message waiting, advice of charge and text.
//!
//! A group with [`caller_id`](crate::LineConfig::caller_id) makes the blocks of its calls by itself. Send any
//! other with [`Lines::display`](crate::Lines::display).
//!
//! ```
//! use mgc_analog::display::{Block, Format, Message};
//!
//! let lamp = Message::Waiting { is_on: true, count: None };
//! assert_eq!(lamp.to_block(Format::Mdmf).to_string(), "82030B01FF70");
//! assert_eq!(Block::raw([0x06, 0x03, 0x42, 0x42, 0x42, 0x31])?.read()?, lamp);
//! # Ok::<(), mgc_analog::display::BlockError>(())
//! ```
//!
//! GR-30 and EN 300 659-3 were not at hand. The layouts follow other implementations, and those of the advice
//! of charge, the text, MDMF's redirection and SDMF's absent number are **unconfirmed**.

mod block;
mod read;
mod write;

use std::time::{Duration, SystemTime};

pub use block::{Block, BlockError};
use mgc_core::message::Timestamp;
use mgc_core::{Address, Detail, Number};

/// The types of message, and of their parameters.
mod code {
    pub(super) const SDMF_CALL: u8 = 0x04;
    pub(super) const SDMF_WAITING: u8 = 0x06;
    pub(super) const CALL: u8 = 0x80;
    pub(super) const WAITING: u8 = 0x82;
    pub(super) const CHARGE: u8 = 0x86;
    pub(super) const TEXT: u8 = 0x89;

    pub(super) const TIME: u8 = 0x01;
    pub(super) const NUMBER: u8 = 0x02;
    pub(super) const NO_NUMBER: u8 = 0x04;
    pub(super) const REDIRECTION: u8 = 0x05;
    pub(super) const NAME: u8 = 0x07;
    pub(super) const NO_NAME: u8 = 0x08;
    pub(super) const LAMP: u8 = 0x0b;
    pub(super) const COUNT: u8 = 0x13;
    pub(super) const FORWARDING: u8 = 0x15;
    pub(super) const REDIRECTING_NUMBER: u8 = 0x1a;
    pub(super) const COST: u8 = 0x20;
    pub(super) const DURATION: u8 = 0x23;
    pub(super) const DISPLAY_TEXT: u8 = 0x50;

    pub(super) const SDMF_ON: [u8; 3] = [0x42; 3];
    pub(super) const SDMF_OFF: [u8; 3] = [0x6f; 3];
    /// The flags of a cost.
    pub(super) const FREE: u8 = 1;
    pub(super) const SUBTOTAL: u8 = 2;
    pub(super) const UNAVAILABLE: u8 = 8;
    pub(super) const UNITS: u8 = 16;
}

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
#[derive(Clone, Debug, PartialEq, Eq)]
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

impl Detail for Redirection {}

/// Why a call was forwarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
