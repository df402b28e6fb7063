//! How messages travel. [`Udp`] and [`Tcp`] are the standard ways; [`MemoryNetwork`] is for tests; or
//! implement [`Transport`] yourself.

mod common;
mod interface;
mod memory;
mod tcp;
pub mod tpkt;
mod udp;

pub use async_trait::async_trait;
pub use interface::{Packet, Transport};
pub use memory::{MemoryNetwork, MemorySocket};
pub use tcp::{Tcp, TcpConfig};
pub use udp::Udp;
