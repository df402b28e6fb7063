//! The numbers by which a line and its meter tell their signals and steps apart.

/// The signals that a line can have at once.
pub(crate) mod slot {
    /// Ringing, or a tone.
    pub(crate) const TONE: u8 = 0;
    pub(crate) const WAITING: u8 = 1;
    pub(crate) const ANSWER: u8 = 2;
    pub(crate) const METER: u8 = 3;
    pub(crate) const BURST: u8 = 4;
    pub(crate) const NOTICE: u8 = 5;
}

pub(crate) mod tag {
    use mgc_core::machine::Tag;

    pub(crate) const SET_UP: Tag = 0;
    pub(crate) const DISCONNECT: Tag = 1;
    pub(crate) const COUNT: Tag = 2;
    pub(crate) const FINAL_COUNT: Tag = 3;
}
