//! Other controllers, a gateway's twin, and ServiceChange profiles (H.248.1 7.2.8, 11.2, 11.4).

use mgc::message::{Mid, ProfileName, Reply, ServiceChange};
use mgc::transport::MemoryNetwork;
use mgc::{GatewayConfig, GatewayStatus, LineConfig, Lines, Profile};

use crate::peer::*;

const TWIN: &str = "192.0.2.11:2944";

fn result(reply: &Reply) -> ServiceChange {
    reply.commands().find_map(|it| it.service_change()).cloned().expect("a ServiceChange result")
}

fn other_controller() -> Mid {
    "<other.example.net>".parse().unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_redirected_gateway_is_sent_on_and_not_used_until_it_is_accepted_again() {
    let mut rig = Rig::unregistered(|_| {});
    rig.gateway.redirect(Some(other_controller())).unwrap();
    assert_eq!(result(&rig.peer.boot(COLD_BOOT).await).mgc_id, Some(other_controller()));
    assert_eq!(rig.gateway.status(), GatewayStatus::Contacting);
    rig.gateway.redirect(None).unwrap();
    assert_eq!(result(&rig.peer.service_change("ROOT", COLD_BOOT).await).mgc_id, None);
    assert_eq!(rig.gateway.status(), GatewayStatus::InService);
}

#[tokio::test(start_paused = true)]
async fn an_applicant_can_be_sent_on() {
    let network = MemoryNetwork::new();
    let controller = builder(&network).start().unwrap();
    let (mut applicants, mut peer) = (controller.applicants(), Peer::new(&network, GATEWAY, "mg7"));
    let (reply, ()) = tokio::join!(peer.boot(COLD_BOOT), async {
        applicants.next().await.unwrap().redirect(other_controller())
    });
    assert_eq!(result(&reply).mgc_id, Some(other_controller()));
    peer.expect_silence(secs(60)).await;
}

#[tokio::test(start_paused = true)]
async fn a_profile_that_is_not_supported_is_answered_with_one_that_is() {
    let supported = ["ETSI_ARGW", "ETSI_TGW"].map(|it| ProfileName { name: it.parse().unwrap(), version: 1 });
    for (offered, expected) in [("ETSI_TGW/1", None), ("ResGW/1", Some(&supported[0]))] {
        let mut rig = Rig::unregistered(|profile| profile.service_profiles = supported.to_vec());
        let reply = rig.peer.boot(&format!("{COLD_BOOT},PF={offered}")).await;
        assert_eq!(result(&reply).profile.as_ref(), expected, "{offered}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_twin_takes_the_calls_over_by_failover_and_by_nothing_else() {
    let network = MemoryNetwork::new();
    let controller = builder(&network).start().unwrap();
    let mut profile = Profile::default();
    profile.audits_packages = false;
    let config = GatewayConfig::new(MID).unwrap().profile(profile);
    let gateway = controller.add_gateway(config.secondary("mg2".parse().unwrap(), address(TWIN))).unwrap();
    let (peer, mut twin) = (Peer::new(&network, GATEWAY, MID), Peer::new(&network, TWIN, "mg2"));
    let mut rig = Rig { network, controller, gateway, peer };
    rig.peer.boot(COLD_BOOT).await;
    let lines = Lines::attach(&rig.gateway, "a/1", LineConfig::new("xxxx").unwrap()).unwrap();
    rig.peer.settle().await;
    let call = rig.answered(&lines, "a/1").await;

    twin.service_change("ROOT", COLD_BOOT).await;
    twin.expect_silence(secs(5)).await;
    assert!(is_up(&call));

    twin.placed = rig.peer.placed.clone();
    twin.service_change("ROOT", "MT=FL,RE=\"909\",V=3").await;
    assert!(twin.settle().await.iter().any(|command| command.starts_with("AV=a/1")));
    assert!(is_up(&call));
    drop(call);
    assert!(twin.settle().await.iter().any(|command| command == "S=a/1"));
    rig.peer.expect_silence(secs(5)).await;
}
