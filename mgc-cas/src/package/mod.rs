//! The packages of CAS trunks.

mod basic;
mod compelled;
mod generic;
mod international;
mod operator;
mod strings;

pub use basic::{bcas, bcasaddr};
pub use compelled::{icasc, icasce, icasco};
pub use generic::icascgen;
pub use international::{casblk, icas};
pub use operator::{oses, osext, rbs};
pub use strings::{Decimal, Instalment, Symbols};
