//! Calls on lines and trunks, against the simulator, in virtual time.

mod alerting;
mod bearers;
mod crossings;
mod dial_plans;
mod failures;
mod glare;
mod groups;
mod line_features;
mod line_signals;
mod lines;
mod live_changes;
mod load;
mod media;
mod meter_faults;
mod metering;
mod operations;
mod operator;
mod outpulsing;
mod overload;
mod own_leg;
mod r2;
mod rig;
mod second_meter;
mod services;
mod sieve;
mod traffic;
mod trunk_failures;
mod trunk_features;
mod trunks;
mod values;
#[path = "../common/variants.rs"]
mod variants;
