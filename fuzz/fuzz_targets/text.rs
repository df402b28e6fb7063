//! Both text readers. What they read is written in each style, and must read the same again.
#![no_main]

use mgc::limits::MAX_MESSAGE_SIZE;
use mgc::text::{self, Reader, Style};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let tolerant = Reader::Tolerant.decode(data);
    if let Ok(strict) = Reader::Strict.decode(data) {
        assert_eq!(tolerant.as_ref(), Ok(&strict));
    }
    if let Ok((_, length)) = Reader::Tolerant.decode_first(data) {
        assert!((1..=data.len()).contains(&length));
    }
    match tolerant {
        Ok(message) => {
            for style in [Style::COMPACT, Style::PRETTY.braces_on_empty_signals(true)] {
                let written = text::encode(&message, style);
                if written.len() <= MAX_MESSAGE_SIZE {
                    assert_eq!(text::decode(&written).as_ref(), Ok(&message), "{}", written.escape_ascii());
                }
            }
        }
        Err(error) => {
            assert!(error.offset() <= data.len());
            mgc_fuzz::assert_printable(&error);
        }
    }
});
