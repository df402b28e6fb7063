//! What a line's block keeps of its meter. The line writes it, and both the line and recovery read it.

use std::time::Duration;

/// The ten octets that follow the flags in the notes of a metered line.
#[derive(Clone, Copy, Debug)]
pub struct MeterNotes {
    /// The call's pulses less the gateway's count, which each start of `amet/em` clears.
    pub offset: i32,
    /// The interval between pulses, or the period over which `count` of them are spread.
    pub time: Duration,
    /// Zero for an interval.
    pub count: u16,
}

impl MeterNotes {
    /// Reads them from all the notes of a call; `None` if it has no meter.
    pub fn read(notes: &[u8]) -> Option<Self> {
        let &[_, a, b, c, d, e, f, g, h, i, j] = notes.first_chunk()?;
        let time = Duration::from_millis(u32::from_be_bytes([e, f, g, h]).into());
        Some(Self { offset: i32::from_be_bytes([a, b, c, d]), time, count: u16::from_be_bytes([i, j]) })
    }

    /// All the notes of a call that has these flags.
    pub fn after(self, flags: u8) -> [u8; 11] {
        let ([a, b, c, d], [i, j]) = (self.offset.to_be_bytes(), self.count.to_be_bytes());
        let [e, f, g, h] = (self.time.as_millis() as u32).to_be_bytes();
        [flags, a, b, c, d, e, f, g, h, i, j]
    }
}
