//! Registration, versions and reboots (H.248.1 7.2.8, 11.2, 11.3).

use mgc::message::{Transaction, Version};
use mgc::{Error, GatewayStatus};

use crate::peer::*;

#[tokio::test(start_paused = true)]
async fn the_lower_of_the_two_versions_is_agreed_and_then_used() {
    for (offer, ours, agreed) in
        [("", 3, 1), (",V=1", 3, 1), (",V=2", 3, 2), (",V=3", 3, 3), (",V=9", 3, 3), (",V=3", 2, 2)]
    {
        let mut rig = Rig::unregistered(|profile| profile.version = Version(ours));
        let reply = rig.peer.boot(&format!("MT=RS,RE=\"901\"{offer}")).await;
        let result = reply.commands().next().unwrap().service_change().unwrap();
        assert_eq!(result.version, Some(Version(agreed)));
        assert!(result.timestamp.is_some());
        assert_eq!(
            (rig.gateway.status(), rig.gateway.version()),
            (GatewayStatus::InService, Version(agreed))
        );
        let _result = rig.transact("C=-{MF=x/1}");
        assert_eq!(rig.peer.message().await.version, Version(agreed));
    }
}

#[tokio::test(start_paused = true)]
async fn version_0_is_refused_with_406() {
    let mut rig = Rig::unregistered(|_| {});
    assert_eq!(code(&rig.peer.boot("MT=RS,RE=\"901\",V=0").await), Some(406));
    assert_eq!(rig.gateway.status(), GatewayStatus::Contacting);
}

#[tokio::test(start_paused = true)]
async fn the_reply_leaves_alone_and_before_any_command() {
    let mut rig = Rig::unregistered(|_| {});
    let _lines = mgc::Lines::attach(&rig.gateway, "a/1", mgc::LineConfig::new("x").unwrap()).unwrap();
    rig.peer.request().await;
    rig.peer.send("T=1{C=-{SC=ROOT{SV{MT=RS,RE=\"901\"}}}}").await;
    assert!(matches!(rig.peer.message().await.transactions(), [Transaction::Reply(_)]));
    assert!(matches!(rig.peer.message().await.transactions(), [Transaction::Request(_)]));
}

#[tokio::test(start_paused = true)]
async fn any_method_that_restores_service_registers() {
    for parameters in ["MT=FL,RE=\"909\"", "MT=DC,RE=\"900\"", "MT=HO,RE=\"903\"", "MT=RS,RE=\"902\""] {
        let mut rig = Rig::unregistered(|_| {});
        assert_eq!(code(&rig.peer.boot(parameters).await), None);
        assert_eq!(rig.gateway.status(), GatewayStatus::InService);
    }
}

#[tokio::test(start_paused = true)]
async fn requests_go_to_the_service_change_address_and_replies_to_the_source() {
    for given in ["5555", "[192.0.2.10]:5555"] {
        let mut rig = Rig::new().await;
        let mut other = Peer::new(&rig.network, "192.0.2.10:5555", MID);
        rig.peer.boot(&format!("MT=RS,RE=\"901\",AD={given}")).await;
        let result = rig.transact("C=-{MF=x/1}");
        assert_eq!(other.settle().await, ["MF=x/1"]);
        result.await.unwrap();
        rig.peer.ask(NOTIFY).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_service_change_address_that_leads_nowhere_is_not_followed() {
    for given in ["0", "[0.0.0.0]:2944", "[192.0.2.10]:0", "<mg.example.net>:0"] {
        let mut rig = Rig::new().await;
        rig.peer.boot(&format!("MT=RS,RE=\"901\",AD={given}")).await;
        let _result = rig.transact("C=-{MF=x/1}");
        assert_eq!(rig.peer.settle().await, ["MF=x/1"], "{given}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_is_not_repeated_to_a_gateway_that_has_restarted() {
    let mut rig = Rig::new().await;
    let result = rig.transact("C=5{S=x/1}");
    rig.peer.request().await;
    rig.peer.boot("MT=RS,RE=\"902\"").await;
    assert_eq!(rig.peer.serve(secs(5)).await, [""; 0]);
    assert!(matches!(result.await, Err(Error::NoReply { .. })));
}

#[tokio::test(start_paused = true)]
async fn a_rebooted_gateway_may_use_its_old_ids_again() {
    let mut rig = Rig::new().await;
    rig.peer.send(&format!("T=2{{{NOTIFY}}}K{{1-2}}")).await;
    rig.peer.reply().await;
    rig.peer.boot(&format!("{COLD_BOOT},20260101T00000000")).await;
    let mut events = rig.gateway.events();
    rig.peer.send(&format!("T=2{{{NOTIFY}}}")).await;
    rig.peer.expect("P=2{C=-{N=x/1}}").await;
    assert_eq!(published(&mut events).await.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_late_copy_of_the_registration_drops_no_call() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    rig.peer.boot(COLD_BOOT).await;
    rig.peer.settle().await;
    assert!(calls.iter().all(is_up));
}

#[tokio::test(start_paused = true)]
async fn a_reboot_that_looks_like_the_last_is_found_out_by_audit() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    rig.peer.placed.clear();
    rig.peer.boot(COLD_BOOT).await;
    let commands = rig.peer.settle().await;
    assert!(commands.iter().any(|it| it.starts_with("MF=a/3{E=")), "{commands:?}");
    assert!(!calls.iter().any(is_up));
}

/// D.1.2.2: confirmed ranges are not used when a gateway resumes operation.
#[tokio::test(start_paused = true)]
async fn old_acknowledgements_do_not_silence_a_gateway_that_may_have_rebooted() {
    let mut rig = Rig::new().await;
    rig.peer.send(&format!("T=2{{{NOTIFY}}}K{{1-2}}")).await;
    rig.peer.reply().await;
    rig.peer.boot(COLD_BOOT).await;
    rig.peer.send(&format!("T=2{{{NOTIFY}}}")).await;
    rig.peer.expect("P=2{C=-{N=x/1}}").await;
}

#[tokio::test(start_paused = true)]
async fn a_reboot_that_looks_like_the_last_ends_a_graceful_shutdown() {
    let mut rig = Rig::new().await;
    rig.peer.service_change("ROOT", "MT=GR,RE=\"905\",DL=20").await;
    rig.peer.boot(COLD_BOOT).await;
    rig.peer.serve(secs(25)).await;
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}

/// D.1.1
#[tokio::test(start_paused = true)]
async fn a_late_copy_of_forced_does_not_undo_the_restart_that_followed_it() {
    let mut rig = Rig::new().await;
    for (id, change) in [(2, "FO,RE=\"905\""), (3, "RS,RE=\"900\""), (2, "FO,RE=\"905\"")] {
        rig.peer.send(&format!("T={id}{{C=-{{SC=ROOT{{SV{{MT={change}}}}}}}}}")).await;
        rig.peer.reply().await;
    }
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}
