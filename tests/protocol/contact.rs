//! Making contact, heartbeats, loss and return (H.248.1 11.5, D.1.5; H.248.14).

use mgc::message::{Transaction, Version};
use mgc::{Cause, GatewayStatus};
use tokio::time::sleep;

use crate::peer::*;

const PROBE: &str = "AV=ROOT{AT{}}";

#[tokio::test(start_paused = true)]
async fn a_gateway_that_never_registers_is_probed_until_it_answers() {
    let mut rig = Rig::unregistered(|_| {});
    rig.peer.listen(secs(300)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::Contacting);
    assert_eq!(rig.peer.serve(secs(4)).await, [PROBE]);
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}

/// 11.3
#[tokio::test(start_paused = true)]
async fn after_406_the_probe_tries_the_other_versions() {
    for in_reply in [false, true] {
        let mut rig = Rig::unregistered(|_| {});
        rig.peer.version = 1;
        for version in [3, 2, 1] {
            let (sent, probe) = loop {
                let message = rig.peer.message().await;
                if let Some(Transaction::Request(probe)) = message.transactions().first() {
                    break (message.version, probe.clone());
                }
            };
            assert_eq!(sent, Version(version));
            match (version, in_reply) {
                (1, _) => rig.peer.accept(&probe).await,
                (_, true) => rig.peer.send(&format!("P={}{{ER=406{{}}}}", probe.id)).await,
                (_, false) => rig.peer.send("ER=406{}").await,
            }
        }
        rig.gateway.ready().await.unwrap();
        assert_eq!(rig.gateway.version(), Version::V1);
    }
}

/// 11.2
#[tokio::test(start_paused = true)]
async fn a_probe_answered_with_505_is_no_contact() {
    let mut rig = Rig::unregistered(|_| {});
    let id = rig.peer.request().await.id;
    rig.peer.send(&format!("P={id}{{ER=505{{}}}}")).await;
    assert_ne!(rig.peer.request().await.id, id);
    assert_eq!(rig.gateway.status(), GatewayStatus::Contacting);
}

#[tokio::test(start_paused = true)]
async fn only_a_silent_gateway_is_probed() {
    let mut rig = Rig::new().await;
    for _ in 0..5 {
        assert_eq!(rig.peer.serve(secs(20)).await, [""; 0]);
        rig.peer.ask(NOTIFY).await;
    }
    assert_eq!(rig.peer.serve(secs(95)).await, [PROBE; 3]);
}

#[tokio::test(start_paused = true)]
async fn the_inactivity_timer_is_armed_in_tens_of_milliseconds_and_never_runs_out() {
    let mut rig = Rig::with_profile(|profile| profile.inactivity_timeout = Some(secs(10))).await;
    assert_eq!(rig.peer.settle().await, ["MF=ROOT{E=1{it/ito{mit=1000}}}"]);
    for _ in 0..5 {
        assert!(rig.peer.serve(secs(7)).await.contains(&PROBE.into()));
    }
    assert_eq!(code(&rig.peer.ask("C=-{N=ROOT{OE=1{it/ito}}}").await), None);
}

#[tokio::test(start_paused = true)]
async fn answered_calls_outlast_a_loss_and_others_do_not() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    let ringing = rig.ring(&lines, "a/3").await;
    rig.peer.listen(secs(56)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::Lost);
    assert!(!is_up(&ringing));
    rig.peer.serve(secs(700)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
    assert!(calls.iter().all(is_up) && rig.rings(&lines, "a/3").await);
}

#[tokio::test(start_paused = true)]
async fn calls_end_on_a_gateway_that_stays_lost() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let call = rig.answered(&lines, "a/1").await;
    sleep(secs(640)).await;
    assert!(is_up(&call));
    sleep(secs(20)).await;
    assert_eq!(call.record().release.unwrap().cause, Cause::NETWORK_OUT_OF_ORDER);
}

/// 11.5: it has turned to another controller, and answers us with error 504.
#[tokio::test(start_paused = true)]
async fn a_gateway_that_turns_the_heartbeat_away_is_lost() {
    let mut rig = Rig::new().await;
    let id = rig.peer.request().await.id;
    rig.peer.send(&format!("P={id}{{ER=504{{}}}}")).await;
    sleep(ms(5)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::Lost);
    rig.peer.serve(secs(3)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_is_out_of_service_is_left_alone() {
    let mut rig = Rig::new().await;
    rig.peer.service_change("ROOT", "MT=FO,RE=\"905\"").await;
    let _result = rig.transact("C=-{MF=x/1}");
    rig.peer.listen(secs(26)).await;
    rig.peer.expect_silence(secs(100)).await;
}

/// 11.3: the version that was agreed with the last controller still holds.
#[tokio::test(start_paused = true)]
async fn a_gateway_that_does_not_register_again_keeps_its_version() {
    let mut rig = Rig::unregistered(|_| {});
    rig.peer.version = 3;
    rig.peer.settle().await;
    assert_eq!((rig.gateway.status(), rig.gateway.version()), (GatewayStatus::InService, Version::V3));
}

#[tokio::test(start_paused = true)]
async fn requests_that_are_refused_together_lower_the_version_once() {
    let mut rig = Rig::unregistered(|_| {});
    rig.peer.version = 3;
    rig.peer.settle().await;
    let _replies = ["a/1", "a/2", "a/3"].map(|id| rig.transact(&format!("C=-{{AV={id}{{AT{{}}}}}}")));
    for (id, _) in rig.peer.requests_for(ms(5)).await {
        rig.peer.send(&format!("P={id}{{ER=406{{}}}}")).await;
    }
    let versions: Vec<_> = rig.peer.messages_for(ms(5)).await.iter().map(|it| it.version).collect();
    assert!(!versions.is_empty() && versions.iter().all(|it| *it == Version::V2), "{versions:?}");
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_is_heard_but_does_not_hear_us_is_lost() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let _call = lines.ring(&"a/1".parse().unwrap(), Default::default());
    for id in 1..=40 {
        rig.peer.send(&format!("T={}{{{NOTIFY}}}", 2000 + id)).await;
        rig.peer.listen(secs(1)).await;
    }
    assert_eq!(rig.gateway.status(), GatewayStatus::Lost);
    rig.peer.serve(secs(35)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}
