//! The gateway, driven with H.248 text in virtual time.

mod alerting;
mod audio;
mod commands;
mod common;
mod failover;
mod faults;
mod glare;
mod lacks;
mod line_dialects;
mod lines;
mod metering;
mod operator;
mod r2_common;
mod r2_en_bloc;
mod r2_end_to_end;
mod r2_generic;
mod r2_line;
mod r2_overlap;
mod r2_wired;
mod recovery;
mod scale;
mod transactions;
mod trunks;
mod wired;
