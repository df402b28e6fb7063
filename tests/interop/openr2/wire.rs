//! What passes over a circuit.

/// As many as `c/card.h` has.
pub(super) const CIRCUITS: usize = 2;
/// Milliseconds between two looks at a circuit.
pub(super) const FRAME: u64 = 20;

/// What one end sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Wire {
    /// The line bits ab.
    pub(super) bits: u8,
    /// A register signal, by its letter in H.248.29 table B.1, or a DTMF digit.
    pub(super) tone: Option<char>,
}

impl Wire {
    pub(super) const IDLE: Self = Self { bits: 0b10, tone: None };

    pub(super) fn symbol(self) -> char {
        self.tone.unwrap_or('-')
    }
}
