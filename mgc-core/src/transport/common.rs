//! What the transports share.

use std::io;
use std::net::SocketAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use socket2::Socket;

/// A dual-stack socket shows an IPv4 peer as `::ffff:a.b.c.d`.
pub(super) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sets the DSCP of a socket that has the family of `local`. It is the upper six bits of its octet (RFC 2474).
pub(super) fn mark(socket: &Socket, local: SocketAddr, dscp: u8) -> io::Result<()> {
    if dscp > 63 {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "a DSCP must be from 0 to 63"));
    }
    let octet = u32::from(dscp) << 2;
    // An IPv6 socket needs this too for its IPv4 peers, where the system has it.
    let ipv4 = socket.set_tos_v4(octet);
    match local {
        SocketAddr::V4(_) => ipv4,
        #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
        SocketAddr::V6(_) => socket.set_tclass_v6(octet),
        #[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
        SocketAddr::V6(_) => Err(io::Error::new(io::ErrorKind::Unsupported, "this system cannot mark IPv6")),
    }
}
