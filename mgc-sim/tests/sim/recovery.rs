//! What a restarted controller can learn (H.248.45; H.248.1 7.2.5).

use crate::common::{Rig, builder};

#[tokio::test(start_paused = true)]
async fn a_data_block_survives_move_and_neither_subtract_nor_a_local_control_without_it() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/1{M{O{MGCInfo/db=01ff}}},A=${M{O{mgcinfo/db=02}}}},C=${A=ds/1/1{M{O{MGCInfo/db=03}}}}")
        .await;
    rig.ok("C=2{MV=aln/1,MF=aln/1{SG{cg/rt}}}").await;
    assert_eq!(rig.gateway.data_block("aln/1"), Some(vec![0x01, 0xff]));
    let audit = rig.ok("C=2{AV=aln/1{AT{M{ST=1{O{MGCInfo/db}}}}}}").await;
    assert_eq!(audit, "C=2{AV=aln/1{M{ST=1{O{MGCInfo/db=01ff}}}}}");
    assert!(rig.ok("C=2{S=aln/1{AT{M}}}").await.contains("MGCInfo/db=01ff"));
    assert!(rig.ok("C=-{AV=aln/1{AT{M}}}").await.contains("MGCInfo/db=\"\""));
    rig.ok("C=2{MF=ds/1/1{M{O{MO=SR}}}},C=1{S=rtp/1},C=${A=$}").await;
    assert_eq!(
        ["aln/1", "ds/1/1", "rtp/1", "rtp/9"].map(|id| rig.gateway.data_block(id)),
        [const { None }; 4]
    );
}

#[tokio::test(start_paused = true)]
async fn a_data_block_has_a_limit_and_a_place() {
    let add = |octets| format!("C=${{A=${{M{{O{{MGCInfo/db={}}}}}}}}}", "AB".repeat(octets));
    for (builder, limit) in [(builder(), 128), (builder().data_block_limit(16), 16)] {
        let mut rig = Rig::with(builder.registers(false));
        assert_eq!((rig.code(&add(limit)).await, rig.code(&add(limit + 1)).await), (0, 449));
        assert_eq!(rig.code("C=-{MF=aln/1{M{O{MGCInfo/db=01}}}}").await, 542);
        assert_eq!(rig.code("C=${A=aln/1{M{TS{MGCInfo/db=01}}}}").await, 455);
    }
    assert_eq!(Rig::with(builder().registers(false).without_package("mgcinfo")).code(&add(1)).await, 440);
}

#[tokio::test(start_paused = true)]
async fn one_wildcard_audit_shows_a_whole_call() {
    let mut rig = Rig::new();
    rig.ok("C=${A=aln/1{M{O{MO=SR,MGCInfo/db=C0DE}},E=7{al/on},SG{amet/em{pri=1000}}},A=${M{\
        L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 0\n},R{v=0\nc=IN IP4 127.9.9.9\nm=audio 4000 RTP/AVP 0\n}}}}")
        .await;
    for context in ["*", "1"] {
        let audit = rig.ok(&format!("C={context}{{AV=*{{AT{{M,E,SG,SA}}}}}}")).await;
        let (line, rtp) = audit.split_once("AV=rtp/1").unwrap();
        for part in ["C=1{AV=aln/1", "MO=SR", "db=C0DE", "E=7{al/on}", "SG{amet/em{pri=1000}}", "amet/cpc=1"]
        {
            assert!(line.contains(part), "{part} in {audit}");
        }
        for part in ["L{", "R{", "c=IN IP4 127.9.9.9", "rtp/ps="] {
            assert!(rtp.contains(part) && !rtp.contains('$'), "{part} in {audit}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn individual_audits_start_with_version_2() {
    let mut rig = Rig::new();
    for version in [1, 2] {
        rig.send(format!("!/{version} <mgc> T={version}{{C=-{{AV=aln/1{{AT{{SA{{amet/cpc}}}}}}}}}}")).await;
        let reply = rig.text().await;
        assert_eq!(
            (reply.contains("ER=4"), reply.contains("SA{amet/cpc=0}")),
            (version == 1, version == 2),
            "{reply}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_lesser_gateway_audits_whole_descriptors_of_one_termination() {
    let mut rig = Rig::with(builder().registers(false).refuses_wildcard_audits().refuses_individual_audits());
    rig.ok("C=${A=aln/1}").await;
    for request in [
        "C=*{AV=*{AT{}}}",
        "C=*{AV=ROOT{AT{}}}",
        "C=1{AV=*{AT{}}}",
        "C=-{AV=aln/*{AT{}}}",
        "C=1{AV=aln/1{AT{M{O{MGCInfo/db}}}}}",
        "C=1{S=aln/1{AT{SA{amet/cpc}}}}",
    ] {
        assert_eq!(rig.code(request).await, 501, "{request}");
    }
    assert!(
        rig.ok("C=*{AV=aln/1{AT{M,SA}}},C=-{AV=ROOT{AT{}}},C=1{S=*}").await.starts_with("C=1{AV=aln/1{M{")
    );
}

#[tokio::test(start_paused = true)]
async fn segments_are_for_version_3_only() {
    let mut rig = Rig::with(builder().registers(false).lines("big/{1..2000}").segment_size(1400));
    rig.send("!/2 <mgc> T=1{C=-{AV=big/*{AT{M}}}}").await;
    assert!(rig.text().await.contains("ER=533"));
}
