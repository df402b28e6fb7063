//! The binary reader. What it reads and can write must be read and written the same again.
#![no_main]

use std::sync::LazyLock;

use mgc::ber::{self, Codec, Names};
use mgc::package::*;

static TABLES: LazyLock<(Registry, Names)> = LazyLock::new(|| {
    let mut registry = Registry::default();
    let lines = [&andisp::PACKAGE, &xal::PACKAGE, &amet::PACKAGE, &stimal::PACKAGE, &xdd::PACKAGE];
    let trunks = [&bcasaddr::PACKAGE, &rbs::PACKAGE, &osext::PACKAGE, &icasce::PACKAGE, &icascgen::PACKAGE];
    for package in lines.into_iter().chain(trunks) {
        registry.add(package);
    }
    (registry, Names::default())
});

fn from_text(data: &[u8]) -> Option<Vec<u8>> {
    Codec::new(&TABLES.0, &TABLES.1).encode(&mgc::text::decode(data).ok()?).ok()
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let codec = Codec::new(&TABLES.0, &TABLES.1);
    // Converting text here too gives each seed the coverage that keeps it in the corpus.
    let converted = from_text(data);
    let data = converted.as_deref().unwrap_or(data);
    let sender = ber::sender(data);
    match codec.decode(data) {
        Ok(message) => {
            assert!(sender.is_none_or(|mid| mid == message.mid));
            if let Ok(written) = codec.encode(&message) {
                // Octets are compared, since the writer replaces what an IA5String cannot hold.
                assert_eq!(codec.encode(&codec.decode(&written).unwrap()), Ok(written), "{message}");
            }
        }
        Err(error) => mgc_fuzz::assert_printable(&error),
    }
});

// The seeds are text, and become binary here.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, _seed: u32| {
    match from_text(&data[..size]).filter(|binary| binary.len() <= max_size) {
        Some(binary) => {
            data[..binary.len()].copy_from_slice(&binary);
            binary.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, max_size),
    }
});
