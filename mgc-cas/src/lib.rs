//! Channel-associated signalling trunks.
