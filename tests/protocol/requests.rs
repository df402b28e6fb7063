//! The controller's requests: retransmission, Pending, acknowledgements and the window (H.248.1 D.1).

use std::collections::HashSet;

use mgc::message::Transaction;
use mgc::transport::MemoryNetwork;
use mgc::{Controller, Error, GatewayConfig, GatewayEvent};
use tokio::time::{Instant, sleep};

use crate::peer::*;

const MODIFY: &str = "C=-{MF=x/1}";

/// D.1.3, D.1.5
#[tokio::test(start_paused = true)]
async fn a_request_is_repeated_under_its_id_with_backoff_and_jitter_until_t_max() {
    let mut rig = Rig::new().await;
    let result = rig.transact(MODIFY);
    let sent = rig.peer.requests_for(ms(24_990)).await;
    assert!(sent.iter().all(|(id, _)| *id == sent[0].0));
    let gaps: Vec<_> = sent.windows(2).map(|pair| pair[1].1 - pair[0].1).collect();
    for (index, gap) in gaps.iter().enumerate() {
        let estimate = ms(200 << index.min(8)).min(secs(2));
        assert!((estimate / 2..=estimate + ms(2)).contains(gap), "{gaps:?}");
    }
    assert!(gaps[5..].iter().collect::<HashSet<_>>().len() > 5, "{gaps:?}");
    assert!(rig.peer.requests_for(secs(30)).await.iter().all(|(id, _)| *id != sent[0].0));
    assert!(matches!(result.await, Err(Error::NoReply { .. })));
}

/// D.1.3
#[tokio::test(start_paused = true)]
async fn the_wait_adapts_to_a_slow_gateway() {
    for delay in [300, 700, 1500] {
        let mut rig = Rig::new().await;
        let mut repeats = Vec::new();
        for _ in 0..12 {
            let result = rig.transact(MODIFY);
            let request = rig.peer.request().await;
            repeats.push(rig.peer.requests_for(ms(delay)).await.len());
            rig.peer.accept(&request).await;
            result.await.unwrap();
            rig.peer.listen(ms(1)).await;
        }
        assert_eq!(repeats[4..], [0; 8], "{delay} ms: {repeats:?}");
    }
}

/// D.1.3
#[tokio::test(start_paused = true)]
async fn the_wait_adapts_to_a_quick_gateway() {
    let mut rig = Rig::new().await;
    let _answered = rig.transact(MODIFY);
    rig.peer.settle().await;
    let _ignored = rig.transact(MODIFY);
    assert_eq!(rig.peer.requests_for(ms(110)).await.len(), 2);
}

/// D.1.4
#[tokio::test(start_paused = true)]
async fn pending_slows_repeats_and_the_final_reply_is_acknowledged_at_once() {
    let mut rig = Rig::new().await;
    let result = rig.transact(MODIFY);
    let id = rig.peer.request().await.id;
    for _ in 0..3 {
        rig.peer.send(&format!("PN={id}{{}}")).await;
        let sent = rig.peer.requests_for(secs(9)).await;
        assert!((1..=4).contains(&sent.len()) && sent[0].1 > secs(2), "{sent:?}");
    }
    rig.peer.send(&format!("P={id}{{{MODIFY}}}")).await;
    rig.peer.expect(&format!("K{{{id}}}")).await;
    result.await.unwrap();
    rig.peer.send(&format!("PN={id}{{}}")).await;
    rig.peer.expect_silence(secs(2)).await;
}

/// 8.2.3
#[tokio::test(start_paused = true)]
async fn pendings_cannot_keep_a_request_alive_for_ever() {
    let mut rig = Rig::new().await;
    let (start, result) = (Instant::now(), rig.transact(MODIFY));
    let stall = async {
        loop {
            let id = rig.peer.request().await.id;
            rig.peer.send(&format!("PN={id}{{}}")).await;
        }
    };
    let result = tokio::select! { result = result => result, () = stall => unreachable!() };
    assert!(matches!(result, Err(Error::NoReply { .. })));
    assert_eq!(start.elapsed().as_secs(), 120);
}

/// D.1.4
#[tokio::test(start_paused = true)]
async fn imm_ack_required_is_obeyed_each_time_the_reply_comes() {
    let mut rig = Rig::new().await;
    let _result = rig.transact(MODIFY);
    let id = rig.peer.request().await.id;
    for _ in 0..2 {
        rig.peer.send(&format!("P={id}{{IA,{MODIFY}}}")).await;
        rig.peer.expect(&format!("K{{{id}}}")).await;
    }
}

/// 8.3, D.1.2.2
#[tokio::test(start_paused = true)]
async fn replies_are_matched_by_id_and_only_answered_ids_are_acknowledged() {
    let mut rig = Rig::new().await;
    let results = [1, 2, 3, 4].map(|line| rig.transact(&format!("C=-{{MF=x/{line}}}")));
    let a = rig.peer.request().await.id;
    let (b, c, d) = (rig.peer.request().await.id, rig.peer.request().await.id, rig.peer.request().await.id);
    let body = format!("P={d}{{C=-{{MF=x/4}}}}PN={c}{{}}P={b}{{C=-{{MF=x/2}}}}P={a}{{C=-{{MF=x/1}}}}");
    rig.peer.send(&body).await;
    rig.peer.expect_silence(ms(50)).await;
    let _next = rig.transact(MODIFY);
    assert_eq!(rig.peer.listen(ms(50)).await[1..], transactions(&format!("K{{{a}-{b},{d}}}")));
    let [first, _, _, fourth] = results;
    assert_eq!(first.await.unwrap().commands().next().unwrap().to_string(), "MF=x/1");
    assert_eq!(fourth.await.unwrap().commands().next().unwrap().to_string(), "MF=x/4");
}

#[tokio::test(start_paused = true)]
async fn no_more_than_the_window_is_outstanding() {
    let mut rig = Rig::with_profile(|profile| profile.window = 3).await;
    let results: Vec<_> = (0..10).map(|_| rig.transact(MODIFY)).collect();
    let ids: HashSet<_> = rig.peer.requests_for(secs(1)).await.into_iter().map(|(id, _)| id).collect();
    assert_eq!(ids.len(), 3);
    rig.peer.serve(secs(5)).await;
    for result in results {
        result.await.unwrap();
    }
}

/// D.1.2.1
#[tokio::test(start_paused = true)]
async fn a_restarted_controller_does_not_reuse_the_ids_of_the_last() {
    let mut ids = HashSet::new();
    for _ in 0..4 {
        let network = MemoryNetwork::new();
        let mut peer = Peer::new(&network, GATEWAY, MID);
        let controller = Controller::builder("mgc").transport(network.bind(address(CONTROLLER))).start();
        let _gateway = controller.unwrap().add_gateway(GatewayConfig::new(MID).unwrap()).unwrap();
        assert!(ids.insert(peer.request().await.id));
    }
}

/// 11.2
#[tokio::test(start_paused = true)]
async fn after_505_a_command_is_sent_again_later_under_a_new_id() {
    let mut rig = Rig::new().await;
    let result = rig.transact(MODIFY);
    let first = rig.peer.request().await;
    rig.peer.send(&format!("P={}{{ER=505{{}}}}", first.id)).await;
    assert_eq!(rig.peer.requests_for(ms(100)).await, []);
    let second = rig.peer.request().await;
    assert!(second.id != first.id && second.actions == first.actions);
    rig.peer.accept(&second).await;
    assert_eq!(code(&result.await.unwrap()), None);
}

#[tokio::test(start_paused = true)]
async fn a_transaction_that_ran_in_part_is_not_sent_again_after_505() {
    let mut rig = Rig::new().await;
    let result = rig.transact("C=-{MF=x/1,MF=x/2}");
    let id = rig.peer.request().await.id;
    rig.peer.send(&format!("P={id}{{C=-{{MF=x/1,MF=x/2{{ER=505{{}}}}}}}}")).await;
    assert_eq!(code(&result.await.unwrap()), Some(505));
}

/// H.248.8, error 413
#[tokio::test(start_paused = true)]
async fn after_413_each_transaction_has_a_message_to_itself() {
    for in_reply in [false, true] {
        let mut rig = Rig::new().await;
        let _results = [(); 3].map(|()| rig.transact(MODIFY));
        let message = rig.peer.message().await;
        let [Transaction::Request(first), _, _] = message.transactions() else { panic!("{message:?}") };
        rig.peer
            .send(&if in_reply { format!("P={}{{ER=413{{}}}}", first.id) } else { "ER=413{}".into() })
            .await;
        let again = rig.peer.messages_for(ms(250)).await;
        assert!(again.len() >= 2 && again.iter().all(|it| it.transactions().len() == 1), "{again:?}");
    }
}

/// 8.2.2
#[tokio::test(start_paused = true)]
async fn an_error_under_the_null_id_is_reported_as_a_refused_message() {
    let rig = Rig::new().await;
    let mut events = rig.gateway.events();
    sleep(ms(1)).await;
    rig.peer.send("P=0{ER=403{}}").await;
    assert!(matches!(&published(&mut events).await[..], [GatewayEvent::Error(error)] if error.code.0 == 403));
}

#[tokio::test(start_paused = true)]
async fn a_request_that_never_gets_its_turn_is_given_up_too() {
    let rig = Rig::with_profile(|profile| profile.window = 1).await;
    let start = tokio::time::Instant::now();
    for reply in ["a/1", "a/2", "a/3"].map(|id| rig.transact(&format!("C=-{{AV={id}{{AT{{}}}}}}"))) {
        assert!(matches!(reply.await, Err(mgc::Error::NoReply { .. })));
    }
    assert!(start.elapsed() <= secs(51), "{:?}", start.elapsed());
}
