//! Digit maps against H.248.1 7.1.14.

use mgc_codec::digit_map::{DialPlan, DigitMap, Match, Timer};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{request, seeded, strict};

/// The dial plan of 7.1.14.9.
const EXAMPLE: &str = "(0| 00|[1-7]xxx|8xxxxxxx|Fxxxxxxx|Exx|91xxxxxxxxxx|9011x.)";

fn map(text: &str) -> DigitMap {
    text.parse().unwrap()
}

/// Dials, with `Z` before each long event, and lets the timer run out if the map has not completed by then.
fn dial(text: &str, events: &str) -> (String, Match, Option<char>) {
    let mut collector = map(text).collector();
    let mut long = false;
    let completion = events.chars().find_map(|event| {
        let was_marked = std::mem::replace(&mut long, event == 'Z');
        if long { None } else { collector.push(event, was_marked) }
    });
    let completion = completion.unwrap_or_else(|| collector.expire());
    (completion.digits, completion.method, completion.extra)
}

fn timer_after(text: &str, digits: &str) -> Timer {
    let mut collector = map(text).collector();
    digits.chars().for_each(|digit| assert_eq!(collector.push(digit, false), None));
    collector.timer()
}

#[test]
fn a_number_that_nothing_can_extend_is_reported_at_once() {
    for number in ["00", "1234", "7000", "85551234", "F5551234", "E69", "912125551234"] {
        assert_eq!(dial(EXAMPLE, number), (number.into(), Match::Unambiguous, None));
    }
    assert_eq!(dial("(12|1x)", "12").1, Match::Unambiguous);
}

#[test]
fn a_timeout_is_a_full_match_only_if_a_pattern_is_satisfied() {
    for number in ["0", "9011", "901144207"] {
        assert_eq!(dial(EXAMPLE, number), (number.into(), Match::Full, None));
    }
    for number in ["", "123", "901"] {
        assert_eq!(dial(EXAMPLE, number), (number.into(), Match::Partial, None));
    }
}

#[test]
fn an_event_that_fits_no_pattern_ends_the_collection_and_is_left_out() {
    assert_eq!(dial(EXAMPLE, "05"), ("0".into(), Match::Full, Some('5')));
    assert_eq!(dial(EXAMPLE, "92"), ("9".into(), Match::Partial, Some('2')));
    assert_eq!(dial(EXAMPLE, "A"), (String::new(), Match::Partial, Some('A')));
}

#[test]
fn star_and_hash_are_e_and_f_and_x_is_neither() {
    assert_eq!(dial(EXAMPLE, "*69").0, "E69");
    assert_eq!(map("*x#").to_string(), "(ExF)");
    assert_eq!(map("x").evaluate("#"), Match::None);
}

#[test]
fn the_default_timers_are_start_then_long_until_a_pattern_matches_then_short() {
    let timers = ["", "9", "901", "0", "9011", "90114"].map(|digits| timer_after(EXAMPLE, digits));
    assert_eq!(timers, [Timer::Start, Timer::Long, Timer::Long, Timer::Short, Timer::Short, Timer::Short]);
}

#[test]
fn a_timer_letter_rules_subsequent_events_while_its_pattern_is_a_candidate() {
    let timers = ["1", "12", "123", "124"].map(|digits| timer_after("(12S3xx|1xxxx)", digits));
    assert_eq!(timers, [Timer::Long, Timer::Short, Timer::Short, Timer::Long]);
    assert_eq!(timer_after("9Lx.", "91"), Timer::Long);
}

#[test]
fn the_long_timer_wins_a_conflict() {
    assert_eq!(timer_after("(1S2|1L3)", "1"), Timer::Long);
}

#[test]
fn a_pattern_that_ends_in_a_timer_letter_waits() {
    for (text, timer) in
        [("12S", Timer::Short), ("12L", Timer::Long), ("1S2S", Timer::Short), ("12T", Timer::Short)]
    {
        assert_eq!((timer_after(text, "12"), dial(text, "12").1), (timer, Match::Full), "{text}");
    }
    assert_eq!(dial("1S2", "12").1, Match::Unambiguous);
}

#[test]
fn duration_counts_only_where_a_candidate_asks_for_a_long_event() {
    assert_eq!(dial("(Z1|1x|2)", "Z1"), ("Z1".into(), Match::Unambiguous, None));
    assert_eq!(dial("(Z1|1x|2)", "1Z5"), ("15".into(), Match::Unambiguous, None));
    assert_eq!(dial("(Z1|1x|2)", "Z2"), ("2".into(), Match::Unambiguous, None));
    assert_eq!(dial("Z1", "1"), (String::new(), Match::Partial, Some('1')));
}

#[test]
fn a_dot_repeats_what_precedes_it_zero_or_more_times() {
    let map = map("1[2-3].4.F");
    for number in ["1F", "12F", "1323F", "144F", "1234F"] {
        assert_eq!(map.evaluate(number), Match::Unambiguous, "{number}");
    }
    assert_eq!((map.evaluate("1233"), map.evaluate("142")), (Match::Partial, Match::None));
}

#[test]
fn timer_values_precede_the_patterns() {
    let value = map("t:0, S:2,L:16,Z:5,xx").value().clone();
    let timers = [value.start_timer, value.short_timer, value.long_timer, value.duration_timer];
    assert_eq!((timers, value.body()), ([0, 2, 16, 5].map(Some), "(xx)"));
}

#[test]
fn a_map_that_breaks_the_grammar_is_refused() {
    for text in
        ["", "()", "(1", "1)", "1||2", ".", "1..", "[1", "[3-1]", "[x]", "1Z", "M", "T:100,1", "1,2", "é"]
    {
        assert!(text.parse::<DigitMap>().is_err(), "{text}");
    }
}

#[test]
fn a_planned_length_is_open_only_at_the_limit_of_digits() {
    let mut plan = DialPlan::new();
    for prefix in ["1", "2", "3"] {
        plan.prefix(prefix, 124..=125).unwrap();
    }
    let map = plan.prefix("9", 3..=usize::MAX).unwrap().to_map().unwrap();
    assert_eq!(map.evaluate(&"1".repeat(125)), Match::Unambiguous);
    assert!(map.to_string().ends_with("|9xxx.)"));
}

/// Every string of these symbols, up to this length.
fn strings(symbols: &str, length: usize) -> Vec<String> {
    let mut all = vec![String::new()];
    let mut next = 0;
    while all[next].len() < length {
        let shorter = all[next].clone();
        all.extend(symbols.chars().map(|symbol| format!("{shorter}{symbol}")));
        next += 1;
    }
    all
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn exactly_the_planned_numbers_match(
        entries in vec((vec(select(&['0', '1', '2', '9', '*'][..]), 1..4), 0..2usize, 0..2usize), 1..16),
    ) {
        let mut plan = DialPlan::new();
        let mut planned = Vec::new();
        for (prefix, more, spread) in entries {
            let lengths = prefix.len() + more..=prefix.len() + more + spread;
            let prefix = String::from_iter(prefix);
            plan.prefix(&prefix, lengths.clone()).unwrap();
            planned.push((prefix, lengths));
        }
        let map = plan.to_map().unwrap();
        strict(&request(&format!("MF=a{{DM={{{map}}}}}")));
        for dialled in strings("01259*", 4) {
            let on_the_way = planned.iter().filter(|(prefix, _)| match dialled.strip_prefix(prefix) {
                Some(rest) => !rest.contains('*'),
                None => prefix.starts_with(&dialled),
            });
            let whole = on_the_way.clone().any(|(_, lengths)| lengths.contains(&dialled.len()));
            let extends = on_the_way.clone().any(|(_, lengths)| *lengths.end() > dialled.len());
            let expected = match (whole, extends) {
                (true, false) => Match::Unambiguous,
                (true, true) => Match::Full,
                (false, true) => Match::Partial,
                (false, false) => Match::None,
            };
            prop_assert_eq!(map.evaluate(&dialled), expected, "{} on {}", dialled, map);
        }
    }
}
