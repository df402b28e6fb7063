//! Phones that call again and again, and keep their own account of each call.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use mgc_sim::{SimGateway, Tone};
use serde_json::Value;
use tokio::task::JoinSet;

use super::office::{Office, SLACK, assert_lasted, pause, since, within};

/// One attempt, as its caller saw it. Each has a number of its own.
#[derive(Debug)]
pub(super) struct Perceived {
    pub(super) line: usize,
    pub(super) number: String,
    /// When it was answered, and for how many milliseconds.
    pub(super) talk: Option<(Instant, u64)>,
    pub(super) pulses: u64,
}

pub(super) struct Traffic {
    is_over: Arc<AtomicBool>,
    callers: JoinSet<Vec<Perceived>>,
}

impl Traffic {
    pub(super) fn start(office: &Office, lines: usize) -> Self {
        let is_over = Arc::<AtomicBool>::default();
        let callers =
            (1..=lines).map(|line| keep_calling(office.lines.clone(), line, is_over.clone())).collect();
        Self { is_over, callers }
    }

    pub(super) async fn stop(self) -> Vec<Perceived> {
        self.is_over.store(true, Ordering::Relaxed);
        self.callers.join_all().await.into_iter().flatten().collect()
    }
}

async fn keep_calling(gateway: SimGateway, line: usize, is_over: Arc<AtomicBool>) -> Vec<Perceived> {
    let id = format!("aln/{line}");
    let phone = gateway.phone(&id).unwrap();
    let (mut calls, mut random) = (Vec::new(), fastrand::Rng::with_seed(line as u64));
    while !is_over.load(Ordering::Relaxed) {
        pause(random.u64(400..900)).await;
        phone.off_hook();
        if within(Duration::from_secs(3), || phone.tone() == Some(Tone::Dial)).await {
            let (number, before) = (format!("0{line:02}{:02}", calls.len()), phone.pulses());
            phone.dial(&number);
            let has_failed = || phone.tone().is_some_and(|it| !matches!(it, Tone::Dial | Tone::Ringback));
            within(Duration::from_secs(8), || phone.is_reversed() || has_failed()).await;
            let mut talk = None;
            if phone.is_reversed() {
                let start = Instant::now();
                within(Duration::from_millis(random.u64(1200..4000)), has_failed).await;
                talk = Some((start, since(start)));
            }
            calls.push(Perceived { line, number, talk, pulses: phone.pulses() - before });
        }
        phone.on_hook();
        // A caller who lifts again before any switch has heard of the hang-up is still in the call.
        within(Duration::from_secs(20), || gateway.data_block(&id).is_none_or(|it| it.is_empty())).await;
    }
    calls
}

/// Holds each record against its call. `outages` are when no switch was running, or none had recovered yet.
pub(super) fn compare(records: &[Value], calls: &[Perceived], outages: &[(Instant, Instant)]) {
    let mut by_number = HashMap::new();
    // Dialling that a restart has cut in two is a wrong number.
    for record in records.iter().filter(|it| it["answered"] == true || !it["outgoing"].is_null()) {
        let earlier =
            by_number.insert(record["called"].as_str().unwrap_or_else(|| panic!("{record}")), record);
        assert!(earlier.is_none(), "{record} and {earlier:?}");
    }
    for call in calls {
        let record = by_number.remove(call.number.as_str());
        let Some((answer, lasted)) = call.talk else {
            assert!(
                record.is_none_or(|it| it["charged"] == false || it["duration_ms"].as_u64() < Some(SLACK)),
                "{record:?}"
            );
            continue;
        };
        let record = record.unwrap_or_else(|| panic!("no record of {call:?}"));
        let both = format!("{call:?} {record}");
        assert_eq!(record["calling"], (200 + call.line).to_string(), "{both}");
        assert_eq!((&record["answered"], &record["charged"]), (&true.into(), &true.into()), "{both}");
        // A call that nobody saw end is billed up to the start of the outages that lead up to its end.
        let mut known = answer + Duration::from_millis(lasted);
        // So is one whose hang-up is reported just after a restart, and so may be older than its report.
        let is_unseen = record["rebuilt"] == true || record["evidence"] == "last_contact";
        for (start, end) in outages.iter().rev().filter(|_| is_unseen) {
            known = if known <= *end + Duration::from_secs(4) { known.min(*start) } else { known };
        }
        assert_lasted(record, known.saturating_duration_since(answer).as_millis() as u64, lasted);
        assert!(record["pulses"]["counted"].as_u64().is_none_or(|count| count == call.pulses), "{both}");
    }
    assert!(by_number.is_empty(), "records of calls that nobody made: {by_number:?}");
}
