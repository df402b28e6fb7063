//! The gateways of a run, on which both processes agree. They come in pairs: the lines of the first call the
//! circuits of the second.

use std::net::{Ipv4Addr, SocketAddr};

use super::arguments::Arguments;

/// The most that one range of terminations can have.
const LARGEST_GATEWAY: u32 = 1_000_000;

/// What every caller dials.
pub(super) const NUMBER: &str = "5551234";
pub(super) const DIAL_PLAN: &str = "xxxxxxx";

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) gateways: u32,
    /// The terminations of each gateway.
    pub(super) size: u32,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum LayoutError {
    #[error("--gateways must be even: half have lines, and half have trunks")]
    Odd,
    #[error("--terminations must give each gateway from 1 to {LARGEST_GATEWAY}")]
    Size,
    #[error("with --crash all calls are up at once, so --terminations must be at least {0}")]
    TooFewLines(u32),
}

impl Layout {
    pub(super) fn new(arguments: &Arguments) -> Result<Self, LayoutError> {
        let layout = Self { gateways: arguments.gateways, size: arguments.terminations / arguments.gateways };
        if !layout.gateways.is_multiple_of(2) {
            Err(LayoutError::Odd)
        } else if !(1..=LARGEST_GATEWAY).contains(&layout.size) {
            Err(LayoutError::Size)
        } else if arguments.crash && layout.terminations() < 2 * arguments.calls {
            Err(LayoutError::TooFewLines((2 * arguments.calls).next_multiple_of(layout.gateways)))
        } else {
            Ok(layout)
        }
    }

    pub(super) fn terminations(self) -> u32 {
        self.gateways * self.size
    }

    pub(super) fn lines(self) -> String {
        format!("aln/{{1..{}}}", self.size)
    }

    pub(super) fn circuits(self) -> String {
        format!("ds/{{1..{}}}", self.size)
    }
}

pub(super) fn mid(gateway: usize) -> String {
    format!("<gw{gateway}.example.net>")
}

/// Where a gateway is when there are no sockets.
pub(super) fn memory_address(gateway: usize) -> SocketAddr {
    (Ipv4Addr::from_bits(0x7f01_0000 + gateway as u32), 2944).into()
}
