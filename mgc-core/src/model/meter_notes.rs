//! What a line's block keeps of its meter. The line writes it, and both the line and recovery read it.

use std::time::Duration;

const PAUSED: u8 = 8;
const RENEWED: u8 = 16;
const APART: u8 = 32;
const IRREGULAR: u8 = 64;

/// The ten octets that follow the flags in the notes of a metered line, and the meter's own flags.
#[derive(Clone, Copy, Debug)]
pub struct MeterNotes {
    /// The call's pulses less the gateway's count, which each start of `amet/em` clears.
    pub offset: i32,
    /// The interval between pulses, or the period over which `count` of them are spread.
    pub time: Duration,
    /// Zero for an interval.
    pub count: u16,
    /// Its periodic pulses have yet to be started, or started again.
    pub is_paused: bool,
    /// `time` is an interval, and `count` the pulses that the gateway is given at a time.
    pub is_renewed: bool,
    /// The gateway's count is not this call's, so `offset` is all of its pulses.
    pub is_apart: bool,
    /// Its pulses are not those of one tariff since the answer.
    pub is_irregular: bool,
}

impl MeterNotes {
    /// Reads them from all the notes of a call; `None` if it has no meter.
    pub fn read(notes: &[u8]) -> Option<Self> {
        let &[flags, a, b, c, d, e, f, g, h, i, j] = notes.first_chunk()?;
        let time = Duration::from_millis(u32::from_be_bytes([e, f, g, h]).into());
        let (offset, count) = (i32::from_be_bytes([a, b, c, d]), u16::from_be_bytes([i, j]));
        let [is_paused, is_renewed, is_apart, is_irregular] =
            [PAUSED, RENEWED, APART, IRREGULAR].map(|flag| flags & flag != 0);
        Some(Self { offset, time, count, is_paused, is_renewed, is_apart, is_irregular })
    }

    /// The pulses of the whole call, at this count of the gateway's.
    pub fn pulses(self, count: u64) -> u64 {
        let own = if self.is_apart { 0 } else { count };
        own.saturating_add_signed(self.offset.into())
    }

    /// All the notes of a call that has these flags.
    pub fn after(self, flags: u8) -> [u8; 11] {
        let ([a, b, c, d], [i, j]) = (self.offset.to_be_bytes(), self.count.to_be_bytes());
        let [e, f, g, h] = (self.time.as_millis() as u32).to_be_bytes();
        let flags = flags
            | (u8::from(self.is_paused) * PAUSED)
            | (u8::from(self.is_renewed) * RENEWED)
            | (u8::from(self.is_apart) * APART)
            | (u8::from(self.is_irregular) * IRREGULAR);
        [flags, a, b, c, d, e, f, g, h, i, j]
    }
}
