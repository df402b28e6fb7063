//! Transactions with one gateway (H.248.1 clause 8, Annex D): retransmission, duplicates, Pending, acknowledgements,
//! and packing into messages.

mod acks;
mod link;
mod packer;
mod replies;
mod requests;
mod round_trip;

pub(crate) use link::{Link, Packing};
pub(crate) use packer::{Body, Envelope, Format, Packer, Sender};
pub(crate) use replies::{Fingerprint, Seen};
pub(crate) use requests::{Company, Ending, Expiry, Finished, Patience};
