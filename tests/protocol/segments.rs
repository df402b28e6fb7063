//! Replies in segments (H.248.1 version 3, 8.2.2).

use mgc::Error;
use mgc::message::Reply;

use crate::peer::*;

const AUDIT: &str = "C=*{AV=*{AT{}}}";

/// Sends one of three segments, and gives the acknowledgement that it is owed.
async fn segment(peer: &Peer, id: u32, number: u8) -> String {
    let end = if number == 3 { "/END" } else { "" };
    peer.send(&format!("P={id}/{number}{end}{{C={number}{{AV=x/{number}}}}}")).await;
    format!("SM={id}/{number}{end}")
}

fn results(reply: &Reply) -> Vec<String> {
    reply.commands().map(ToString::to_string).collect()
}

#[tokio::test(start_paused = true)]
async fn segments_are_acknowledged_and_joined_in_order_however_they_come() {
    for order in [&[1, 2, 3][..], &[3, 2, 1], &[2, 2, 3, 3, 1]] {
        let mut rig = Rig::new().await;
        let result = rig.transact(AUDIT);
        let id = rig.peer.request().await.id;
        let (last, early) = order.split_last().unwrap();
        for number in early {
            let ack = segment(&rig.peer, id, *number).await;
            rig.peer.expect(&ack).await;
        }
        let ack = segment(&rig.peer, id, *last).await;
        rig.peer.expect(&format!("{ack} K{{{id}}}")).await;
        assert_eq!(results(&result.await.unwrap()), ["AV=x/1", "AV=x/2", "AV=x/3"]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_lost_segment_makes_the_request_be_repeated() {
    let mut rig = Rig::new().await;
    let result = rig.transact(AUDIT);
    let id = rig.peer.request().await.id;
    segment(&rig.peer, id, 1).await;
    segment(&rig.peer, id, 3).await;
    assert_eq!(rig.peer.request().await.id, id);
    segment(&rig.peer, id, 2).await;
    assert_eq!(results(&result.await.unwrap()), ["AV=x/1", "AV=x/2", "AV=x/3"]);
}

#[tokio::test(start_paused = true)]
async fn a_reply_with_a_hole_is_never_taken_for_whole() {
    let mut rig = Rig::new().await;
    let result = rig.transact(AUDIT);
    let id = rig.peer.request().await.id;
    for number in [0, 1, 3] {
        segment(&rig.peer, id, number).await;
    }
    assert!(matches!(result.await, Err(Error::NoReply { .. })));
}
