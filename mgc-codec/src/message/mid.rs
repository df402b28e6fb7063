//! The identity of a message's sender.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use super::Name;

/// The port of the text encoding, where an mId gives none (H.248.1 clause 9).
pub(crate) const DEFAULT_PORT: u16 = 2944;

/// An `mId`: who sent a message (H.248.1 8.3).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mid {
    /// `[192.0.2.1]:2944` or `[2001:db8::1]`
    Ip(IpAddr, Option<u16>),
    /// `<mg.example.net>:2944`
    Domain(Name, Option<u16>),
    /// `mg1`
    Device(Name),
    /// `MTP{0A0B}`: a signalling point code, in hexadecimal.
    Mtp(Name),
}

impl Mid {
    /// The address in an [`Mid::Ip`], with port 2944 if it gives none.
    pub fn socket_address(&self) -> Option<SocketAddr> {
        match *self {
            Self::Ip(ip, port) => Some(SocketAddr::new(ip, port.unwrap_or(DEFAULT_PORT))),
            _ => None,
        }
    }
}

impl From<SocketAddr> for Mid {
    fn from(address: SocketAddr) -> Self {
        Self::Ip(address.ip(), Some(address.port()))
    }
}

impl fmt::Display for Mid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let port = match self {
            Self::Ip(ip, port) => write!(f, "[{ip}]").map(|()| port)?,
            Self::Domain(name, port) => write!(f, "<{name}>").map(|()| port)?,
            Self::Device(name) => return write!(f, "{name}"),
            Self::Mtp(code) => return write!(f, "MTP{{{code}}}"),
        };
        port.map_or(Ok(()), |port| write!(f, ":{port}"))
    }
}

super::serialize_as_text!(Mid);
