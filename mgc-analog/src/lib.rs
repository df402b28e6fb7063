//! Analog lines.
