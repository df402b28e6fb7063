//! The control association with one gateway (H.248.1 clause 11): contact, registration, service states, heartbeats and
//! overload. It only keeps the state, and says what each change means for the parts above.

mod association;
mod throttle;

pub(crate) use association::{Association, Registration, Timer, delay_of, is_registration};
