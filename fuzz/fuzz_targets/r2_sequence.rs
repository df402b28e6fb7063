//! `seq`, the order in which a gateway collects an R2 address.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    mgc_fuzz::read_stable::<mgc::r2::Sequence>(text);
});
