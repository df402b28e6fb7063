//! The quiet point at the end of an epoch: nothing is left, and everything works.

use std::time::Duration;

use mgc::{Address, Call, CircuitState, LineState};
use mgc_sim::{R2Register, Tone};
use tokio::time::sleep;

use crate::dialect::Dialect;
use crate::parties::{behaviour, call_in, has_address};
use crate::plant::Device;
use crate::secs;
use crate::switch::{Route, Switch, TEST_NUMBER};
use crate::tally::Count;
use crate::weather::Trouble;
use crate::world::World;

const CALLING: &str = "4460123";

pub(crate) async fn check(world: &World, switch: &Switch) {
    // The longest that a circuit is kept out of use: 30 s for its release, and a quarantine of 30 s.
    sleep(secs(75) + patience(world)).await;
    world.books().quiet_from = world.now();
    nothing_is_left(world, switch).await;
    every_end_can_call(world).await;
    every_end_can_be_called(world, switch).await;
    world.count(Count::QuietPoints);
}

/// The last controller may not have met every lack yet.
fn patience(world: &World) -> Duration {
    world.dialects.iter().map(Dialect::patience).max().unwrap()
}

fn require_of_each(world: &World, what: &str, mut holds: impl FnMut(usize) -> bool) {
    for party in (0..world.ends.len()).filter(|party| !holds(*party)) {
        world.fail(format!("at the quiet point, {} {what}", world.ends[party]), None, &[party]);
    }
}

async fn nothing_is_left(world: &World, switch: &Switch) {
    let mut is_idle = Vec::new();
    for route in switch.routes.iter() {
        match route {
            Route::Lines(lines) => {
                is_idle.extend(lines.status("*").await.unwrap().iter().map(|it| it.state == LineState::Idle))
            }
            Route::Trunks(trunks) => {
                let circuits = trunks.circuits("*").await.unwrap();
                let checks = trunks.check("*").await.unwrap_or_default();
                is_idle.extend(circuits.iter().enumerate().map(|(index, circuit)| {
                    let check = checks.get(index).filter(|it| it.gateway.near.is_some());
                    circuit.state == CircuitState::Idle && check.is_some_and(|it| it.tracked == it.gateway)
                }));
            }
        }
    }
    require_of_each(world, "is not idle at its gateway", |party| {
        let end = &world.ends[party];
        let is_idle = match &end.device {
            Device::Phone(phone) => !phone.is_ringing() && !phone.is_reversed(),
            Device::Far(far) => far.is_idle(),
        };
        is_idle && world.sites[end.gateway].sim.data_block(end.id().as_str()).is_none()
    });
    require_of_each(world, "is not tracked as idle, or not as its gateway has it", |party| is_idle[party]);
    for (gateway, site) in world.sites.iter().enumerate() {
        let (contexts, rtp) = (site.sim.contexts(), site.sim.ephemerals());
        // An RTP termination that is alone in its context and has no block is not known to be ours.
        let is_unmarked = contexts == rtp
            && world.lacks(gateway, &["MGCInfo"])
            && world.weather.borrow().0.iter().any(|it| it.trouble == Trouble::Crash);
        if is_unmarked {
            world.add(Count::UnmarkedRtpTerminationsLeft, rtp as u64);
        } else if (contexts, rtp) != (0, 0) {
            let mut ids = (1..100).map(|number| format!("rtp/{number}"));
            let block = ids.find_map(|id| site.sim.data_block(&id)?.get(4..20)?.try_into().ok());
            let attempt = block.and_then(|id: [u8; 16]| Some(world.books().legs.get(&id)?.0));
            world.fail(
                format!("gw{gateway} keeps {contexts} contexts and {rtp} RTP terminations"),
                attempt,
                &[],
            );
        }
    }
    let counters = switch.controller.counters().await.unwrap();
    if (counters.calls, counters.contexts, counters.rtp_terminations) != (0, 0, 0) {
        world.fail(format!("the controller keeps {counters:?}"), None, &[]);
    }
}

async fn every_end_can_call(world: &World) {
    for (party, end) in world.ends.iter().enumerate() {
        match &end.device {
            Device::Phone(phone) => {
                phone.off_hook();
                world
                    .wait(party, world.now() + secs(1) + patience(world), || phone.tone() == Some(Tone::Dial))
                    .await;
                phone.dial(TEST_NUMBER);
            }
            Device::Far(far) => call_in(end.kind, far, TEST_NUMBER, CALLING),
        }
    }
    sleep(secs(12) + patience(world)).await;
    require_of_each(world, "cannot place a call", |party| world.ends[party].has_answer());
    world.ends.iter().for_each(|end| end.hang_up());
    sleep(secs(3) + patience(world)).await;
}

async fn every_end_can_be_called(world: &World, switch: &Switch) {
    let address = Address::new(TEST_NUMBER.parse().unwrap()).with_calling(CALLING.parse().unwrap());
    let dial = |end: &crate::plant::End| {
        if let Device::Far(far) = &end.device {
            far.set_behaviour(behaviour(end.kind, R2Register::default()));
        }
        match &switch.routes[end.group] {
            Route::Lines(lines) => lines.ring(end.id(), address.clone()),
            Route::Trunks(trunks) => trunks.dial(address.clone()),
        }
    };
    let _calls: Vec<Call> = world.ends.iter().map(dial).collect();
    sleep(secs(15) + patience(world)).await;
    require_of_each(world, "cannot be called", |party| {
        let end = &world.ends[party];
        match &end.device {
            Device::Phone(phone) => {
                let is_shown = phone.display().number.as_deref() == Some(CALLING);
                phone.is_ringing() && (is_shown || world.lacks(end.gateway, &["andisp"]))
            }
            Device::Far(far) => far.is_seized() && has_address(end.kind, far, TEST_NUMBER, CALLING),
        }
    });
}
