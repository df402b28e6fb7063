//! Looks at the gateways for the filing: which are still there, and which inherited calls they no longer have.

use std::collections::{HashMap, HashSet};
use std::mem;
use std::time::Duration;

use mgc::{Activity, Controller, Error, Gateway, Uuid};
use tokio::time::sleep;

use super::filing::Filing;

const HEARTBEAT: Duration = Duration::from_millis(500);
/// Gateways that are looked at in one beat. More take turns.
const GATEWAYS_A_BEAT: usize = 200;
/// The longest pause between two searches for inherited calls, each of which lists whole gateways.
const SLOWEST_SEARCH: Duration = Duration::from_secs(8);

/// It runs until the controller stops.
pub(crate) async fn watch(filing: Filing, controller: Controller) {
    tokio::select! {
        _ = beat(&filing, &controller) => {}
        _ = find_vanished(&filing, &controller) => {}
    }
}

async fn beat(filing: &Filing, controller: &Controller) -> Option<()> {
    // Each gateway's count of messages, and when it was read. If it has grown, the gateway was there after that.
    let mut readings = HashMap::new();
    let (mut turn, mut listed) = (0, filing.now().steady);
    loop {
        let before = mem::replace(&mut listed, filing.now().steady);
        let gateways = match controller.gateways().await {
            Err(Error::Stopped) => return None,
            gateways => gateways.unwrap_or_default(),
        };
        let known =
            |it: &Gateway| (it.name().to_owned(), readings.get(it.name()).copied().unwrap_or((0, before)));
        readings = gateways.iter().map(known).collect();
        let mut heard = Vec::new();
        for _ in 0..gateways.len().min(GATEWAYS_A_BEAT) {
            turn = (turn + 1) % gateways.len();
            let (now, name) = (filing.now().steady, gateways[turn].name().to_owned());
            let Ok(counters) = gateways[turn].counters().await else { continue };
            let count = counters.messages_received;
            let earlier = readings.insert(name.clone(), (count, now));
            heard.extend(earlier.filter(|it| it.0 != count).map(|(_, then)| (name, then)));
        }
        filing.beat(heard);
        metrics::gauge!("mgc_records_waiting").set(filing.waiting() as f64);
        sleep(HEARTBEAT).await;
    }
}

/// What a gateway may still have.
#[derive(Default)]
struct Holdings {
    /// Terminations that recovery has not audited, or has not finished with.
    unknown: HashSet<String>,
    calls: HashSet<Uuid>,
}

async fn find_vanished(filing: &Filing, controller: &Controller) -> Option<()> {
    let mut pause = HEARTBEAT;
    loop {
        sleep(pause).await;
        let names = filing.gateways_in_doubt();
        if names.is_empty() {
            continue;
        }
        let gateways = controller.gateways().await.ok()?;
        let mut holdings: HashMap<&str, Holdings> = HashMap::new();
        for gateway in gateways.iter().filter(|it| names.contains(it.name())) {
            let held = holdings.entry(gateway.name()).or_default();
            let groups = match gateway.snapshot().await {
                Err(Error::Removed) => continue,
                snapshot => snapshot.ok()?.groups,
            };
            for found in groups.into_iter().flat_map(|it| it.terminations) {
                held.calls.extend(found.call);
                if found.state == Activity::OutOfService {
                    held.unknown.insert(found.termination.as_str().to_ascii_lowercase());
                }
            }
        }
        // What recovery had decided by then says more, and must be read first.
        sleep(HEARTBEAT).await;
        filing.file_vanished(|leg| {
            holdings.get(leg.gateway.as_str()).is_none_or(|held| {
                let is_unknown = |id: &String| held.unknown.contains(&id.to_ascii_lowercase());
                !held.calls.contains(&leg.id) && !leg.termination.as_ref().is_some_and(is_unknown)
            })
        });
        pause = (pause + pause / 2).min(SLOWEST_SEARCH);
    }
}
