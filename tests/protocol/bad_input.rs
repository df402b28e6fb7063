//! Malformed messages from a known gateway (H.248.1 8.2.2).

use crate::peer::*;

#[tokio::test(start_paused = true)]
async fn a_broken_request_gets_the_error_of_its_depth_and_disturbs_no_call() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let calls = rig.conversation(&lines).await;
    let cases = [
        ("T=x{C=-{N=x/1{OE=5{al/of}}}}", 0, 403, 0),
        ("T={C=-{SC=ROOT{SV{MT=FO,RE=\"905\"}}}}", 0, 403, 0),
        ("T={C=-{SC=ROOT{SV{MT=FO,RE=\"905\"}}}", 0, 403, 0),
        ("T=11{", 11, 403, 0),
        ("T=12{C=-{N=x/1{OE=5{al/of}}}", 12, 403, 1),
        ("T=13{C=zz{N=x/1{OE=5{al/of}}}}", 13, 422, 0),
        ("T=14{Nonsense}", 14, 422, 0),
        ("T=15{C=-{N=x/1{OE=5{al/of}}", 15, 422, 1),
        ("T=16{C=-{N={OE=5{al/of}}}}", 16, 442, 0),
        ("T=17{C=-{N=x/1{OE=5{al/of}},N=a/1{OE=5{al/on", 17, 442, 1),
    ];
    for (body, id, error, executed) in cases {
        rig.peer.send(body).await;
        let reply = rig.peer.reply().await;
        assert_eq!((reply.id, code(&reply), reply.commands().count()), (id, Some(error), executed), "{body}");
    }
    assert_eq!(rig.peer.settle().await, [""; 0]);
    assert!(calls.iter().all(is_up));
    assert_eq!(rig.gateway.counters().await.unwrap().malformed, cases.len() as u64);
    assert_eq!(rig.controller.counters().await.unwrap().malformed, cases.len() as u64);
}

#[tokio::test(start_paused = true)]
async fn a_message_that_cannot_be_used_is_refused_as_a_whole() {
    let mut rig = Rig::new().await;
    let cases = [
        (Vec::new(), 400),
        (b"\x30\x80\xff\x00".to_vec(), 400),
        (format!("!/3 {MID} Nonsense").into_bytes(), 400),
        (format!("!/4 {MID} T=2{{{NOTIFY}}}").into_bytes(), 406),
        (format!("!/3 {MID} {}", "PN=1{}".repeat(1025)).into_bytes(), 413),
    ];
    for (bytes, error) in &cases {
        rig.peer.send_bytes(bytes).await;
        assert_eq!(rig.peer.message_error().await, *error);
    }
    assert_eq!(rig.gateway.counters().await.unwrap().malformed, cases.len() as u64);
}

#[tokio::test(start_paused = true)]
async fn whole_transactions_before_a_fault_are_executed() {
    let mut rig = Rig::new().await;
    rig.peer.send(&format!("T=2{{{NOTIFY}}}T=3{{C=")).await;
    assert_eq!([code(&rig.peer.reply().await), code(&rig.peer.reply().await)], [None, Some(422)]);
}

#[tokio::test(start_paused = true)]
async fn a_broken_reply_gets_no_answer_and_its_request_is_repeated() {
    let mut rig = Rig::new().await;
    let _result = rig.transact("C=-{MF=x/1}");
    let id = rig.peer.request().await.id;
    rig.peer.send(&format!("P={id}{{C=-{{MF=x/")).await;
    rig.peer.expect_silence(ms(50)).await;
    assert_eq!(rig.peer.request().await.id, id);
}

#[tokio::test(start_paused = true)]
async fn two_ends_that_cannot_read_each_other_do_not_trade_errors_for_ever() {
    let mut rig = Rig::new().await;
    for _ in 0..2 {
        let mut rounds = 0;
        loop {
            rig.peer.send("ER=400{unquoted text}").await;
            if rig.peer.messages_for(ms(10)).await.is_empty() {
                break;
            }
            rounds += 1;
            assert!(rounds < 100);
        }
        assert!(rounds > 0);
        rig.peer.expect_silence(secs(5)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn garbled_requests_never_stop_the_controller() {
    let mut rig = Rig::new().await;
    // A garbled termination id is echoed as it came.
    rig.peer.reader = mgc::text::Reader::Tolerant;
    let mut rng = fastrand::Rng::with_seed(1);
    for id in 0..2000 {
        let mut bytes =
            format!("!/3 {MID} T={id}{{{NOTIFY},C=4{{O-MF=y,SC=x/2{{SV{{MT=RS}}}}}}}}").into_bytes();
        let place = rng.usize(22..bytes.len());
        bytes[place] = *rng.choice(b"{}=,\"; -*$[]/09azCT\0\xff").unwrap();
        rig.peer.send_bytes(&bytes).await;
        rig.peer.messages_for(ms(1)).await;
    }
    assert_eq!(code(&rig.peer.ask("C=-{N=ROOT{OE=1{it/ito}}}").await), None);
}
