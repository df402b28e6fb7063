//! Gateways that answer in ways which the simulator does not.

use mgc::message::{Command, Request, Verb};
use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::transport::MemoryNetwork;
use mgc::{Address, GatewayConfig, LineConfig, Lines, connect};
use tokio::time::Instant;

use crate::peer::*;

fn rtp_result(verb: Verb, name: &str, port: u16, formats: &str) -> String {
    format!("{verb}={name}{{M{{L{{v=0\nc=IN IP4 192.0.2.10\nm=audio {port} RTP/AVP {formats}\n}}}}}}")
}

fn commands(request: &Request) -> impl Iterator<Item = &Command> {
    request.actions.iter().flat_map(|action| &action.commands)
}

#[tokio::test(start_paused = true)]
async fn results_are_matched_by_name_in_any_order() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let call = lines.ring(&"a/1".parse().unwrap(), Address::default());
    let (local, ()) = tokio::join!(call.local_sdp(), async {
        let request = rig.peer.request().await;
        assert_eq!(commands(&request).count(), 2);
        let rtp = rtp_result(Verb::Add, "rtp/1", 4000, "0");
        rig.peer.send(&format!("P={}{{C=1{{{rtp},A=a/1}}}}", request.id)).await;
    });
    assert_eq!(local.unwrap().media_address(), Some(address("192.0.2.10:4000")));
}

#[tokio::test(start_paused = true)]
async fn an_add_of_rtp_that_has_no_result_is_sent_again_by_itself() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let call = lines.ring(&"a/1".parse().unwrap(), Address::default());
    let (local, ()) = tokio::join!(call.local_sdp(), async {
        let id = rig.peer.request().await.id;
        rig.peer.send(&format!("P={id}{{C=1{{A=a/1}}}}")).await;
        let request = rig.peer.request().await;
        assert_eq!(commands(&request).count(), 1);
        rig.peer
            .send(&format!("P={}{{C=1{{{}}}}}", request.id, rtp_result(Verb::Add, "rtp/1", 4000, "0")))
            .await;
    });
    assert_eq!(local.unwrap().formats(), ["0"]);
}

/// The side of `a/2` keeps the first codec that it is asked for, and that of `a/1` has PCMA alone. A Modify of the
/// former's codecs gets a reply with no descriptor, or is refused.
#[tokio::test(start_paused = true)]
async fn the_second_codec_is_offered_whatever_the_gateway_makes_of_a_change() {
    for refuses_change in [false, true] {
        let mut rig = Rig::with_profile(|profile| {
            profile.lacks = ["shared_context", "reserve_value", "telephone_event"].map(Into::into).into()
        })
        .await;
        let lines = rig.lines().await;
        let calls = [rig.answered(&lines, "a/1").await, rig.answered(&lines, "a/2").await];
        let (picky, deadline) = (rig.peer.placed["a/1"], Instant::now() + secs(5));
        let (connected, ()) = tokio::join!(connect(&calls[0], &calls[1]), async {
            let mut made = 0;
            while let Some(request) = rig.peer.request_by(deadline).await {
                let (context, command) = (request.actions[0].context, commands(&request).next().unwrap());
                let stream = command.media().and_then(|media| media.streams.first());
                let first = stream.and_then(|it| Some(it.local.as_ref()?.formats()[0].to_owned()));
                let result = match (command.verb, first.as_deref()) {
                    (Verb::Add, Some("0")) if context == picky => "A=${ER=515{}}".into(),
                    (Verb::Add, Some(codec)) => {
                        made += 1;
                        rtp_result(Verb::Add, &format!("rtp/{made}"), 4000 + 2 * made, codec)
                    }
                    (Verb::Modify, Some(_)) if refuses_change => "MF=rtp/1{ER=501{}}".into(),
                    (verb, _) => format!("{verb}={}", command.termination().unwrap()),
                };
                rig.peer.send(&format!("P={}{{C={context}{{{result}}}}}", request.id)).await;
            }
        });
        assert_eq!(connected, Ok(()), "{refuses_change}");
        for call in &calls {
            assert_eq!(call.local_sdp().await.unwrap().formats(), ["8"]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_running_gateway_that_refuses_every_audit_has_its_lines_set_up() {
    let network = MemoryNetwork::new();
    let (controller, mut peer) = (builder(&network).start().unwrap(), Peer::new(&network, GATEWAY, MID));
    let _recovery = Recovery::start(&controller, RecoveryConfig::default()).unwrap();
    let gateway = controller.add_gateway(GatewayConfig::new(MID).unwrap()).unwrap();
    let _lines = Lines::attach(&gateway, "a/{1..2}", LineConfig::new("xxxx").unwrap()).unwrap();
    let (deadline, mut audits) = (Instant::now() + secs(5), 0);
    while let Some(request) = peer.request_by(deadline).await {
        if commands(&request).any(|command| command.verb == Verb::AuditValue) {
            audits += 1;
            peer.send(&format!("P={}{{ER=501{{}}}}", request.id)).await;
        } else {
            peer.accept(&request).await;
        }
    }
    assert!(audits < 20, "{audits} audits");
    assert!(peer.armed("a/1") > 0 && peer.armed("a/2") > 0);
}

#[tokio::test(start_paused = true)]
async fn a_registration_that_crosses_the_set_up_of_a_line_delays_nothing() {
    let mut rig = Rig::new().await;
    let _lines = Lines::attach(&rig.gateway, "a/1", LineConfig::new("xxxx").unwrap()).unwrap();
    rig.peer.request().await;
    rig.peer.service_change("ROOT", COLD_BOOT).await;
    assert!(rig.peer.serve(ms(10)).await.iter().any(|command| command.starts_with("MF=a/1")));
}
