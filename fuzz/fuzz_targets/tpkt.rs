//! A TPKT stream must give the same messages however it is cut up. The first byte is the size of the pieces.
#![no_main]

use mgc::transport::tpkt::{self, Deframer, Error};

fn read(stream: &[u8], piece_size: usize) -> (Vec<Vec<u8>>, Result<usize, Error>) {
    let (mut deframer, mut messages) = (Deframer::default(), Vec::new());
    for mut piece in stream.chunks(piece_size) {
        loop {
            match deframer.read(&mut piece) {
                Ok(Some(message)) => messages.push(message),
                Ok(None) => break,
                Err(error) => return (messages, Err(error)),
            }
        }
        assert!(piece.is_empty() && deframer.buffered() <= tpkt::HEADER_SIZE + tpkt::MAX_PAYLOAD);
    }
    (messages, Ok(deframer.buffered()))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((size, stream)) = data.split_first() else { return };
    let (size, whole) = (usize::from(*size) + 1, read(stream, usize::MAX));
    assert_eq!(read(stream, size), whole);
    let framed: Vec<u8> = whole.0.iter().flat_map(|message| tpkt::frame(message).unwrap()).collect();
    assert_eq!(read(&framed, size), (whole.0, Ok(0)));
});
