//! Input past each stated limit is refused with its stated error, in little time and memory.
//!
//! Each test runs itself again in a child process that the kernel holds to a cap.
#![cfg(target_os = "linux")]

/// Declares tests whose bodies run in a capped child, under a paused clock.
macro_rules! capped {
    ($($(#[$attribute:meta])* async fn $name:ident() $body:block)*) => {$(
        #[tokio::test(start_paused = true)]
        $(#[$attribute])*
        async fn $name() {
            if crate::is_child() $body else {
                crate::assert_passes_capped(concat!(module_path!(), "::", stringify!($name)))
            }
        }
    )*};
}

mod application;
mod binary;
mod parsers;
#[allow(dead_code)]
#[path = "../protocol/peer.rs"]
mod peer;
mod queues;

use std::env;
use std::process::Command;

const MEMORY_MIB: usize = 256;
const CPU_SECONDS: u32 = 5;
const CHILD: &str = "MGC_TEST_IS_CAPPED";

fn is_child() -> bool {
    env::var_os(CHILD).is_some()
}

fn assert_passes_capped(path: &str) {
    let (_crate, test) = path.split_once("::").unwrap();
    let script = format!("ulimit -v {} && ulimit -t {CPU_SECONDS} && exec \"$@\"", MEMORY_MIB * 1024);
    let output = Command::new("sh")
        .args(["-c", &script, "sh"])
        .arg(env::current_exe().unwrap())
        .args(["--exact", test])
        // Each further arena of glibc would reserve 64 MiB of the address space.
        .envs([(CHILD, "1"), ("MALLOC_ARENA_MAX", "1"), ("RUST_BACKTRACE", "0")])
        .output()
        .unwrap();
    let [out, errors] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.contains(" 1 passed"), "{}\n{out}{errors}", output.status);
}

capped! {
    async fn the_cap_on_memory_holds() {
        let mut bytes = Vec::<u8>::new();
        assert!(std::hint::black_box(&mut bytes).try_reserve(MEMORY_MIB << 20).is_err());
    }
}
