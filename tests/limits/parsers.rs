//! Far past each bound. `mgc-core` tests the bounds' exact values.

use mgc::digit_map::{DigitMap, Match};
use mgc::limits::*;
use mgc::r2::maps::{EventMap, EventString, SignalMap};
use mgc::text::Reader;

/// Bytes of input that would not fit the cap if each became an item.
const HUGE: usize = 16 << 20;

/// `start`, then `item` as often as a message has room for.
fn filled(start: &str, item: &str) -> String {
    format!("!/3 mg {start}{}", item.repeat((MAX_MESSAGE_SIZE - 100) / item.len()))
}

capped! {
    async fn text_is_refused_at_the_bound_and_not_at_its_end() {
        let cases = [
            (filled("", "PN=1{}"), 413),
            (filled("T=1{C=1{", "A=a,"), 422),
            (filled("T=1{C=1{A=a{SG{a/b{c=[", "1,"), 442),
            (filled("T=1{C=1{A=a{", "E=1{a/b{EM{"), 442),
            (filled("T=1{C=1{A=", "a"), 442),
        ];
        for (message, code) in cases {
            for reader in [Reader::Tolerant, Reader::Strict] {
                let error = reader.decode(message.as_bytes()).unwrap_err();
                assert_eq!(error.code().0, code, "{error}");
                assert!(error.offset() < MAX_MESSAGE_SIZE * 2 / 3, "{error}");
            }
        }
    }

    async fn a_huge_text_message_is_400() {
        let message = format!("!/3 mg T=1{{C=1{{A=a{{M{{L{{{}}}}}}}}}}}", "v=0\n".repeat(HUGE / 4));
        assert_eq!(mgc::text::decode(message.as_bytes()).unwrap_err().code().0, 400);
        assert!(Reader::Tolerant.decode_first(message.as_bytes()).is_err());
    }

    async fn a_huge_digit_map_is_refused() {
        for item in ["x", "1|", "x.", "[1-5]"] {
            let error = item.repeat(HUGE / item.len()).parse::<DigitMap>().unwrap_err();
            assert!(error.to_string().ends_with("at most 16384 positions"), "{error}");
        }
    }

    async fn the_most_ambiguous_digit_map_stops_at_the_longest_number() {
        let map: DigitMap = "x.".repeat(MAX_DIGIT_MAP_POSITIONS - 1).parse().unwrap();
        assert_eq!(map.evaluate(&"1".repeat(MAX_DIGITS)), Match::Full);
        assert_eq!(map.evaluate(&"1".repeat(HUGE)), Match::None);
    }

    async fn timer_letters_do_not_make_a_digit_map_slow_to_read() {
        let map = "x.".repeat(MAX_DIGIT_MAP_POSITIONS - 2) + &"SL".repeat(1 << 20);
        assert_eq!(map.parse::<DigitMap>().unwrap().evaluate("1"), Match::Full);
    }

    async fn the_digits_that_remain_are_counted_quickly_in_the_most_ambiguous_map() {
        let map: DigitMap = ("x.".repeat(MAX_DIGIT_MAP_POSITIONS - 2) + "F").parse().unwrap();
        let mut collector = map.collector();
        for _ in 0..MAX_DIGITS {
            assert_eq!((collector.push('1', false), collector.remaining()), (None, 1..=usize::MAX));
        }
    }

    async fn a_huge_number_is_refused() {
        assert!("1".repeat(HUGE).parse::<mgc::Number>().is_err());
    }

    async fn huge_r2_maps_are_refused() {
        let text = "1".repeat(HUGE);
        let errors = [
            text.parse::<EventMap>().err(),
            text.parse::<SignalMap>().err(),
            text.parse::<EventString>().err(),
        ];
        assert_eq!(errors.map(|error| error.unwrap().offset), [16_384; 3]);
    }
}
