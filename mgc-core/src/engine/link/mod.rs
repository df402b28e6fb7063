//! The transaction layer for one gateway. It has no I/O and no clock.

mod packer;
mod replies;
mod requests;

pub(super) use packer::{Envelope, Format, Packer};
pub(super) use replies::{Fingerprint, Replies, Seen};
pub(super) use requests::{Finished, Requests};
