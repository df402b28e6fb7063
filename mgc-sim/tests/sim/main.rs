//! The gateway, driven with H.248 text in virtual time.

mod audio;
mod commands;
mod common;
mod faults;
mod glare;
mod lines;
mod operator;
mod scale;
mod transactions;
mod trunks;
mod wired;
