//! Any bytes as a pcap or pcapng file. The reader must come to an end, within the fuzzer's limits of time and memory.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let items = mgc_capture::Reader::new(data).map_or(0, Iterator::count);
    assert!(items <= data.len());
});
