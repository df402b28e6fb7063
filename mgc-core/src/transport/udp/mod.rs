//! UDP (H.248.1 D.1).

#[cfg(target_os = "linux")]
mod linux;
mod peers;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;
mod transport;

pub use transport::Udp;
