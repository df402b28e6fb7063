//! Each bound lets its own value pass, and refuses one more.

use mgc_codec::digit_map::{DialPlan, DigitMap, Match};
use mgc_codec::limits::*;
use mgc_codec::message::{ErrorCode, Name};
use mgc_codec::text::{self, DecodeError, Reader};

use crate::request;

#[track_caller]
fn refusal_past(limit: usize, message: impl Fn(usize) -> String) -> DecodeError {
    text::decode(message(limit).as_bytes()).unwrap();
    let error = text::decode(message(limit + 1).as_bytes()).unwrap_err();
    assert!(Reader::Tolerant.decode_first(message(limit + 1).as_bytes()).is_err());
    error
}

fn message_of_size(size: usize) -> String {
    format!("!/1 mg ER=1{{\"{}\"}}", "x".repeat(size - r#"!/1 mg ER=1{""}"#.len()))
}

#[test]
fn a_message_has_at_most_the_size_of_a_datagram() {
    assert_eq!(refusal_past(MAX_MESSAGE_SIZE, message_of_size).code(), ErrorCode(400));
}

#[test]
fn the_size_limit_applies_to_each_message_of_a_log() {
    let log = message_of_size(MAX_MESSAGE_SIZE).repeat(2);
    assert_eq!(Reader::Strict.decode_first(log.as_bytes()).unwrap().1, MAX_MESSAGE_SIZE);
}

#[test]
fn too_many_transactions_are_413() {
    let error =
        refusal_past(MAX_TRANSACTIONS_PER_MESSAGE, |count| format!("!/1 mg {}", "PN=1{}".repeat(count)));
    assert_eq!(error.code(), ErrorCode(413));
    assert_eq!(error.intact().unwrap().transactions().len(), MAX_TRANSACTIONS_PER_MESSAGE);
}

#[test]
fn every_kind_of_list_is_bounded() {
    let list = |item: &str, count| vec![item; count].join(",");
    refusal_past(MAX_LIST_LENGTH, |count| request(&list("A=a", count)));
    refusal_past(MAX_LIST_LENGTH, |count| request(&format!("A=a{{SG{{a/b{{c=[{}]}}}}}}", list("1", count))));
    refusal_past(MAX_LIST_LENGTH, |count| format!("!/1 mg K{{{}}}", list("1", count)));
}

#[test]
fn embedding_is_bounded_with_and_without_regulated_notify() {
    for (open, close) in [("E=1{a/b{EM{", "}}}"), ("E=1{a/b{NBRN{EM{", "}}}}")] {
        refusal_past(MAX_EMBED_DEPTH, |depth| {
            request(&format!("MF=a{{{}SG{}}}", open.repeat(depth), close.repeat(depth)))
        });
    }
}

#[test]
fn a_name_is_bounded_when_read_and_when_built() {
    refusal_past(MAX_NAME_LENGTH, |length| request(&format!("MF={}", "a".repeat(length))));
    assert!("a".repeat(MAX_NAME_LENGTH).parse::<Name>().is_ok());
    assert!("a".repeat(MAX_NAME_LENGTH + 1).parse::<Name>().is_err());
}

#[test]
fn the_positions_of_a_digit_map_are_bounded_with_one_for_each_patterns_end() {
    assert!("x".repeat(MAX_DIGIT_MAP_POSITIONS - 1).parse::<DigitMap>().is_ok());
    assert!("x".repeat(MAX_DIGIT_MAP_POSITIONS).parse::<DigitMap>().is_err());
    assert!(vec!["1"; MAX_DIGIT_MAP_POSITIONS / 2 + 1].join("|").parse::<DigitMap>().is_err());
}

#[test]
fn the_digits_of_a_number_are_bounded_whether_long_or_short() {
    let map: DigitMap = "(x.|Zx.)".parse().unwrap();
    for digit in ["1", "Z1"] {
        assert_eq!(map.evaluate(&digit.repeat(MAX_DIGITS)), Match::Full);
        assert_eq!(map.evaluate(&digit.repeat(MAX_DIGITS + 1)), Match::None);
    }
    assert!(DialPlan::new().number(&"1".repeat(MAX_DIGITS)).is_ok());
    assert!(DialPlan::new().number(&"1".repeat(MAX_DIGITS + 1)).is_err());
}
