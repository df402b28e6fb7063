//! Commands, contexts and audits (H.248.1 clauses 6 to 8).

use crate::common::{Rig, builder, pass};
use mgc_core::message::{ErrorCode, Verb};
use mgc_core::transport::MemoryNetwork;
use mgc_sim::SimError;

#[tokio::test(start_paused = true)]
async fn each_mistake_gets_its_own_error_and_changes_nothing() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/2}").await;
    let cases = [
        (410, "C=${A=ROOT}"),
        (410, "C=-{MF=$}"),
        (411, "C=9{MF=aln/1}"),
        (421, "C=-{A=aln/1}"),
        (421, "C=-{S=aln/1}"),
        (421, "C=1{MV=aln/1}"),
        (421, "C=${MF=aln/1}"),
        (430, "C=-{MF=aln/9}"),
        (431, "C=-{MF=isdn/*}"),
        (432, "C=${A=isdn/$}"),
        (433, "C=${A=aln/2}"),
        (435, "C=1{MF=aln/1}"),
        (435, "C=-{MF=aln/2}"),
        (435, "C=*{AV=aln/1{AT{}}}"),
        (440, "C=${A=aln/1{E=1{foo/of}}}"),
        (443, "C=-{N=aln/1{OE=1{al/of}}}"),
        (444, "C=${A=aln/1{M{L{v=0\n}}}}"),
        (445, "C=${A=${M{O{tdmc/ec=on}}}}"),
        (446, "C=${A=aln/1{E=1{al/of{colour=red}}}}"),
        (448, "C=${A=aln/1{SG{cg/dt},SG{cg/bt}}}"),
        (449, "C=${A=aln/1{M{O{tdmc/ec=maybe}}}}"),
        (449, "C=-{MF=ROOT{E=1{it/ito{mit=65536}}}}"),
        (449, "C=-{MF=ds/1/1{SG{bcasaddr/addr{ds=A1E}}}}"),
        (449, "C=-{MF=ds/3/1{SG{bcasaddr/addr{ds=\"A1E\"}}}}"),
        (450, "C=${A=aln/1{M{O{tdmc/foo=1}}}}"),
        (451, "C=${A=aln/1{E=1{al/of{EM{E=2{al/foo}}}}}}"),
        (452, "C=${A=aln/1{SG{cg/foo}}}"),
        (453, "C=${A=aln/1{AT{SA{nt/foo}}}}"),
        (454, "C=${A=aln/1{E=1{al/of{strict=loose}}}}"),
        (454, "C=${A=aln/1{SG{cg/pt{tl=[d1]}}}}"),
        (455, "C=${A=aln/1{M{TS{tdmc/ec=on}}}}"),
        (456, "C=${A=aln/1{M{O{nt/jit=1,tdmc/jit=2}}}}"),
        (457, "C=${A=aln/1{E=1{dd/ce}}}"),
        (457, "C=${A=ds/1/1{SG{bcasaddr/addr}}}"),
        (457, "C=${A=aln/1{SG{dg/d1{SY=TO}}}}"),
        (474, "C=${A=${M{R{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 0\n}}}}"),
        (510, "C=${A=${M{L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 3\n}}}}"),
        (512, "C=${A=aln/1{E=1{bcas/sz}}}"),
        (513, "C=${A=ds/1/1{SG{al/ri}}}"),
        (515, "C=${A=${M{L{v=0\nc=IN IP4 $\nm=video $ RTP/AVP 31\n}}}}"),
        (520, "C=${A=aln/1{E=1{dd/ce{DM=plan}}}}"),
        (534, "C=${A=ds/1/1{M{TS{bcas/nels=Idle}}}}"),
        (540, "C=${A=aln/1{SG{al/ri},E=1{al/on{strict=failWrong}}}}"),
        (542, "C=-{MF=ROOT{M{O{MO=SR}}}}"),
    ];
    for (code, request) in cases {
        assert_eq!(rig.code(request).await, code, "{request}");
        assert_eq!((rig.gateway.contexts(), rig.gateway.ephemerals()), (1, 0), "{request}");
    }
    assert!(!rig.gateway.phone("aln/1").unwrap().is_ringing());
    let refusals = rig.gateway.refusals();
    assert_eq!(refusals.iter().map(|it| it.code.0).collect::<Vec<_>>(), cases.map(|(code, _)| code));
    assert!(refusals[0].request.contains("A=ROOT"));
}

#[tokio::test(start_paused = true)]
async fn limits_are_refused_with_412_434_and_510() {
    let mut rig = Rig::with(builder().registers(false).max_contexts(1).max_terminations_per_context(2));
    rig.gateway.set_rtp_capacity(1);
    rig.ok("C=${A=aln/1,A=$}").await;
    assert_eq!(rig.code("C=${A=aln/2}").await, 412);
    assert_eq!(rig.code("C=1{A=aln/2}").await, 434);
    assert_eq!(rig.code("C=1{S=aln/1,A=$}").await, 510);
}

#[tokio::test(start_paused = true)]
async fn a_transaction_stops_at_the_first_failure_that_is_not_optional() {
    let mut rig = Rig::new();
    let reply = rig.reply_to("C=${O-A=aln/9,A=aln/1,A=aln/8,A=aln/2},C=${A=aln/3}").await;
    let codes: Vec<_> = reply.commands().map(|command| command.error().map(|error| error.code.0)).collect();
    assert_eq!(codes, [Some(430), None, Some(430)]);
    assert_eq!(rig.ok("C=*{AV=*{AT{}}}").await, "C=1{AV=aln/1}");
}

#[tokio::test(start_paused = true)]
async fn a_context_ends_with_its_last_termination_and_its_id_is_reused() {
    let mut rig = Rig::new();
    assert_eq!(
        rig.ok("C=${A=$},C=${A=rtp/$},C=${A=ds/1/$}").await,
        "C=1{A=rtp/1},C=2{A=rtp/2},C=3{A=ds/1/1}"
    );
    assert_eq!(rig.code("C=1{S=rtp/1,A=aln/1}").await, 411);
    assert_eq!(rig.ok("C=3{MV=rtp/2}").await, "C=3{MV=rtp/2}");
    assert_eq!(rig.ok("C=${A=$}").await, "C=1{A=rtp/1}");
    assert_eq!(rig.ok("C=*{AV=ROOT{AT{}}}").await, "C=1{AV=ROOT},C=3{AV=ROOT}");
}

#[tokio::test(start_paused = true)]
async fn wildcards_are_answered_by_context_or_with_w_as_one() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/1,A=$},C=${A=aln/2}").await;
    assert_eq!(rig.ok("C=*{AV=aln/*{AT{}}}").await, "C=1{AV=aln/1},C=2{AV=aln/2}");
    assert_eq!(rig.ok("C=*{AV=ALN/2{AT{}}}").await, "C=2{AV=aln/2}");
    assert_eq!(rig.ok("C=-{AV=aln/*{AT{}}}").await, "C=-{AV=aln/3,AV=aln/4}");
    assert_eq!(
        rig.ok("C=*{W-AV=*{AT{PG}}}").await,
        "C=*{AV=*{PG{g-1,al-1,xal-1,alert-2,andisp-2,amet-1,cg-1,dg-1,srvtn-1,xcg-1,an-1,ctyp-1,dd-1,nt-1,tdmc-1,MGCInfo-1,ipfax-1,rtp-1}}}"
    );
    rig.ok("C=*{W-AV=*{AT{M,E,SG,SA}}},C=*{W-S=*}").await;
    assert_eq!((rig.gateway.contexts(), rig.gateway.ephemerals()), (0, 0));
}

#[tokio::test(start_paused = true)]
async fn local_control_is_replaced_whole() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/1{M{O{MO=SR,tdmc/ec=on}}},MF=aln/1{M{O{tdmc/gain=3}}}}").await;
    let audit = rig.ok("C=1{AV=aln/1{AT{M{O{MO}},M{O{tdmc/ec}}}}}").await;
    assert_eq!(audit, "C=1{AV=aln/1{M{ST=1{O{MO=IN,tdmc/ec=off}}}}}");
}

#[tokio::test(start_paused = true)]
async fn subtract_gives_statistics_and_restores_the_defaults() {
    let mut rig = Rig::new();
    let audit = "C=-{AV=aln/1{AT{M,E,SG,DM}}}";
    let defaults = rig.ok(audit).await;
    rig.ok("C=${A=aln/1{M{O{MO=SR,tdmc/ec=on}},E=1{al/of},SG{al/ri},DM=plan{xx}}}").await;
    pass(2000).await;
    assert_eq!(
        rig.ok("C=1{S=aln/1}").await,
        "C=1{S=aln/1{SA{amet/cpc=0,amet/pcslr=0,nt/dur=2000,nt/os=16000,nt/or=16000}}}"
    );
    assert_eq!(rig.ok(audit).await, defaults);
}

#[tokio::test(start_paused = true)]
async fn every_audit_of_every_kind_of_termination_is_well_formed() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/1{E=4{dd/ce{DM={xx},EM{SG{cg/bt},E=5{al/on}}}},SG{SL=2{cg/dt{SY=TO}}}},A=ds/1/1,A=$}")
        .await;
    for target in ["C=-{#=ROOT", "C=1{#=aln/1", "C=1{#=ds/1/1", "C=1{#=rtp/1"] {
        rig.ok(&format!("{}{{AT{{M,E,SG,DM,SA,OE,PG,EB,MX,MD}}}}}}", target.replace('#', "AV"))).await;
        rig.ok(&format!("{}{{AT{{PG{{g-1}}}}}}}}", target.replace('#', "AV"))).await;
        rig.ok(&format!("{}{{AT{{M,E,SG,SA,OE,EB}}}}}}", target.replace('#', "AC"))).await;
    }
    let event = rig.ok("C=1{AV=aln/1{AT{E=4{dd/ce}}}}").await;
    assert!(event.contains("E=4{dd/ce{") && event.contains("EM{SG{cg/bt},E=5{al/on}}"), "{event}");
}

#[tokio::test(start_paused = true)]
async fn an_injected_fault_fails_one_command() {
    let mut rig = Rig::new();
    rig.gateway.refuse_next(Verb::Add, ErrorCode::INSUFFICIENT_RESOURCES);
    assert_eq!(rig.code("C=-{MF=aln/1},C=${A=aln/1}").await, 510);
    rig.ok("C=${A=aln/1}").await;
}

#[tokio::test(start_paused = true)]
async fn bad_provisioning_and_wrong_ids_are_errors() {
    let start = |builder: mgc_sim::SimGatewayBuilder| {
        builder.start(MemoryNetwork::new().bind(crate::common::address(2)))
    };
    assert!(matches!(start(builder().lines("a{3..1}")), Err(SimError::InvalidId(_))));
    assert!(matches!(start(builder().lines("ALN/1")), Err(SimError::IdTaken(_))));
    let gateway = start(builder()).unwrap();
    assert!(matches!(gateway.phone("ds/1/1"), Err(SimError::NotALine(_))));
    assert!(matches!(gateway.exchange("ds/9/1"), Err(SimError::UnknownTermination(_))));
    assert!(matches!(gateway.registered().await, Err(SimError::TimedOut(_))));
}
