//! Finding the messages in a capture, layer by layer.

mod field;
mod file;
mod found;
mod fragments;
mod ip;
mod link;
mod reader;
mod sctp;
mod table;
mod tcp;
mod tpkt;
mod tunnel;
mod udp;
mod unframed;
mod unopened;

pub use found::{Carrier, Origin, Payload, ReadError};
pub use reader::Reader;
