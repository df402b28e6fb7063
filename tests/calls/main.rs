//! Calls on lines and trunks, against the simulator, in virtual time.

mod failures;
mod glare;
mod groups;
mod lines;
mod load;
mod media;
mod operator;
mod r2;
mod rig;
mod trunk_failures;
mod trunks;
