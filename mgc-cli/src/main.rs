//! The `mgc` command.

fn main() {}
