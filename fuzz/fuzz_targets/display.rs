//! Display blocks, as they are and as a type and a body under a right length and checksum.
#![no_main]

use mgc::display::{Block, Format};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let framed = data.split_first().and_then(|(kind, body)| Block::new(*kind, body).ok());
    for block in [Block::raw(data).ok(), framed].into_iter().flatten() {
        let Ok(message) = block.read() else { continue };
        for format in [Format::Sdmf, Format::Mdmf] {
            // A format may leave out or shorten what was read, but must stay readable.
            let written = message.to_block(format);
            assert!(written.read().is_ok(), "{message:?} as {written}");
        }
    }
});
