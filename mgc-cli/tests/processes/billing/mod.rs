//! The records of a real `mgc switch` that is killed, starved of disk and given a wrong clock, beside what the
//! simulated phones have perceived.
#![cfg(unix)]

mod clock;
mod kills;
mod office;
mod outputs;
mod traffic;

/// With small files, so that every test crosses from one to the next.
const RECORDS: &str = "[records]\ndirectory = 'records'\nfile_bytes = 8192";
