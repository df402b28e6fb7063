//! What a profile asks of a gateway, and the encoding that it gets.

use mgc::transport::{MemoryNetwork, Packet, Transport};
use mgc::{Cause, Encoding, Error, GatewayConfig, Profile};
use tokio::time::sleep;

use crate::peer::*;

#[tokio::test(start_paused = true)]
async fn reports_of_overload_are_asked_for_and_thin_new_calls() {
    let mut rig = Rig::unregistered(|profile| profile.overload_reports = true);
    assert!(rig.peer.settle().await.concat().contains("MF=ROOT{E=1{ocp/mg_overload}}"));
    let lines = rig.lines().await;
    for _ in 0..20 {
        rig.peer.ask("C=-{N=ROOT{OE=1{ocp/mg_overload}}}").await;
        sleep(ms(100)).await;
    }
    let mut call = lines.ring(&"a/1".parse().unwrap(), mgc::Address::default());
    assert_eq!(call.finished().await.release.unwrap().cause, Cause::SWITCH_CONGESTION);
}

#[tokio::test(start_paused = true)]
async fn an_item_without_a_binary_id_is_an_error_and_text_is_answered_with_text() {
    let (network, mut profile) = (MemoryNetwork::new(), Profile::default());
    profile.encoding = Encoding::Ber;
    let (socket, controller) = (network.bind(address("127.0.0.9:2944")), builder(&network).start().unwrap());
    let gateway =
        controller.add_gateway(GatewayConfig::new("[127.0.0.9]:2944").unwrap().profile(profile)).unwrap();
    let signals =
        mgc::message::Signals::default().with(mgc::message::Signal::new("acme/beep".parse().unwrap()));
    let command = mgc::message::Command::modify("a/1".parse().unwrap()).with(signals);
    let result = gateway.command(mgc::message::ContextId::NULL, command).await;
    assert!(
        matches!(&result, Err(error @ Error::Refused { .. }) if error.to_string().contains("acme")),
        "{result:?}"
    );
    assert_eq!(gateway.status(), mgc::GatewayStatus::Contacting);

    let mut batch = Vec::new();
    socket.receive(&mut batch).await.unwrap();
    // A SEQUENCE (H.248.1 A.2).
    assert!(batch.drain(..).all(|packet| packet.data[0] == 0x30));
    let text = b"!/1 [127.0.0.9]:2944 T=1{C=-{SC=ROOT{SV{MT=RS,RE=901}}}}";
    socket.send(&mut vec![Packet::new(controller.local_address(), text.into())]).await.unwrap();
    socket.receive(&mut batch).await.unwrap();
    assert!(batch[0].data.starts_with(b"!/1 "));
}
