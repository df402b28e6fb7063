//! Plans of any size, and the short maps that stand for them at a gateway.

use mgc_codec::digit_map::{DialPlan, DigitMap, Match};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{request, seeded, strict};

/// A prefix, the shortest and the longest length, and whether it is a route.
type Entry = (String, usize, usize, bool);

fn entries() -> impl Strategy<Value = Vec<Entry>> {
    let prefix = vec(select(&['0', '1', '2', '9', '9', '*'][..]), 1..4).prop_map(String::from_iter);
    let entry = (prefix, 0..3usize, select(&[0, 0, 0, 1, 1000][..]), any::<bool>());
    vec(
        entry.prop_map(|(it, more, spread, route)| {
            (it.clone(), it.len() + more, it.len() + more + spread, route)
        }),
        1..24,
    )
}

fn map_of(entries: &[Entry]) -> DigitMap {
    let mut plan = DialPlan::new();
    for (prefix, shortest, longest, is_route) in entries {
        let add = if *is_route { DialPlan::route } else { DialPlan::prefix };
        add(&mut plan, prefix, *shortest..=*longest).unwrap();
    }
    plan.try_into().unwrap()
}

fn is_planned(entries: &[Entry], number: &str) -> bool {
    let matching = || entries.iter().filter(|entry| number.starts_with(&entry.0));
    let longest_route = matching().filter(|entry| entry.3).map(|entry| entry.0.len()).max().unwrap_or(0);
    matching().any(|(prefix, shortest, longest, _)| {
        prefix.len() >= longest_route
            && (*shortest..=*longest).contains(&number.len())
            && !number[prefix.len()..].contains('*')
    })
}

/// Calls `visit` with each string of up to five symbols that the map could still accept, and its extensions.
fn walk(map: &DigitMap, dialled: &str, visit: &mut impl FnMut(&str, Match)) {
    for symbol in "0159*".chars() {
        let longer = format!("{dialled}{symbol}");
        let state = map.evaluate(&longer);
        visit(&longer, state);
        if state != Match::None && longer.len() < 5 {
            walk(map, &longer, visit);
        }
    }
}

/// Where a gateway with this map stops by itself, and how.
fn reported(map: &DigitMap, number: &str) -> Option<(usize, Match)> {
    let mut collector = map.collector();
    number.chars().find_map(|symbol| collector.push(symbol, false)).map(|it| (it.digits.len(), it.method))
}

fn check_coarsening(exact: &DigitMap, bytes: usize) {
    let (waiting, early) = (exact.coarsened(bytes), exact.coarsened_to_report_early(bytes));
    for map in early.iter().chain([&waiting]) {
        assert!(map.to_string().len() <= bytes, "{map} in {bytes}");
        strict(&request(&format!("MF=a{{DM={{{map}}}}}")));
    }
    walk(exact, "", &mut |dialled, state| {
        let coarse = waiting.evaluate(dialled);
        let is_kept = match state {
            Match::None => true,
            Match::Partial => matches!(coarse, Match::Partial | Match::Full),
            Match::Full => coarse == Match::Full,
            Match::Unambiguous => coarse == Match::Unambiguous || coarse == Match::Full && early.is_some(),
        };
        assert!(is_kept, "{dialled} is {state:?} in {exact}, and {coarse:?} in {waiting}");
        let Some(early) = &early else { return };
        let is_kept = match (reported(early, dialled), state) {
            (_, Match::None) | (Some((_, Match::Unambiguous)), _) | (None, Match::Partial) => true,
            (None, Match::Full) => early.evaluate(dialled) == Match::Full,
            _ => false,
        };
        assert!(is_kept, "{dialled} is {state:?} in {exact}, and lost or delayed by {early}");
    });
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_longest_route_decides_the_length_of_a_number(entries in entries()) {
        let map = map_of(&entries);
        let written: DigitMap = map.to_string().parse().unwrap();
        walk(&map, "", &mut |dialled, state| {
            let is_whole = matches!(state, Match::Full | Match::Unambiguous);
            assert_eq!(is_whole, is_planned(&entries, dialled), "{dialled} on {map}");
            assert_eq!(written.evaluate(dialled), state, "{dialled} on {map}");
        });
    }

    #[test]
    fn a_coarsened_plan_fits_and_loses_no_number(entries in entries(), bytes in 12..120usize) {
        check_coarsening(&map_of(&entries), bytes);
    }

    #[test]
    fn a_coarsened_map_fits_and_loses_no_number(
        patterns in vec(vec(select(&["0", "1", "9", "x", "x", "[1-5]", "E", "x.", "1."][..]), 0..5), 1..12),
        bytes in 12..60usize,
    ) {
        let patterns = patterns.iter().zip("019xE".chars().cycle()).map(|(rest, first)| format!("{first}{}", rest.concat()));
        check_coarsening(&patterns.collect::<Vec<_>>().join("|").parse().unwrap(), bytes);
    }
}

/// Different numbers of seven digits, spread from 2000000 to 8999999.
fn scattered(count: u64) -> impl Iterator<Item = String> {
    (0..count).map(|index| (2_000_000 + (index * index * 210 + index * 2_750_159) % 7_000_000).to_string())
}

#[test]
fn a_plan_too_large_to_write_is_judged_exactly_and_its_numbers_end_without_a_timer() {
    let mut plan = DialPlan::new();
    scattered(20_000).for_each(|number| _ = plan.number(&number).unwrap());
    plan.route("9", 8..=8).unwrap().route("911", 3..=3).unwrap().number("*69").unwrap();
    assert!(plan.to_map().is_err());
    let exact = DigitMap::try_from(plan).unwrap().with_timers(10, 2, 12);
    let coarse = exact.coarsened(100);
    assert!(coarse.to_string().starts_with("T:10,S:2,L:12,("), "{coarse}");
    for number in scattered(20_000).step_by(7).chain(["911", "91234567", "*69"].map(String::from)) {
        assert_eq!([&exact, &coarse].map(|map| map.evaluate(&number)), [Match::Unambiguous; 2], "{number}");
    }
    assert_eq!(exact.evaluate("2000001"), Match::None);
    assert_eq!(exact.or(&"00x".parse().unwrap()).unwrap().evaluate("2000001"), Match::None);
}

#[test]
fn the_shortest_numbers_are_the_first_to_end_without_a_timer() {
    let mut plan = DialPlan::new();
    for (index, number) in scattered(3000).enumerate() {
        plan.route(&format!("9{}", &number[2..]), 10 + index % 3..=10 + index % 3).unwrap();
    }
    let exact = DigitMap::try_from(plan.route("112", 3..=3).unwrap().clone()).unwrap();
    assert_eq!(exact.coarsened(32).evaluate("112"), Match::Unambiguous);
    let tiny = exact.coarsened_to_report_early(400).unwrap().coarsened(8);
    assert_eq!((tiny.evaluate("112"), tiny.evaluate("955")), (Match::Unambiguous, Match::Unambiguous));
}

#[test]
fn a_map_that_fits_stays_as_it_is_and_a_long_event_survives_coarsening() {
    let map: DigitMap = "S:3,(Z0|123|456|789|147|258|369|159)".parse().unwrap();
    assert_eq!(map.coarsened(36).to_string(), map.to_string());
    assert_eq!(map.coarsened(20).collector().push('0', true).unwrap().digits, "Z0");
}
