//! Registration, repetition and broken messages (H.248.1 8.2, 9.1, 11, D.1).

use crate::common::{NONE, Rig, address, builder, ms, pass};
use mgc_core::message::{Method, Transaction, Version};
use mgc_core::transport::Transport;
use tokio::time::Instant;

const ADD: &str = "!/3 <mgc> T=5{C=${A=$}}";

#[tokio::test(start_paused = true)]
async fn a_gateway_registers_in_version_1_and_then_keeps_to_the_agreed_version() {
    let mut rig = Rig::with(builder());
    let request = rig.text().await;
    for part in ["!/1 <mg> T=1{C=-{SC=ROOT{SV{", "MT=RS", "RE=\"901\"", "V=3", "20000101T00000000"] {
        assert!(request.contains(part), "{request}");
    }
    assert_eq!(rig.code("C=-{MF=aln/1}").await, 505);
    rig.send("!/1 <mgc> P=1{C=-{SC=ROOT{SV{V=2}}}}").await;
    rig.gateway.registered().await.unwrap();
    assert_eq!(rig.code("C=-{MF=aln/1}").await, 406);
    rig.send("!/2 <mgc> T=1{C=-{MF=aln/1{E=1{al/on{strict=state}}}}}").await;
    assert_eq!(rig.text().await, "!/2 <mg> P=1{C=-{MF=aln/1}}");
    assert!(rig.text().await.starts_with("!/2 <mg> T=2{C=-{N=aln/1{OE=1{"));
}

#[tokio::test(start_paused = true)]
async fn a_lower_version_is_refused_only_on_request() {
    for (exact, expected) in [(false, "!/1 <mg> P=1{C=-{MF=aln/1}}"), (true, "!/2 <mg> P=1{ER=406")] {
        let mut rig = Rig::with(builder().registers(false).version(Version::V2).exact_version(exact));
        rig.send("!/1 <mgc> T=1{C=-{MF=aln/1}}").await;
        assert!(rig.text().await.starts_with(expected));
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_follows_mgc_id_to_try() {
    let mut rig = Rig::with(builder());
    let (other, mut batch) = (rig.network.bind(address(3)), Vec::new());
    rig.text().await;
    rig.send("!/1 <mgc> P=1{C=-{SC=ROOT{SV{MG=[127.0.0.3]:2944}}}}").await;
    other.receive(&mut batch).await.unwrap();
    assert!(String::from_utf8_lossy(&batch[0].data).contains("T=2{C=-{SC=ROOT"));
}

#[tokio::test(start_paused = true)]
async fn a_repeated_request_gets_the_old_reply_for_30_seconds() {
    let mut rig = Rig::new();
    for (wait, request, context) in
        [(0, ADD, 1), (29_000, ADD, 1), (0, &ADD.replace("mgc", "other"), 2), (2000, ADD, 3)]
    {
        pass(wait).await;
        rig.send(request).await;
        assert_eq!(rig.text().await, format!("!/3 <mg> P=5{{C={context}{{A=rtp/{context}}}}}"));
    }
    rig.send("!/3 <mgc> K{9-1,0-4294967295}").await;
    rig.send(ADD).await;
    assert_eq!(rig.receive_within(1000).await, None, "an acknowledged request is ignored");
}

#[tokio::test(start_paused = true)]
async fn an_unanswered_notify_is_repeated_for_30_seconds_and_then_contact_is_lost() {
    let mut rig = Rig::new();
    rig.ok("C=-{MF=aln/1{E=1{al/on{strict=state}}}}").await;
    let (start, notify) = (Instant::now(), rig.text().await);
    let mut repeats = 0;
    let next = loop {
        match rig.text().await {
            text if text == notify => repeats += 1,
            text => break text,
        }
    };
    assert!((7..=16).contains(&repeats), "{repeats}");
    assert_eq!(start.elapsed().as_secs(), 30);
    assert!(next.contains("SC=ROOT") && next.contains("MT=DC"), "{next}");
    assert!(!rig.gateway.is_registered());
}

#[tokio::test(start_paused = true)]
async fn a_reply_after_pending_is_acknowledged() {
    let mut rig = Rig::new();
    rig.ok("C=-{MF=aln/1{E=1{al/on{strict=state}}}}").await;
    rig.text().await;
    rig.send("!/3 <mgc> PN=1{}").await;
    assert_eq!(rig.receive_within(3000).await, None);
    rig.send("!/3 <mgc> P=1{C=-{N=aln/1}}").await;
    assert_eq!(rig.text().await, "!/3 <mg> K{1}");
}

#[tokio::test(start_paused = true)]
async fn a_termination_has_one_notify_outstanding_unless_told_otherwise() {
    for ordered in [true, false] {
        let mut rig = Rig::with(builder().registers(false).orders_notifies(ordered));
        rig.ok("C=-{MF=aln/1{E=1{al/*}}}").await;
        let phone = rig.gateway.phone("aln/1").unwrap();
        phone.off_hook();
        phone.on_hook();
        assert!(rig.text().await.contains("al/of"));
        assert_eq!(rig.receive_within(100).await.is_none(), ordered);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_request_gets_pending_runs_once_and_asks_for_an_ack() {
    let mut rig = Rig::new();
    rig.gateway.set_execution_time(ms(2000));
    for _ in 0..2 {
        rig.send(ADD).await;
        assert_eq!(rig.text().await, "!/3 <mg> PN=5{}");
    }
    assert_eq!(rig.text().await, "!/3 <mg> P=5{IA,C=1{A=rtp/1}}");
    assert_eq!(rig.receive_within(5000).await, None);
}

#[tokio::test(start_paused = true)]
async fn a_long_reply_is_segmented_and_repeated_until_acknowledged() {
    let mut rig = Rig::with(builder().registers(false).segment_size(200));
    rig.send("!/3 <mgc> T=5{C=-{AV=aln/*{AT{M}}}}").await;
    let mut segments = Vec::new();
    while let Some(message) = rig.receive_within(100).await {
        let [Transaction::Reply(reply)] = message.transactions() else { panic!("{message}") };
        segments.extend(reply.segment.map(|segment| (segment.number, segment.last)));
    }
    assert_eq!(segments, [(1, false), (2, false), (3, false), (4, true)]);
    rig.send("!/3 <mgc> SM=5/1 SM=5/2 SM=5/4/&").await;
    assert!(rig.text().await.contains("P=5/3{C=-{AV=aln/3"));
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_fits_no_datagram_becomes_533() {
    let mut rig = Rig::with(builder().registers(false).lines("big/{1..2000}"));
    assert_eq!(rig.code("C=-{AV=big/*{AT{M}}}").await, 533);
}

#[tokio::test(start_paused = true)]
async fn what_precedes_a_syntax_error_is_executed() {
    let mut rig = Rig::new();
    for (request, start) in [
        ("hello", "!/3 <mg> ER=400"),
        ("!/3 <mgc> T={C=-{MF=aln/1}}", "!/3 <mg> P=0{ER=403"),
        ("!/3 <mgc> T=1{C=x{MF=aln/1}}", "!/3 <mg> P=1{ER=422"),
        ("!/3 <mgc> T=2{C=${A=aln/1,A=aln/2{E=}}}", "!/3 <mg> P=2{C=1{A=aln/1,ER=442"),
    ] {
        rig.send(request).await;
        let reply = rig.text().await;
        assert!(reply.starts_with(start), "{reply}");
    }
    rig.send("!/3 <mgc> ER=400{}").await;
    assert_eq!(rig.receive_within(100).await, None, "an error is not answered");
}

#[tokio::test(start_paused = true)]
async fn no_damaged_message_stops_the_gateway() {
    let mut rig = Rig::new();
    let mut random = fastrand::Rng::with_seed(1);
    let bodies = [
        "C=${A=aln/1{E=1{al/on{strict=state,EM{SG{cg/pt{tl=[dt,bt],ind=5}},E=2{dd/*{DM={T:1,(x.|0S)}}}}}}},A=$},C=*{S=*}",
        "C=${TP{*,$,IS},A=ds/1/$,A=rtp/${M{O{MO=LB,RV=ON},L{v=0\nc=IN IP6 $\nm=audio $ RTP/AVP $\n},\
         R{v=0\nc=IN IP4 127.0.1.1\nm=audio 16384 RTP/AVP 0 8\n}},AT{M,SA}},S=rtp/*},C=*{CA{TP,EG},W-S=*}",
        "C=-{MF=ds/1/*{SG{SL=1{bcas/sz{SY=BR,SPAIS=9},bcasaddr/addr{SY=BR,ds=\"A1\",ad=0}}}},AC=ds/2/1{AT{M,E}}}",
    ];
    for id in 1..6000 {
        let mut message = format!("!/3 <mgc> T={id}{{{}}}", bodies[id % 3]).into_bytes();
        let at = random.usize(10..message.len());
        message[at] = *random.choice(b"{},=*$/-019ax \xff").unwrap();
        rig.send(message).await;
        while rig.receive_within(1).await.is_some() {}
    }
    rig.gateway.reboot();
    assert_eq!((rig.gateway.contexts(), rig.gateway.ephemerals()), (0, 0));
    assert!(rig.text().await.contains("T=1{C=-{SC=ROOT"));
}

#[tokio::test(start_paused = true)]
async fn a_reboot_loses_everything_but_the_handsets() {
    let mut rig = Rig::new();
    let (phone, far) = (rig.gateway.phone("aln/1").unwrap(), rig.gateway.exchange("ds/1/1").unwrap());
    rig.ok("C=-{MF=aln/1{E=1{al/*}},MF=ds/1/1{SG{bcas/sz}}}").await;
    phone.off_hook();
    rig.events(1).await;
    rig.send(ADD).await;
    rig.text().await;
    rig.gateway.reboot();
    assert!(phone.is_off_hook() && far.is_idle());
    assert!(rig.text().await.contains("T=1{C=-{SC=ROOT"));
    rig.send("!/1 <mgc> P=1{C=-{SC=ROOT{SV{V=3}}}}").await;
    rig.send("!/3 <mgc> T=5{C=${A=aln/2}}").await;
    assert_eq!(rig.text().await, "!/3 <mg> P=5{C=1{A=aln/2}}");
    phone.on_hook();
    assert_eq!(rig.events(100).await, NONE);
}

#[tokio::test(start_paused = true)]
async fn forced_is_at_once_and_graceful_waits_for_the_subtract() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/1}").await;
    rig.gateway.service_change("ds/1/*", Method::Forced, 905, None).unwrap();
    assert!(rig.text().await.contains("C=-{SC=ds/1/*{SV{MT=FO,RE=\"905\""));
    assert_eq!(rig.code("C=${A=ds/1/3}").await, 503);
    rig.gateway.service_change("ds/1/3", Method::Restart, 900, Some(ms(2000))).unwrap();
    assert_eq!(rig.code("C=${A=ds/1/3}").await, 503);
    pass(2001).await;
    rig.ok("C=${A=ds/1/3}").await;
    rig.gateway.service_change("aln/1", Method::Graceful, 905, None).unwrap();
    assert!(rig.ok("C=1{AV=aln/1{AT{M{TS{SI}}}}}").await.contains("SI=IV"));
    assert!(rig.ok("C=1{S=aln/1},C=-{AV=aln/1{AT{M{TS{SI}}}}}").await.contains("SI=OS"));
    rig.gateway.service_change("ROOT", Method::Forced, 905, None).unwrap();
    assert_eq!(rig.gateway.contexts(), 0);
}

#[tokio::test(start_paused = true)]
async fn any_message_restarts_the_inactivity_timer() {
    let mut rig = Rig::new();
    rig.ok("C=-{MF=ROOT{E=9{it/ito{mit=100}}}}").await;
    assert_eq!(rig.events(900).await, NONE);
    rig.ok("C=-{AV=ROOT{AT{}}}").await;
    assert_eq!(rig.events(900).await, NONE);
    assert!(rig.text().await.contains("N=ROOT{OE=9{20000101T00000190:it/ito"));
}

#[tokio::test(start_paused = true)]
async fn a_gateway_stops_with_its_last_handle() {
    let network = mgc_core::transport::MemoryNetwork::new();
    let (controller, mut batch) = (network.bind(address(1)), Vec::new());
    let phone = builder().start(network.bind(address(2))).unwrap().phone("aln/1").unwrap();
    controller.receive(&mut batch).await.unwrap();
    drop(phone);
    assert!(tokio::time::timeout(ms(60_000), controller.receive(&mut batch)).await.is_err());
}
