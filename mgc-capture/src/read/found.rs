//! What a reader gives.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::SystemTime;
use std::{fmt, io};

pub(super) type Found = VecDeque<Result<Payload, ReadError>>;

/// Where in the file something was.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub(super) frame: u64,
    pub(super) time: SystemTime,
}

/// One message, not yet decoded.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Payload {
    /// Where it was found.
    pub origin: Origin,
    /// Its bytes, which need not be a valid message.
    pub data: Vec<u8>,
}

/// Where a message was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// The frame that completed it, counted from 1 as in Wireshark.
    pub frame: u64,
    /// When that frame was captured.
    pub time: SystemTime,
    /// The sender.
    pub source: SocketAddr,
    /// The receiver.
    pub destination: SocketAddr,
    /// What carried it.
    pub carrier: Carrier,
}

impl Origin {
    /// Whether either end has a port that is registered for H.248.
    pub(super) fn has_h248_port(&self) -> bool {
        [self.source, self.destination].iter().any(|it| matches!(it.port(), 2944 | 2945))
    }

    pub(super) fn with(self, data: &[u8]) -> Payload {
        Payload { origin: self, data: data.to_vec() }
    }
}

/// The protocol directly under H.248.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Carrier {
    /// UDP (H.248.1 D.1).
    Udp,
    /// TCP, with TPKT (H.248.1 D.2) or without.
    Tcp,
    /// SCTP (H.248.4).
    Sctp,
    /// M3UA over SCTP (RFC 4666).
    M3ua,
}

impl fmt::Display for Carrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Udp => "UDP",
            Self::Tcp => "TCP",
            Self::Sctp => "SCTP",
            Self::M3ua => "M3UA",
        })
    }
}

/// What could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The input is something else.
    #[error("the file is neither pcap nor pcapng")]
    NotCapture,
    /// The file ends within a record, or a record claims more than 8 MB.
    #[error("the capture breaks off after frame {frames}")]
    Truncated {
        /// How many were whole.
        frames: u64,
    },
    /// The file's own structure is broken.
    #[error("the capture is corrupt after frame {frames}: {reason}")]
    Corrupt {
        /// How many were sound.
        frames: u64,
        /// What is wrong.
        reason: String,
    },
    /// The input failed.
    #[error("cannot read the capture: {0}")]
    Io(#[from] io::Error),
    /// Frames of this link type were skipped. Each type is reported once, just before its [`Unopened`](Self::Unopened).
    #[error("frames of link type {0} cannot be read")]
    UnknownLink(u16),
    /// Packets were skipped that may hide H.248. This comes at the end, once for each reason.
    #[error(
        "{packets} packet{} could not be opened, the first in frame {first_frame}: {reason}",
        if *.packets == 1 { "" } else { "s" }
    )]
    Unopened {
        /// How many.
        packets: u64,
        /// Where the first of them is.
        first_frame: u64,
        /// What is in the way, such as encryption or an unknown link type.
        reason: String,
    },
    /// Part of the H.248 traffic is missing: a frame was cut short, or was not captured.
    #[error("frame {}: H.248 from {} to {} was not captured whole", .0.frame, .0.source, .0.destination)]
    Incomplete(Origin),
}
