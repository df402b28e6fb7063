//! Other forms of BER, and input that is broken or too large.

use mgc_codec::limits::{MAX_LIST_LENGTH, MAX_TRANSACTIONS_PER_MESSAGE};
use mgc_codec::message::{ErrorCode, Version};

use super::*;

/// The same elements with indefinite lengths, strings in pieces, and an extension in each SEQUENCE.
fn loosen(mut octets: &[u8], out: &mut Vec<u8>) {
    while let [tag, first, rest @ ..] = octets {
        let (digits, rest) = rest.split_at(usize::from(first.saturating_sub(0x80)));
        let long = digits.iter().fold(0, |sum, &digit| sum * 256 + usize::from(digit));
        let (body, rest) = rest.split_at(if *first < 0x80 { usize::from(*first) } else { long });
        if tag & 0x20 != 0 {
            out.extend([*tag, 0x80]);
            loosen(body, out);
            if *tag == 0x30 && body.first() != Some(&0x30) {
                out.extend([0xbf, 0x81, 0x00, 0x80, 0x94, 1, 7, 0, 0]);
            }
            out.extend([0, 0]);
        } else if *tag == 0x04 {
            out.extend([0x24, 0x80]);
            out.extend(body.iter().flat_map(|&octet| [4, 1, octet]).chain([0, 0]));
        } else {
            out.extend([*tag, 0x82, 0, body.len() as u8].iter().chain(body));
        }
        octets = rest;
    }
}

#[test]
fn indefinite_lengths_constructed_strings_and_extensions_are_read() {
    for (message, _, octets) in vectors() {
        let mut loose = Vec::new();
        loosen(&octets, &mut loose);
        assert_eq!(decode(&erlang_names(), &loose).unwrap(), message);
        assert_eq!(ber::sender(&loose), Some(message.mid));
    }
}

#[test]
fn a_truncated_message_is_an_error_that_still_has_a_sender() {
    for (message, _, octets) in vectors() {
        for length in 0..octets.len() {
            assert!(decode(&erlang_names(), &octets[..length]).unwrap_err().offset().unwrap() <= length);
        }
        assert_eq!(ber::sender(&octets[..octets.len() - 1]), Some(message.mid));
    }
}

#[test]
fn no_flipped_bit_causes_a_panic() {
    for names in [erlang_names(), Names::default()] {
        for (_, _, mut octets) in vectors() {
            for bit in 0..octets.len() * 8 {
                octets[bit / 8] ^= 1 << (bit % 8);
                let _ = ber::sender(&octets);
                if let Ok(again) = decode(&names, &octets).and_then(|message| encode(&names, &message)) {
                    decode(&names, &again).unwrap();
                }
                octets[bit / 8] ^= 1 << (bit % 8);
            }
        }
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let refusal = |octets: &[u8]| decode(&Names::default(), octets).unwrap_err();
    let wrap = |body: &[u8]| ber::wrap(Version::V1, &"mg".parse().unwrap(), body);
    let pendings = hex("a103800101").repeat(MAX_TRANSACTIONS_PER_MESSAGE + 1);
    assert_eq!(refusal(&wrap(&pendings)).code(), ErrorCode::TOO_MANY_TRANSACTIONS);
    let acks = [hex("a380"), hex("3003800101").repeat(MAX_LIST_LENGTH + 1), hex("0000")].concat();
    assert!(refusal(&wrap(&acks)).to_string().contains("shorter list"));
    assert!(refusal(&hex("3080").repeat(30_000)).to_string().contains("nesting"));
    assert!(refusal(&hex("3080").repeat(40_000)).to_string().contains("largest size"));
    assert_eq!(refusal(&hex("3088ffffffffffffffff")).offset(), Some(0));
}
