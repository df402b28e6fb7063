//! The fifteen register signals.

use std::fmt;

use mgc_core::message::{ItemName, ObservedEvent, RequestedEvent, Signal};

use crate::package::icascgen::{Treatment, signal};

const SYMBOLS: &[u8; 15] = b"1234567890BCDEF";

/// One of the fifteen pairs of frequencies of Q.441. Its meaning depends on its direction, on what went
/// before, and on the [`Variant`](super::Variant). It is displayed as its symbol in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tone(u8);

impl Tone {
    /// `None` unless `number` is from 1 to 15.
    pub const fn new(number: u8) -> Option<Self> {
        if matches!(number, 1..=15) { Some(Self(number)) } else { None }
    }

    /// For numbers that are known to be in range.
    pub(super) const fn of(number: u8) -> Self {
        Self(number)
    }

    /// All of them, in order.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (1..=15).map(Self)
    }

    /// Its number, as in A-3 or I-15.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// The tone of a symbol of table B.1 of H.248.29: `1` to `9`, `0` for number 10, and `B` to `F`.
    pub fn from_symbol(symbol: char) -> Option<Self> {
        Self::all().find(|tone| tone.symbol().eq_ignore_ascii_case(&symbol))
    }

    /// That symbol.
    pub fn symbol(self) -> char {
        SYMBOLS[usize::from(self.0) - 1].into()
    }

    /// Whether it stands for a digit in group I.
    pub const fn is_digit(self) -> bool {
        self.0 <= 10
    }

    fn name(self) -> ItemName {
        macro_rules! names {
            ($($item:ident)*) => { [$(signal::$item::NAME),*] };
        }
        static NAMES: [ItemName; 15] =
            names!(Mc1 Mc2 Mc3 Mc4 Mc5 Mc6 Mc7 Mc8 Mc9 Mc10 Mc11 Mc12 Mc13 Mc14 Mc15);
        NAMES[usize::from(self.0) - 1].clone()
    }

    /// The event that detects it: `icascgen/mc1` and so on.
    pub fn event(self) -> RequestedEvent {
        RequestedEvent::new(self.name())
    }

    /// The tone that such an event reports.
    pub fn observed(event: &ObservedEvent) -> Option<Self> {
        Self::all().find(|tone| tone.name() == event.name)
    }

    /// The signal that sends it.
    pub fn signal(self) -> Signal {
        Signal::new(self.name())
    }

    /// The signal that sends it backward with no forward tone to reply to (H.248.29 B.1.7).
    pub fn pulse(self) -> Signal {
        let mut pulse = signal::Mc1::new().treatment(Treatment::Pulsed).build();
        pulse.name = self.name();
        pulse
    }
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.symbol().fmt(f)
    }
}
