//! Calls on lines and trunks, against the simulator, in virtual time.

mod failures;
mod lines;
mod load;
mod media;
mod rig;
mod trunks;
