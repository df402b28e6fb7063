//! Our Erlang programs, which stand on Erlang/OTP's megaco.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use crate::tools::{run, scratch, source};

static COMPILED: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = scratch("erlang");
    fs::create_dir_all(&folder).unwrap();
    let files = fs::read_dir(source("erlang")).unwrap().map(|entry| entry.unwrap().path());
    run(Command::new("erlc")
        .args(["-Werror", "-Wall", "+warn_missing_spec_all", "-o"])
        .arg(&folder)
        .args(files.filter(|file| file.extension().is_some_and(|it| it == "erl"))));
    folder
});

/// The command that calls a module's `main` with the arguments that are added to it.
pub(crate) fn program(module: &str) -> Command {
    let mut command = Command::new("erl");
    command.env("ERL_CRASH_DUMP_SECONDS", "0").args(["+S", "1", "-noinput", "-pa"]).arg(&*COMPILED);
    command.args(["-run", module, "main"]);
    command
}
