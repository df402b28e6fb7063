//! The packages of CAS trunks.

mod basic;
mod operator;

pub use basic::{bcas, bcasaddr};
pub use operator::{oses, osext, rbs};
