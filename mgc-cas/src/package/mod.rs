//! The packages of CAS trunks.

mod basic;

pub use basic::{bcas, bcasaddr};
