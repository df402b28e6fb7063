//! A change of controller (H.248.1 11.5).

use tokio::time::Instant;

use crate::common::{Rig, address, builder, pass};

/// Waits for a ServiceChange with this method and reason, and returns its transaction id.
async fn registration(rig: &mut Rig, method: &str, reason: u16) -> String {
    loop {
        let text = rig.receive_within(200_000).await.expect("a ServiceChange").to_string();
        if text.contains("SC=ROOT") {
            assert!(
                text.contains(&format!("MT={method}")) && text.contains(&format!("RE=\"{reason}")),
                "{text}"
            );
            return text.split(['=', '{']).nth(1).unwrap().into();
        }
    }
}

async fn accept(rig: &mut Rig, method: &str, reason: u16) {
    let id = registration(rig, method, reason).await;
    rig.send(format!("!/1 <mgc> P={id}{{C=-{{SC=ROOT}}}}")).await;
    rig.gateway.registered().await.unwrap();
}

/// A metered call, with a primary and a standby controller.
async fn pair() -> (Rig, Rig) {
    let mut primary = Rig::with(builder().registers(false).standby(address(3)));
    primary
        .ok("C=${A=aln/1{M{O{MGCInfo/db=01}},E=1{al/of{KA}},SG{amet/em{pri=1000}}},A=aln/2{E=2{al/of}}}")
        .await;
    let standby = primary.beside(3);
    (primary, standby)
}

#[tokio::test(start_paused = true)]
async fn the_standby_gets_failover_the_calls_and_what_is_outstanding() {
    let (mut primary, mut standby) = pair().await;
    let (start, phone) = (Instant::now(), primary.gateway.phone("aln/1").unwrap());
    phone.off_hook();
    pass(10).await;
    primary.gateway.phone("aln/2").unwrap().off_hook();
    accept(&mut standby, "FL", 909).await;
    assert_eq!((start.elapsed().as_secs(), phone.pulses()), (30, 31));
    assert_eq!(standby.events(60_000).await, ["2:al/of{init=off}"]);
    assert!(standby.ok("C=*{AV=*{AT{M}}}").await.contains("MGCInfo/db=01"));
    assert_eq!(primary.code("C=1{S=*}").await, 504);
}

#[tokio::test(start_paused = true)]
async fn after_a_silent_standby_the_old_controller_gets_disconnected() {
    let (mut primary, mut standby) = pair().await;
    let start = Instant::now();
    primary.gateway.phone("aln/1").unwrap().off_hook();
    registration(&mut standby, "FL", 909).await;
    accept(&mut primary, "DC", 900).await;
    assert!((60..=65).contains(&start.elapsed().as_secs()));
    primary.ok("C=1{S=*}").await;
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_boots_sends_restart_to_the_standby_too() {
    let primary = Rig::with(builder().standby(address(3)));
    accept(&mut primary.beside(3), "RS", 901).await;
}

const HAND_OFF: &str = "C=-{SC=ROOT{SV{MT=HO,RE=\"903\",MG=[127.0.0.4]:2944}}}";

#[tokio::test(start_paused = true)]
async fn handoff_keeps_the_calls_and_holds_events_for_the_successor() {
    let (mut primary, _) = pair().await;
    let mut successor = primary.beside(4);
    primary.ok(HAND_OFF).await;
    primary.gateway.phone("aln/1").unwrap().off_hook();
    assert_eq!(successor.code("C=*{AV=ROOT{AT{}}}").await, 505);
    accept(&mut successor, "HO", 903).await;
    assert_eq!(successor.events(100).await, ["1:al/of{init=off}"]);
    assert_eq!(successor.ok("C=*{AV=ROOT{AT{}}}").await, "C=1{AV=ROOT}");
    assert_eq!(primary.code("C=1{S=*}").await, 504);
}

#[tokio::test(start_paused = true)]
async fn an_unanswered_handoff_becomes_a_failover() {
    let (mut primary, mut standby) = pair().await;
    primary.ok(HAND_OFF).await;
    accept(&mut standby, "FL", 909).await;
    assert_eq!(standby.gateway.contexts(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_controller_that_named_another_port_can_hand_off_to_itself() {
    let mut rig = Rig::with(builder());
    let id = registration(&mut rig, "RS", 901).await;
    rig.send(format!("!/1 <mgc> P={id}{{C=-{{SC=ROOT{{SV{{AD=2950}}}}}}}}")).await;
    rig.ok("C=-{SC=ROOT{SV{MT=HO,RE=\"903\",MG=<mgc>}}}").await;
    accept(&mut rig, "HO", 903).await;
    rig.ok("C=${A=aln/1}").await;
}
