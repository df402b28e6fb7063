//! Controllers that are killed, against the simulator, in virtual time.

mod crashes;
mod operations;
mod poor_gateways;
mod small_blocks;
mod world;
