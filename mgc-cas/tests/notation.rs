//! The strings of H.248.29: each example in its text, and the edges of their grammars.

use mgc_cas::package::icasco::Part;
use mgc_cas::package::{Decimal, Instalment, Symbols};
use mgc_cas::r2::maps::{EventMap, EventString, Position, SignalMap, ToneSet};
use mgc_cas::r2::{Element, Sequence, Tone};

fn tones(symbols: &str) -> Vec<Tone> {
    symbols.chars().map(|symbol| Tone::from_symbol(symbol).unwrap()).collect()
}

fn collected(map: &str, symbols: &str) -> Option<String> {
    map.parse::<EventMap>().unwrap().collect(&tones(symbols)).map(|string| string.to_string())
}

fn sent(map: &str, replies: &str) -> String {
    map.parse::<SignalMap>().unwrap().follow(tones(replies)).to_string()
}

#[test]
fn symbols_are_those_of_table_b1() {
    let numbers: Vec<u8> = tones("1234567890BCDEFbf").into_iter().map(Tone::number).collect();
    assert_eq!(numbers, (1..=15).chain([11, 15]).collect::<Vec<_>>());
    assert!("AaGK".chars().all(|reserved| Tone::from_symbol(reserved).is_none()));
    assert_eq!(tones("0")[0].signal().name, "icascgen/mc10");
}

#[test]
fn the_event_maps_of_b_1_5_3_1_give_the_strings_shown_there() {
    assert_eq!(collected("123<3>", "123").unwrap(), "123<3>");
    assert_eq!(collected("xx<6>[1-2]<1>x.F<3>[12568]", "772555555F8").unwrap(), "77<6>2<1>555555F<3>8");
    assert_eq!(collected("xx<6>[1-2]<1>x.<3>[12568]", "772777778").unwrap(), "77<6>2<1>77777<3>8");
    for wrong in ["773555555F8", "772555555F7", "772555555F", "7B2F8"] {
        assert_eq!(collected("xx<6>[1-2]<1>x.F<3>[12568]", wrong), None, "{wrong}");
    }
}

#[test]
fn a_reply_stays_in_force_until_the_next() {
    let string: EventString = "77<6>2<1>555555F<3>8".parse().unwrap();
    let replies: String = string.cycles().map(|(_, reply)| reply.symbol()).collect();
    assert_eq!((string.tones(), &*replies), (tones("772555555F8"), "16111111133"));
    assert_eq!(collected("<5>xx", "12").unwrap(), "1<5>2");
}

#[test]
fn the_signal_maps_of_b_1_5_4_1_follow_the_replies() {
    assert_eq!(sent("77<6>2<1>555555F<3>8", "1611111113"), "77<6>2<1>555555F<3>8");
    assert_eq!(sent("77<6>2<1>555555F<3>8", "11"), "77");
    assert_eq!(sent("123<6>7777", "116666"), "123<6>7777");
    let choice = "12(<1>34567 | <6>2<1>555555F<3>34567 )";
    assert_eq!(sent(choice, "111111"), "12<1>34567");
    assert_eq!(sent(choice, "16111111133333"), "12<6>2<1>555555F<3>34567");
    assert_eq!(sent(choice, "14"), "12");
    assert_eq!(choice.parse::<SignalMap>().unwrap().to_string(), choice.replace(' ', ""));
}

#[test]
fn an_event_map_has_timers_alternatives_and_ranges() {
    let map: EventMap = "t:10,L:4, ( x.S | [ 1-3 f ] <b> )".parse().unwrap();
    let some: ToneSet = tones("123F").into_iter().collect();
    let expected = [
        vec![Position::Many(ToneSet::DIGITS), Position::Short],
        vec![Position::One(some), Position::Reply(tones("B")[0])],
    ];
    assert_eq!((map.timers(), map.alternatives()), ([Some(10), None, Some(4)], &expected[..]));
    assert_eq!(map.to_string(), "T:10,L:4,(x.S|[123F]<B>)");
    // As a symbol 0 comes first, though it is tone 10.
    assert_eq!(collected("[0-2]", "0").unwrap(), "0");
    assert_eq!(collected("[0-2]", "9"), None);
}

#[test]
fn a_broken_map_is_refused_with_its_place() {
    let event = |text: &str| text.parse::<EventMap>().unwrap_err().offset;
    assert_eq!(
        ["", "12A", "1<6", "[12", "(1|)", "1|2", "T:100,1", "[3-1]"].map(event),
        [0, 2, 3, 3, 3, 1, 4, 4]
    );
    let signal = |text: &str| text.parse::<SignalMap>().unwrap_err().offset;
    assert_eq!(["", "<1>2", "1<6>", "1(2)", "1(<1>2", "1x"].map(signal), [0, 0, 4, 2, 6, 1]);
    assert!(format!("1{}", "(<1>1".repeat(3000)).parse::<SignalMap>().is_err());
    assert!("<1>2".parse::<EventString>().is_err());
}

#[test]
fn the_sequences_of_a_2_5_1_and_a_3_5_2_mean_what_their_text_says() {
    let named = |name: &str| Element::CalledByName(name.parse().unwrap());
    let example: Sequence = "di(dm1)/sc/si/N/di(dm2)".parse().unwrap();
    let steps = [
        named("dm1"),
        Element::Part(Part::FinalCategory),
        Element::Part(Part::Calling),
        Element::Notify,
        named("dm2"),
    ];
    assert_eq!(example.elements(), steps);
    assert_eq!(example.to_string(), "di(dm1)/sc1/si/N/di(dm2)");
    for map in ["xxx", "x.F"] {
        let sequence: Sequence = format!("di({{{map}}})").parse().unwrap();
        assert_eq!(sequence.elements(), [Element::CalledByMap(map.parse().unwrap())]);
    }
    assert!("".parse::<Sequence>().unwrap().elements().is_empty());
    let all = "cc/es/disc/noc/ai/di/N/sc2/si/N/di/sc1";
    assert_eq!(all.to_uppercase().parse::<Sequence>().unwrap().to_string(), all);
    for wrong in ["si/di/si", "sc/sc1", "di/", "di(", "di({x)", "di(a b)", "dn"] {
        assert!(wrong.parse::<Sequence>().is_err(), "{wrong}");
    }
}

#[test]
fn digit_strings_hold_only_their_own_symbols() {
    assert!("A555h".parse::<Symbols>().is_ok() && "555I".parse::<Symbols>().is_err());
    assert!("555".parse::<Decimal>().is_ok() && "555F".parse::<Decimal>().is_err());
    assert!("555F".parse::<Instalment>().is_ok() && "55F5".parse::<Instalment>().is_err());
}

#[test]
fn a_timer_may_stand_within_brackets_or_before_a_dot_and_matches_no_tone() {
    for (text, plain) in
        [("1S.2", "1S2"), ("1[2-3l]4", "1L[23]4"), ("[S].x", "Sx"), ("1[S2].", "1S2."), ("[L]", "L")]
    {
        assert_eq!(text.parse::<EventMap>().unwrap().to_string(), plain);
    }
    assert_eq!((collected("1[2S]", "12").as_deref(), collected("1[2S]", "1")), (Some("12"), None));
    assert!(["1<S>", "[1-S]", "S..", "[S"].iter().all(|text| text.parse::<EventMap>().is_err()));
}
