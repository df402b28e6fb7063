//! The core of the `mgc` H.248 controller.

pub mod digit_map;
pub mod limits;
pub mod message;
mod pattern;
pub mod sdp;
pub mod text;
pub mod transport;
