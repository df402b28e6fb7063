//! Any bytes as a log or a hex dump. Every place that is found must lie within them.
#![no_main]

// The command has no library, so its modules are compiled here.
#[allow(dead_code)]
#[path = "../../mgc-cli/src/decode"]
mod decode {
    mod frames;
    mod trace;

    pub(crate) fn check(data: &[u8]) {
        let text = trace::unwrap(data);
        for at in trace::headers(text.bytes()) {
            assert!(text.origin(at..at).start < data.len());
        }
        let dumps = trace::dumps(data, |bytes| frames::is_frame(bytes) || mgc_capture::is_h248(bytes));
        let ends = dumps.iter().flat_map(|dump| [dump.span.start, dump.span.end]);
        assert!(ends.chain([data.len()]).is_sorted());
        let capture = frames::capture(dumps.iter().map(|dump| &dump.bytes[..]));
        assert!(mgc_capture::Reader::new(&capture[..]).unwrap().count() <= capture.len());
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| decode::check(data));
