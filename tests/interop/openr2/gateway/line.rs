//! The line signals of Q.421, between their H.248 names and the bits ab.

/// The name that this gateway has for forced release, as a signal and as an event.
pub(in crate::openr2) const FORCED_RELEASE: &str = "vendor/frl";

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    Blocked,
    Incoming,
    Seizing,
    Acknowledged,
    Answered,
    ClearedForward,
}

pub(super) struct Line {
    state: State,
    pub(super) sends: u8,
    hears: u8,
    /// The last signal that was sent.
    near: String,
    /// The events that stand for the far end's present signal, the most exact one first.
    pub(super) far: &'static [&'static str],
}

impl Line {
    pub(super) fn new() -> Self {
        Self { state: State::Idle, sends: 0b10, hears: 0b10, near: String::new(), far: &["bcas/idle"] }
    }

    pub(super) fn is_incoming(&self) -> bool {
        self.state == State::Incoming
    }

    /// False if it is no line signal.
    pub(super) fn send(&mut self, name: &str) -> bool {
        use State::*;
        (self.sends, self.state) = match (name, self.state) {
            ("bcas/sz", _) => (0b00, Seizing),
            ("bcas/sza" | "icas/cb" | "casblk/blk", state) => (0b11, state),
            ("bcas/ans", state) => (0b01, state),
            (FORCED_RELEASE, state) => (0b00, state),
            ("icas/cf" | "bcas/idle", Seizing | Acknowledged | Answered) => (0b10, ClearedForward),
            ("icas/rlg" | "bcas/idle", Incoming) if self.hears == 0b10 => {
                self.far = &["bcas/idle"];
                (0b10, Idle)
            }
            ("icas/cf" | "icas/rlg" | "bcas/idle" | "casblk/ublk", state) => (0b10, state),
            _ => return false,
        };
        self.near = name.into();
        true
    }

    /// Whether the bits are a new signal.
    pub(super) fn hear(&mut self, bits: u8) -> bool {
        use State::*;
        if std::mem::replace(&mut self.hears, bits) == bits && self.state != ClearedForward {
            return false;
        }
        let (far, state): (&[&str], _) = match (self.state, bits) {
            (Idle | Blocked | Incoming, 0b00) => (&["bcas/sz"], Incoming),
            (Idle, 0b11) => (&["casblk/blk"], Blocked),
            (Blocked, 0b10) => (&["casblk/ublk", "bcas/idle"], Idle),
            (Incoming, 0b10) => (&["icas/cf", "bcas/idle"], Incoming),
            (Seizing, 0b00) => (&["bcas/sz"], Seizing),
            (Seizing, 0b11) => (&["bcas/sza"], Acknowledged),
            (Acknowledged | Answered, 0b01) => (&["bcas/ans"], Answered),
            (Answered, 0b11) => (&["icas/cb"], Answered),
            (Acknowledged | Answered, 0b00) => (&[FORCED_RELEASE, "icas/cb"], self.state),
            (ClearedForward, 0b10) => (&["icas/rlg", "bcas/idle"], Idle),
            (ClearedForward, _) => return false,
            (state, _) => (&["bcas/casf"], state),
        };
        (self.far, self.state) = (far, state);
        true
    }

    /// The values of `bcas/nels` and `bcas/fels`.
    pub(super) fn states(&self) -> [&'static str; 2] {
        [&self.near, self.far[0]].map(|signal| match signal {
            "bcas/sz" => "Seize",
            "bcas/sza" => "SeizeAck",
            "bcas/ans" => "Answer",
            _ => "Idle",
        })
    }
}
