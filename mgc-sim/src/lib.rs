//! A simulated media gateway.
