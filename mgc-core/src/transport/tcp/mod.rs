//! TCP with TPKT (H.248.1 D.2).

mod config;
mod connection;
mod socket;
mod table;
mod transport;

pub use config::TcpConfig;
pub use transport::Tcp;
