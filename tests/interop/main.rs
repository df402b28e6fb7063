//! Against other people's software. These tests are ignored unless `tests/interop/run` starts them, which
//! installs what they need. Without it they fail; none passes by skipping.

mod erlang;
mod flows;
mod gateway;
mod openr2;
mod spandsp;
mod tools;
