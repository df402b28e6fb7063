//! BER and TPKT.

use mgc::ber::{self, Codec, Names};
use mgc::limits::*;
use mgc::package::Registry;
use mgc::transport::tpkt::{self, Deframer};

fn refusal(octets: &[u8]) -> ber::Error {
    Codec::new(&Registry::default(), &Names::default()).decode(octets).unwrap_err()
}

/// An element with a length of two octets.
fn element(tag: u8, body: &[u8]) -> Vec<u8> {
    [&[tag, 0x82], &u16::try_from(body.len()).unwrap().to_be_bytes(), body].concat()
}

/// A version 3 message from `mg` of one transaction many times.
fn message(transaction: &[u8], count: usize) -> Vec<u8> {
    let body = element(0xa2, &element(0xa1, &transaction.repeat(count)));
    element(0x30, &element(0xa1, &[&b"\x80\x01\x03\xa1\x04\x83\x02mg"[..], &body].concat()))
}

capped! {
    async fn a_binary_message_that_is_huge_or_deep_or_claims_more_than_it_has_is_400() {
        let cases = [
            (vec![0x30; 16 << 20], "the largest size"),
            (b"\x30\x80".repeat(MAX_MESSAGE_SIZE / 2), "less nesting"),
            (b"\x30\x84\x7f\xff\xff\xff".to_vec(), "length"),
            (b"\x30\x88\xff\xff\xff\xff\xff\xff\xff\xff".to_vec(), "length"),
        ];
        for (octets, expected) in cases {
            let error = refusal(&octets);
            assert!(error.code().0 == 400 && error.to_string().contains(expected), "{error}");
        }
    }

    async fn too_many_binary_transactions_are_413() {
        let pendings = message(b"\xa1\x03\x80\x01\x01", 8 * MAX_TRANSACTIONS_PER_MESSAGE);
        assert_eq!(refusal(&pendings).code().0, 413);
    }

    async fn too_long_a_binary_list_is_a_syntax_error() {
        let acks = element(0xa3, &b"\x30\x03\x80\x01\x01".repeat(MAX_LIST_LENGTH + 1));
        let error = refusal(&message(&acks, 1));
        assert!(error.code().0 == 403 && error.to_string().ends_with("a shorter list"), "{error}");
    }

    async fn a_stream_larger_than_memory_is_held_one_frame_at_a_time() {
        let frame = tpkt::frame(&vec![b'x'; tpkt::MAX_PAYLOAD]).unwrap();
        let mut deframer = Deframer::default();
        let (most, last) = frame.split_at(frame.len() - 1);
        for _ in 0..2 * (crate::MEMORY_MIB << 20) / frame.len() {
            assert_eq!((deframer.read(&mut &*most), deframer.buffered()), (Ok(None), most.len()));
            assert_eq!(deframer.read(&mut &*last).unwrap().unwrap().len(), tpkt::MAX_PAYLOAD);
        }
    }

    async fn nothing_is_kept_of_a_stream_after_a_bad_header() {
        let (stream, mut deframer) = (vec![b'x'; 16 << 20], Deframer::default());
        for _ in 0..100 {
            assert_eq!(deframer.read(&mut &stream[..]), Err(tpkt::Error::Version(b'x')));
        }
        assert!(deframer.buffered() <= tpkt::HEADER_SIZE);
    }
}
