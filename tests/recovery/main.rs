//! Controllers that are killed, against the simulator, in virtual time.

mod bearers;
mod crashes;
mod crossings;
mod ends;
mod kept_state;
mod operations;
mod poor_gateways;
mod pulses;
mod services;
mod world;
