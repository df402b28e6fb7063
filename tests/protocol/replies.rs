//! The gateway's requests: each is executed at most once (H.248.1 8.2.2, D.1.1, D.1.2.2).

use tokio::time::sleep;

use crate::peer::*;

const DONE: &str = "C=-{N=x/1}";

#[tokio::test(start_paused = true)]
async fn a_repeat_gets_the_same_reply_and_is_not_executed() {
    let mut rig = Rig::new().await;
    let mut events = rig.gateway.events();
    for _ in 0..3 {
        rig.peer.send(&format!("T=9{{{NOTIFY}}}")).await;
        rig.peer.expect(&format!("P=9{{{DONE}}}")).await;
        sleep(secs(9)).await;
    }
    assert_eq!(published(&mut events).await.len(), 1);
    assert_eq!(rig.gateway.counters().await.unwrap().duplicates, 2);
}

#[tokio::test(start_paused = true)]
async fn a_repeat_of_an_acknowledged_request_is_discarded() {
    for (actions, ack) in [(NOTIFY, "9000"), (NOTIFY, "2-9000"), ("C=-{MF=x/1}", "8999-9001")] {
        let mut rig = Rig::new().await;
        rig.peer.send(&format!("T=9000{{{actions}}}")).await;
        rig.peer.reply().await;
        rig.peer.send(&format!("K{{{ack}}}T=9000{{{actions}}}")).await;
        rig.peer.expect_silence(secs(5)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_id_is_new_again_after_long_timer() {
    let mut rig = Rig::new().await;
    let mut events = rig.gateway.events();
    for _ in 0..2 {
        rig.peer.send(&format!("T=9{{{NOTIFY}}}K{{9}}")).await;
        rig.peer.serve(secs(31)).await;
    }
    assert_eq!(published(&mut events).await.len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_different_request_under_a_known_id_is_executed() {
    let mut rig = Rig::new().await;
    let mut events = rig.gateway.events();
    rig.peer.send(&format!("T=9{{{NOTIFY}}}T=9{{C=-{{N=x/2{{OE=5{{al/of}}}}}}}}")).await;
    rig.peer.expect(&format!("P=9{{{DONE}}}P=9{{C=-{{N=x/2}}}}")).await;
    assert_eq!(published(&mut events).await.len(), 2);
}

/// 8.3
#[tokio::test(start_paused = true)]
async fn the_transactions_of_one_message_are_independent() {
    let mut rig = Rig::new().await;
    rig.peer.send(&format!("T=7{{C=-{{MF=x/1}}}}P=77{{{DONE}}}K{{3}}T=8{{{NOTIFY}}}")).await;
    let (first, second) = (rig.peer.reply().await, rig.peer.reply().await);
    assert_eq!([(first.id, code(&first)), (second.id, code(&second))], [(7, Some(443)), (8, None)]);
}

#[tokio::test(start_paused = true)]
async fn a_transaction_stops_at_its_first_failure_unless_that_is_optional() {
    let mut rig = Rig::new().await;
    for (prefix, results) in [("", 1), ("O-", 2)] {
        let reply = rig.peer.ask(&format!("C=-{{{prefix}MF=x/1}},{NOTIFY}")).await;
        assert_eq!(reply.commands().count(), results);
    }
}

/// Version 3 allows a list of terminations in a Notify.
#[tokio::test(start_paused = true)]
async fn a_notify_for_a_list_reaches_every_termination() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = [rig.answered(&lines, "a/1").await, rig.answered(&lines, "a/2").await];
    rig.peer.ask(&format!("C=-{{N=[a/1,a/2]{{OE={}{{al/on}}}}}}", rig.peer.armed("a/1"))).await;
    rig.peer.settle().await;
    assert!(!calls.iter().any(is_up));
}

#[tokio::test(start_paused = true)]
async fn what_a_truncated_request_has_done_is_not_done_again_for_its_whole_copy() {
    let mut rig = Rig::new().await;
    let mut events = rig.gateway.events();
    let whole = "T=7{C=-{N=x/1{OE=5{al/of}},N=x/2{OE=5{al/of}}}}";
    rig.peer.send(&whole[..whole.len() - 9]).await;
    assert!(code(&rig.peer.reply().await).is_some());
    assert_eq!(published(&mut events).await.len(), 1);
    rig.peer.send(whole).await;
    rig.peer.expect("P=7{C=-{N=x/1,N=x/2}}").await;
    assert_eq!(published(&mut events).await.len(), 1);
}
