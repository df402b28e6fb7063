//! The whole controller against simulated gateways, under a paused clock.
//!
//! The first byte chooses the equipment. Each four after it are a step: a party or a gateway acts, the
//! controller restarts, or a coming message is spoilt. libfuzzer-sys aborts on a panic in any task.
#![no_main]

mod wire;
mod world;

use std::time::Duration;

use mgc::message::{ErrorCode, Method, Verb};
use mgc_sim::{Exchange, Phone, R2Call, SimGateway, Tone};
use tokio::time::sleep;
use wire::Mutation;
use world::World;

const STEPS: usize = 64;
const NUMBERS: [&str; 6] = ["5550001", "5550002", "5550003", "9123", "8123", "55"];
const WAITS_MS: [u64; 8] = [0, 1, 60, 300, 1500, 5000, 12_000, 40_000];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((setup, steps)) = data.split_first() else { return };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.unwrap().block_on(run(*setup, steps.as_chunks().0));
});

fn one_of<T>(items: &[T], choice: u8) -> &T {
    &items[usize::from(choice) % items.len()]
}

async fn run(setup: u8, steps: &[[u8; 4]]) {
    let mut world = World::new(setup);
    let mut switch = world.switch();
    for &[action, who, what, wait] in steps.iter().take(STEPS) {
        match action {
            0..120 => act(&world, action, who, what).await,
            120..128 => {
                switch.stop().await;
                switch = world.switch();
            }
            128.. => {
                let mutation = Mutation { skip: action % 16, kind: who, place: what, value: wait };
                world.tampering.lock().unwrap().waiting.push_back(mutation);
                continue;
            }
        }
        sleep(Duration::from_millis(*one_of(&WAITS_MS, wait))).await;
    }
    sleep(Duration::from_secs(10)).await;

    // Whatever was said, gateways that start afresh and tell the truth are served again.
    world.tampering.lock().unwrap().waiting.clear();
    world.phones.iter().for_each(Phone::on_hook);
    world.circuits.iter().for_each(Exchange::hang_up);
    sleep(Duration::from_secs(40)).await;
    world.sims.iter().for_each(SimGateway::reboot);
    sleep(Duration::from_secs(70)).await;
    let left = switch.controller.counters().await.unwrap();
    assert_eq!((left.calls, left.contexts, left.rtp_terminations), (0, 0, 0));
    world.phones[0].off_hook();
    world.phones[0].until(|phone| phone.tone() == Some(Tone::Dial)).await.unwrap();
    switch.stop().await;
}

async fn act(world: &World, action: u8, who: u8, what: u8) {
    let (phone, far, sim) =
        (one_of(&world.phones, who), one_of(&world.circuits, who), one_of(&world.sims, who));
    let number = one_of(&NUMBERS, what);
    match action % 20 {
        0..3 => {
            phone.off_hook();
            sleep(Duration::from_millis(500)).await;
            phone.dial(number);
        }
        3 => phone.off_hook(),
        4 => world.phones.iter().filter(|phone| phone.is_ringing()).for_each(Phone::off_hook),
        5 => phone.on_hook(),
        6 => phone.flash(),
        7 => one_of(&world.circuits[..2], who).call(&format!("A{number}E")),
        8 => one_of(&world.circuits[..2], who).call(number),
        9 | 10 => one_of(&world.circuits[2..], who).call_r2(R2Call::to(number).from("4441234")),
        11 => far.answer(),
        12 => far.hang_up(),
        13 => one_of(&[Exchange::wink, Exchange::flash], what)(one_of(&world.circuits[..2], who)),
        14 => one_of(&[Exchange::block, Exchange::unblock, Exchange::force_release], what)(one_of(
            &world.circuits[2..],
            who,
        )),
        15 => _ = far.fail(one_of::<&str>(&["ULS", "LTO", "SME", "RTO", "ADR", "ERR"], what)),
        16 => sim.reboot(),
        17 => {
            let id = one_of(&["ROOT", "aln/1", "ds/1", "e1/*", "*"], who);
            let method =
                one_of(&[Method::Restart, Method::Forced, Method::Graceful, Method::Disconnected], what)
                    .clone();
            _ = sim.service_change(id, method, 900 + u16::from(what / 12), None);
        }
        18 => {
            let verb =
                *one_of(&[Verb::Add, Verb::Modify, Verb::Subtract, Verb::Move, Verb::AuditValue], what);
            sim.refuse_next(verb, ErrorCode(*one_of(&[411, 430, 433, 435, 500, 510, 540], what)));
        }
        _ => {}
    }
}
