//! Raw commands, the tap, and stopping.

use std::sync::mpsc;

use mgc::message::{Command, ContextId};
use mgc::transport::MemoryNetwork;
use mgc::{Error, Flow, Shutdown};
use tokio::time::Instant;

use crate::peer::*;

#[tokio::test(start_paused = true)]
async fn command_turns_an_error_in_the_reply_into_a_refusal() {
    let mut rig = Rig::new().await;
    let result = rig.gateway.command(ContextId(5), Command::modify("x/1".parse().unwrap()));
    let request = rig.peer.request().await;
    assert_eq!(request.actions, mgc::text::decode_actions("C=5{MF=x/1}").unwrap());
    rig.peer.send(&format!("P={}{{C=5{{MF=x/1{{ER=430{{}}}}}}}}", request.id)).await;
    assert_eq!(result.await.unwrap_err().code().unwrap().0, 430);
}

#[tokio::test(start_paused = true)]
async fn a_request_too_large_for_a_message_is_not_sent() {
    let mut rig = Rig::new().await;
    let result = rig.transact(&format!("C=-{{{}}}", ["MF=some/long/name"; 5000].join(",")));
    assert_eq!(result.await, Err(Error::TooLarge));
    rig.peer.expect_silence(secs(1)).await;
}

#[tokio::test(start_paused = true)]
async fn the_tap_sees_both_directions_and_what_is_not_believed() {
    let (network, (tap, tapped)) = (MemoryNetwork::new(), mpsc::channel());
    let builder = builder(&network).tap(move |it| drop(tap.send((it.flow, it.peer, it.data.to_vec()))));
    let controller = builder.start().unwrap();
    let mut peer = Peer::new(&network, GATEWAY, MID);
    peer.send_bytes(b"hello").await;
    peer.expect_silence(ms(5)).await;
    controller.add_gateway(mgc::GatewayConfig::new(MID).unwrap()).unwrap();
    let probe = peer.message().await;
    let seen: Vec<_> = tapped.try_iter().collect();
    assert_eq!(seen[0], (Flow::Received, address(GATEWAY), b"hello".to_vec()));
    assert_eq!((seen.len(), seen[1].0, mgc::text::decode(&seen[1].2).unwrap()), (2, Flow::Sent, probe));
}

#[tokio::test(start_paused = true)]
async fn clear_calls_empties_the_contexts_before_it_returns() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    let start = Instant::now();
    tokio::join!(rig.controller.shutdown(Shutdown::ClearCalls), rig.peer.settle());
    assert!(start.elapsed() < secs(2) && rig.peer.placed.is_empty() && !calls.iter().any(is_up));
    assert_eq!(rig.transact("C=-{MF=x/1}").await, Err(Error::Stopped));
}

#[tokio::test(start_paused = true)]
async fn clear_calls_waits_ten_seconds_for_a_dead_gateway() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let _calls = rig.conversation(&lines).await;
    let start = Instant::now();
    rig.controller.shutdown(Shutdown::ClearCalls).await;
    assert_eq!(start.elapsed().as_secs(), 10);
}

#[tokio::test(start_paused = true)]
async fn leave_calls_sends_nothing_more() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    rig.controller.shutdown(Shutdown::LeaveCalls).await;
    drop(calls);
    rig.peer.expect_silence(secs(60)).await;
    assert!(lines.incoming().await.is_none());
}

#[tokio::test(start_paused = true)]
async fn dropping_every_handle_stops_the_controller() {
    let Rig { mut peer, controller, gateway, .. } = Rig::new().await;
    drop((controller, gateway));
    peer.expect_silence(secs(100)).await;
}

#[tokio::test(start_paused = true)]
async fn no_text_of_the_applications_can_end_its_field() {
    use mgc::message::{Command, ContextId, Media, Stream, TerminationId, Text};

    let mut rig = Rig::new().await;
    for attack in ["}}}},S=*{AT{", "\\}}}},S=*{", "\"},S=*{\"", "}x\\"] {
        let mut stream = Stream::new(1);
        stream.remote = format!("v=0\ns={attack}").parse().ok();
        let name = mgc::message::Parameter::new(
            "x/y".parse::<mgc::message::ItemName>().unwrap(),
            Text::lossy(attack),
        );
        stream.control.get_or_insert_default().properties.push(name);
        assert!(attack.parse::<TerminationId>().is_err());
        let command = Command::modify("a/1".parse().unwrap()).with(Media::from(stream));
        drop(rig.gateway.command(ContextId::NULL, command.clone()));
        let request = rig.peer.request().await;
        assert_eq!((request.actions.len(), &request.actions[0].commands), (1, &vec![command]));
        rig.peer.accept(&request).await;
    }
}
