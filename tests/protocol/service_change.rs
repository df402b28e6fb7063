//! What each ServiceChange method does to lines and calls (H.248.1 7.2.8, 11.4).

use mgc::GatewayStatus;

use crate::peer::*;

#[tokio::test(start_paused = true)]
async fn forced_on_root_ends_every_call_without_a_command() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    rig.peer.service_change("ROOT", "MT=FO,RE=\"905\"").await;
    assert_eq!(rig.peer.serve(secs(100)).await, [""; 0]);
    assert!(!calls.iter().any(is_up) && !rig.rings(&lines, "a/3").await);
    assert_eq!(rig.gateway.status(), GatewayStatus::OutOfService);
    assert_eq!(rig.controller.counters().await.unwrap().contexts, 0);
    rig.peer.boot(COLD_BOOT).await;
    rig.peer.settle().await;
    assert!(rig.rings(&lines, "a/1").await);
}

#[tokio::test(start_paused = true)]
async fn a_cold_boot_ends_every_call_and_subtracts_nothing() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    rig.peer.service_change("ROOT", COLD_BOOT).await;
    let commands = rig.peer.settle().await;
    assert!(commands.len() == 12 && commands.iter().all(|it| it.starts_with("MF=")), "{commands:?}");
    assert!(!calls.iter().any(is_up));
}

#[tokio::test(start_paused = true)]
async fn calls_that_are_still_there_survive_any_other_registration() {
    for change in ["DC,RE=\"900\"", "FL,RE=\"909\"", "HO,RE=\"903\"", "RS,RE=\"902\"", "RS,RE=\"916\""] {
        let mut rig = Rig::new().await;
        let lines = rig.lines().await;
        let calls = rig.conversation(&lines).await;
        rig.peer.service_change("ROOT", &format!("MT={change}")).await;
        rig.peer.settle().await;
        assert!(calls.iter().all(is_up), "{change}");
    }
}

#[tokio::test(start_paused = true)]
async fn graceful_bars_new_calls_and_ends_old_ones_only_after_a_delay() {
    for target in ["ROOT", "a/*", "*", "[a/1,a/2]"] {
        for (delay, survives) in [("", true), (",DL=0", true), (",DL=60", false)] {
            let mut rig = Rig::new().await;
            let lines = rig.lines().await;
            let call = rig.answered(&lines, "a/1").await;
            rig.peer.service_change(target, &format!("MT=GR,RE=\"905\"{delay}")).await;
            assert!(!rig.rings(&lines, "a/2").await, "{target}{delay}");
            rig.peer.serve(secs(55)).await;
            assert!(is_up(&call), "{target}{delay}");
            rig.peer.serve(secs(5)).await;
            assert_eq!(is_up(&call), survives, "{target}{delay}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn restart_calls_off_a_graceful_shutdown() {
    for target in ["ROOT", "a/*"] {
        let mut rig = Rig::new().await;
        let lines = rig.lines().await;
        let call = rig.answered(&lines, "a/1").await;
        rig.peer.service_change(target, "MT=GR,RE=\"905\",DL=10").await;
        rig.peer.service_change(target, "MT=RS,RE=\"918\"").await;
        rig.peer.serve(secs(20)).await;
        assert!(is_up(&call) && rig.rings(&lines, "a/2").await, "{target}");
    }
}

#[tokio::test(start_paused = true)]
async fn restart_restores_service_when_its_delay_is_over() {
    for target in ["ROOT", "a/1", "a/*"] {
        let mut rig = Rig::new().await;
        let lines = rig.lines().await;
        rig.peer.service_change(target, "MT=FO,RE=\"905\"").await;
        rig.peer.service_change(target, "MT=RS,RE=\"900\",DL=10").await;
        assert!(!rig.rings(&lines, "a/1").await, "{target}");
        assert_eq!(rig.peer.serve(secs(7)).await, [""; 0]);
        rig.peer.settle().await;
        assert!(rig.rings(&lines, "a/1").await, "{target}");
    }
}

#[tokio::test(start_paused = true)]
async fn forced_on_a_termination_ends_its_call_and_subtracts_it() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    rig.peer.service_change("A/1", "MT=FO,RE=\"904\"").await;
    rig.peer.settle().await;
    assert!(!is_up(&calls[0]) && !rig.peer.placed.contains_key("a/1"));
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}

#[tokio::test(start_paused = true)]
async fn a_wildcard_touches_only_the_terminations_that_match() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    rig.peer.send("T=2{C=-{SC=a/1*{SV{MT=FO,RE=\"905\"}}}}").await;
    rig.peer.expect("P=2{C=-{SC=a/1*}}").await;
    assert!(!rig.rings(&lines, "a/11").await && rig.rings(&lines, "a/2").await);
    rig.peer.service_change("a/11", "MT=RS,RE=\"900\"").await;
    rig.peer.settle().await;
    assert!(rig.rings(&lines, "a/11").await && !rig.rings(&lines, "a/12").await);
}

#[tokio::test(start_paused = true)]
async fn an_unknown_or_missing_method_is_refused_and_changes_nothing() {
    let mut rig = Rig::new().await;
    assert_eq!(code(&rig.peer.service_change("ROOT", "MT=X-odd,RE=\"901\"").await), Some(501));
    assert_eq!(code(&rig.peer.service_change("ROOT", "RE=\"901\"").await), Some(442));
    assert_eq!(rig.gateway.counters().await.unwrap().registrations, 1);
}

#[tokio::test(start_paused = true)]
async fn a_wildcard_in_a_context_touches_only_that_context() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = [rig.answered(&lines, "a/1").await, rig.answered(&lines, "a/2").await];
    for context in ["999".into(), rig.peer.placed["a/2"].to_string()] {
        rig.peer.ask(&format!("C={context}{{SC=*{{SV{{MT=FO,RE=\"915\"}}}}}}")).await;
        rig.peer.serve(secs(3)).await;
    }
    assert_eq!(calls.each_ref().map(is_up), [true, false]);
    assert!(rig.rings(&lines, "a/2").await && rig.rings(&lines, "a/3").await);
}
