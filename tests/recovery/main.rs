//! Controllers that are killed, against the simulator, in virtual time.

mod crashes;
mod crossings;
mod ends;
mod kept_state;
mod operations;
mod poor_gateways;
mod pulses;
mod world;
