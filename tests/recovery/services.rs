//! Calls that are on hold, mixed or transferred when the controller dies.

use mgc::{Address, CallEvent, Flash, connect};
use mgc_sim::{Exchange, Phone, Tone};
use tokio::time::sleep;

use crate::world::*;

/// Line 1 has line 2 on hold, and talks over a circuit. The gateways mix three.
async fn enquiry() -> (World, Switch, [Phone; 2], Exchange) {
    let mut world = World::new(|it| it.max_terminations_per_context(3));
    world.lines = |it| it.flash(Flash::ThreeWay).transfers(true);
    let (switch, phones, far) =
        (world.ready_switch().await, [world.phone(1), world.phone(2)], world.far("ds/1"));
    converse(&world, 2, 1).await;
    phones[0].flash();
    phones[0].until(|it| it.tone() == Some(Tone::RecallDial)).await.unwrap();
    phones[0].dial("9123");
    phones[0].until(|it| it.is_reversed() && it.hears(&far)).await.unwrap();
    (world, switch, phones, far)
}

async fn restart(world: &mut World, switch: Switch, meanwhile: impl FnOnce()) -> Switch {
    sleep(secs(2)).await;
    switch.kill().await;
    meanwhile();
    sleep(secs(2)).await;
    world.ready_switch().await
}

/// Whether line 1 hears line 2, line 1 the circuit, and line 2 the circuit.
async fn hearing([a, b]: &[Phone; 2], far: &Exchange) -> [bool; 3] {
    sleep(secs(2)).await;
    [a.hears(b) && b.hears(a), a.hears(far) && far.hears(a), b.hears(far) && far.hears(b)]
}

#[tokio::test(start_paused = true)]
async fn the_flash_goes_on_where_it_was_through_a_crash_at_each_stage() {
    let (mut world, mut switch, phones, far) = enquiry().await;
    for heard in [[false, true, false], [true; 3], [true, false, false]] {
        switch = restart(&mut world, switch, || {}).await;
        assert_eq!(hearing(&phones, &far).await, heard);
        phones[0].flash();
    }
    assert!(far.is_idle());
    world.assert_nothing_left(&switch).await;
}

#[tokio::test(start_paused = true)]
async fn any_of_three_may_hang_up_during_the_outage() {
    for (leaver, heard) in [(0, [false; 3]), (1, [false, true, false]), (2, [true, false, false])] {
        let (mut world, switch, phones, far) = enquiry().await;
        phones[0].flash();
        let leave = || if leaver == 2 { far.hang_up() } else { phones[leaver].on_hook() };
        let switch = restart(&mut world, switch, leave).await;
        assert_eq!(hearing(&phones, &far).await, heard, "{leaver}");
        assert!(!phones[0].is_ringing());
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_parties_of_a_transfer_go_on_and_one_hang_up_releases_the_other() {
    let (mut world, switch, phones, far) = enquiry().await;
    let switch = restart(&mut world, switch, || {}).await;
    phones[0].on_hook();
    let switch = restart(&mut world, switch, || {}).await;
    assert_eq!(hearing(&phones, &far).await, [false, false, true]);
    phones[1].on_hook();
    far.until(|it| !it.is_seized()).await.unwrap();
    world.assert_nothing_left(&switch).await;
}

#[tokio::test(start_paused = true)]
async fn a_party_stays_on_hold_and_an_echo_canceller_off() {
    let mut world = World::new(|it| it);
    world.profile.echo_cancellation = Some(true);
    let (switch, phones, mut calls) =
        (world.ready_switch().await, [world.phone(1), world.phone(2)], Vec::new());
    for phone in &phones {
        let mut call = switch.lines.ring(phone.id(), Address::default());
        phone.until(Phone::is_ringing).await.unwrap();
        phone.off_hook();
        while call.next_event().await != Some(CallEvent::Answered) {}
        calls.push(call);
    }
    calls[0].hold(true).await.unwrap();
    calls[1].cancel_echo(false).await.unwrap();
    connect(&calls[0], &calls[1]).await.unwrap();
    let switch = restart(&mut world, switch, || {}).await;
    assert_eq!(switch.books().adopted.len(), 2);
    assert!(!phones[0].hears(&phones[1]) && !phones[1].hears(&phones[0]));
    assert_eq!(phones.each_ref().map(|it| it.has_echo_canceller()), [true, false]);
}
