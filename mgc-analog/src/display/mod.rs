//! The data blocks that a phone displays: caller ID, message waiting, advice of charge and text.
//!
//! A group with [`caller_id`](crate::LineConfig::caller_id) makes the blocks of its calls by itself. Send any
//! other with [`Lines::display`](crate::Lines::display).
//!
//! ```
//! use mgc_analog::display::{Block, Format, Message};
//!
//! let lamp = Message::Waiting { is_on: true, count: None };
//! assert_eq!(lamp.to_block(Format::Mdmf).to_string(), "82030B01FF70");
//! assert_eq!(Block::raw([0x06, 0x03, 0x42, 0x42, 0x42, 0x31])?.read()?, lamp);
//! # Ok::<(), mgc_analog::display::BlockError>(())
//! ```
//!
//! GR-30 and EN 300 659-3 were not at hand. The layouts follow other implementations, and those of the advice
//! of charge, the text, MDMF's redirection and SDMF's absent number are **unconfirmed**.

mod block;
mod code;
mod message;
mod read;
mod write;

pub use self::message::{
    Amount, Caller, Charge, Format, Forwarding, Identity, LocalTime, Message, Redirection,
};
pub use block::{Block, BlockError};
