//! What the two processes say to each other. They take turns: the controller's sends a frame, and the
//! simulator's answers with one.

use std::io::{self, BufRead, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use mgc::transport::Packet;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// In simulated time, each process runs for this long between two frames.
pub(super) const TICK: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Order {
    /// Tell where the gateways are.
    Introduce,
    /// Start to place the calls.
    Call,
    /// Tell how far they have come.
    Count,
    /// End those that are kept up.
    HangUp,
    /// Tell all.
    Conclude,
}

/// The answer to every order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub(super) addresses: Vec<SocketAddr>,
    pub(super) answered: u32,
    /// Calls that were not answered, or that ended before their caller had hung up.
    pub(super) failed: u32,
    /// Calls whose callers have hung up.
    pub(super) finished: u32,
    pub(super) dial_tone: Delays,
    pub(super) set_up: Delays,
    pub(super) contexts: usize,
    pub(super) rtp_terminations: usize,
}

/// In milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Delays {
    pub(super) min: f64,
    pub(super) p50: f64,
    pub(super) p99: f64,
    pub(super) max: f64,
}

impl Delays {
    /// By nearest rank.
    pub(super) fn of(samples: &mut [Duration]) -> Self {
        samples.sort_unstable();
        let at = |percent: usize| {
            let rank = (samples.len() * percent).div_ceil(100).saturating_sub(1);
            samples.get(rank).map_or(0.0, |time| time.as_micros() as f64 / 1000.0)
        };
        Self { min: at(0), p50: at(50), p99: at(99), max: at(100) }
    }
}

pub(super) struct Frame<T> {
    pub(super) note: Option<T>,
    pub(super) packets: Vec<Packet>,
}

impl<T: Serialize + DeserializeOwned> Frame<T> {
    pub(super) fn write(self, out: &mut impl Write) -> io::Result<()> {
        let mut octets =
            Vec::with_capacity(self.packets.iter().map(|it| it.data.len() + 10).sum::<usize>() + 8);
        put(&mut octets, &self.note.as_ref().map(serde_json::to_vec).transpose()?.unwrap_or_default());
        octets.extend((self.packets.len() as u32).to_le_bytes());
        for packet in self.packets {
            let SocketAddr::V4(peer) = packet.peer else { return Err(io::ErrorKind::InvalidInput.into()) };
            octets.extend(peer.ip().octets());
            octets.extend(peer.port().to_le_bytes());
            put(&mut octets, &packet.data);
        }
        out.write_all(&octets).and_then(|()| out.flush())
    }

    pub(super) fn read(input: &mut impl BufRead) -> io::Result<Self> {
        let note = take_counted(input)?;
        let note = (!note.is_empty()).then(|| serde_json::from_slice(&note)).transpose()?;
        let count = u32::from_le_bytes(take(input)?);
        let packet = |_| {
            let peer = (Ipv4Addr::from(take::<4>(input)?), u16::from_le_bytes(take(input)?));
            Ok(Packet::new(peer.into(), take_counted(input)?))
        };
        Ok(Self { note, packets: (0..count).map(packet).collect::<io::Result<_>>()? })
    }
}

fn put(octets: &mut Vec<u8>, part: &[u8]) {
    octets.extend((part.len() as u32).to_le_bytes());
    octets.extend(part);
}

fn take<const N: usize>(input: &mut impl BufRead) -> io::Result<[u8; N]> {
    let mut octets = [0; N];
    input.read_exact(&mut octets).map(|()| octets)
}

fn take_counted(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut octets = vec![0; u32::from_le_bytes(take(input)?) as usize];
    input.read_exact(&mut octets).map(|()| octets)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_taken_by_nearest_rank() {
        let mut samples: Vec<_> = (1..=200).rev().map(Duration::from_millis).collect();
        assert_eq!(Delays::of(&mut samples), Delays { min: 1.0, p50: 100.0, p99: 198.0, max: 200.0 });
        assert_eq!(Delays::of(&mut []), Delays::default());
    }
}
