//! Contexts and their RTP terminations: what is to be in which, and the transactions that bring that about.
//!
//! One transaction at most is outstanding for a context. That is what makes its id safe to use, since a gateway reuses an
//! id as soon as the context is empty.

mod conclude;
mod media;
mod plan;
mod results;
mod rtp;
mod search;
mod table;
mod work;

pub(crate) use media::Remote;
pub(crate) use table::{ContextKey, Contexts, News, RtpKey};
pub(crate) use work::{Blocks, Setting, Work};
