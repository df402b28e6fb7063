//! One seeded simulation of lines, CAS and R2 trunks under loss, partitions, reboots and crashes.
//! `docs/soak.md` says what it checks.

mod audit;
mod billing;
mod books;
mod dialect;
mod enquiries;
mod ladder;
mod parties;
mod plant;
mod quiet;
mod switch;
mod tally;
#[path = "../common/variants.rs"]
mod variants;
mod weather;
mod world;

use std::time::Duration;

use tally::Tally;
use world::{EPOCH, Epoch};

const USUAL_CALLS: u64 = 4000;
/// Failed epochs whose ladders are printed.
const SHOWN: usize = 3;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

const fn secs(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |text| text.parse().unwrap_or_else(|_| panic!("{name} is a number")))
}

#[test]
fn every_invariant_holds_through_every_kind_of_trouble() {
    let (first, calls) = (setting("MGC_SEED", 0), setting("MGC_SOAK_CALLS", USUAL_CALLS));
    let (mut tally, mut failed) = (Tally::default(), Vec::new());
    for seed in (0..calls.div_ceil(EPOCH as u64)).map(|epoch| first.wrapping_add(epoch)) {
        let epoch = Epoch::run(seed, dialect::for_seed(seed), |_| {});
        tally.merge(&epoch.tally);
        if let Some(failure) = epoch.failure {
            let shown = if failed.len() < SHOWN { &failure } else { failure.lines().next().unwrap() };
            eprintln!("{shown}");
            failed.push(seed);
        }
    }
    println!("{tally}");
    assert!(failed.is_empty(), "{} epochs have failed, with the seeds {failed:?}", failed.len());
    if calls >= USUAL_CALLS {
        assert_eq!(tally.missing(), [], "these never happened");
    }
}

#[test]
fn a_seed_repeats_exactly() {
    let [first, again, other] = [1, 1, 2].map(|seed| Epoch::run(seed, dialect::for_seed(seed), |_| {}));
    assert_eq!((first.digest, &first.tally), (again.digest, &again.tally));
    assert_ne!(first.digest, other.digest);
}

/// The books are made to say that a metered call was never answered, so its pulses are an overcharge.
#[test]
fn a_failure_gives_the_seed_and_the_ladder_of_its_call() {
    let mut victim = None;
    let epoch = Epoch::run(7, Default::default(), |world| {
        let mut books = world.books();
        let is_metered = |it: &&mut books::Attempt| it.metered().is_some_and(|count| count > 0);
        let attempt = books.attempts.iter_mut().filter(|it| it.target.is_none()).find(is_metered).unwrap();
        attempt.callee.as_mut().unwrap().answered = None;
        victim = Some((attempt.called.clone(), world.ends[attempt.caller.party].id().to_string()));
    });
    let (report, (called, line)) = (epoch.failure.unwrap(), victim.unwrap());
    assert!(report.starts_with("seed 7: ") && report.contains("MGC_SEED=7 MGC_SOAK_CALLS=500 "), "{report}");
    let rung = |parts: &[&str]| report.lines().position(|it| parts.iter().all(|part| it.contains(part)));
    let (dialled, metered) = (rung(&[" <- ", &line, &called]), rung(&[" -> ", &line, "amet/em"]));
    assert!(dialled.is_some() && dialled < metered, "{report}");
    // Some 20,000 messages have passed, nearly all of other calls.
    assert!(report.lines().count() < 1000, "{report}");
}
