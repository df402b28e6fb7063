//! Announcements, tones and keys during a call (H.248.7, Q.1950, H.248.1 E.5, E.6, 7.1.14.7).

use mgc_sim::{Party, Perception, R2Variant, Tone, TrunkKind};

use crate::common::{NONE, Rig, builder, lifted, ms, pass};

/// A phone, an MF exchange and an R2 exchange, each in a call.
fn parties() -> (Rig, [(&'static str, Party); 3]) {
    let builder = builder().trunks("e1/1", TrunkKind::r2(R2Variant::Itu)).announcement("vacant", ms(3000));
    let rig = Rig::with(builder.registers(false));
    let phone = rig.gateway.phone("aln/1").unwrap();
    phone.off_hook();
    let [mf, r2] = ["ds/1/1", "e1/1"].map(|id| {
        let far = rig.gateway.exchange(id).unwrap();
        far.call("");
        (id, Party::clone(&far))
    });
    (rig, [("aln/1", Party::clone(&phone)), mf, r2])
}

#[tokio::test(start_paused = true)]
async fn an_announcement_plays_its_cycles_and_reports_its_end() {
    for at in 0..3 {
        let (mut rig, parties) = parties();
        let (id, party) = &parties[at];
        rig.modify(id, "E=1{g/sc},SG{an/apf{an=vacant,noc=2,NC={TO}}}").await;
        pass(5900).await;
        assert_eq!(party.announcement().as_deref(), Some("vacant"));
        assert_eq!(rig.events(200).await, ["1:g/sc{SigID=an/apf,Meth=TO}"]);
        assert_eq!(party.announcement(), None);
        assert_eq!(rig.code(&format!("C=-{{MF={id}{{SG{{an/apf{{an=other}}}}}}}}")).await, 514);
    }
}

#[tokio::test(start_paused = true)]
async fn an_announcement_of_no_cycles_repeats_until_it_is_stopped() {
    let (mut rig, [(id, phone), ..]) = parties();
    let mut watch = rig.gateway.watch();
    rig.modify(id, "SG{an/apv{an=vacant,noc=0,num=5}}").await;
    pass(3_600_000).await;
    assert!(phone.announcement().is_some());
    rig.modify(id, "SG").await;
    let perceived: Vec<_> = std::iter::from_fn(|| watch.try_recv().ok()).map(|it| it.perception).collect();
    assert_eq!(perceived, [Some("vacant".into()), None].map(Perception::Announcement));
}

#[tokio::test(start_paused = true)]
async fn service_tones_are_heard_by_name() {
    let (mut rig, phone) = lifted();
    for (signal, tone) in [
        ("srvtn/rdt", Tone::RecallDial),
        ("srvtn/conf", Tone::Confirmation),
        ("srvtn/ht", Tone::Held),
        ("srvtn/mwt", Tone::MessageWaiting),
        ("xcg/roh", Tone::Howler),
        ("xcg/spec{btd=ext}", Tone::SpecialDial),
    ] {
        rig.modify("aln/1", &format!("SG{{{signal}}}")).await;
        assert_eq!(phone.tone(), Some(tone));
    }
}

#[tokio::test(start_paused = true)]
async fn keys_go_both_ways_and_stop_a_prompt() {
    for at in 0..3 {
        let (mut rig, parties) = parties();
        let (id, party) = &parties[at];
        rig.modify(id, "SG{SL=1{dg/d1,dg/ds,dg/do,dg/dd}}").await;
        pass(500).await;
        assert_eq!(party.keys(), "1*#D");

        rig.modify(id, "E=1{dd/d5{KA}},SG{an/apf{an=vacant,noc=0}}").await;
        party.press("5");
        assert_eq!(rig.events(200).await, ["1:dd/d5{}"]);
        assert!(party.announcement().is_some());

        rig.modify(id, "E=2{dd/ce{DM={xxF}}}").await;
        party.press("4");
        assert_eq!(rig.events(200).await, NONE);
        assert_eq!(party.announcement(), None);
        party.press("2#");
        assert_eq!(rig.events(300).await, ["2:dd/ce{ds=\"42F\",Meth=UM}"]);
    }
}

#[tokio::test(start_paused = true)]
async fn each_service_package_can_be_taken_away() {
    for (package, descriptor) in [
        ("an", "SG{an/apf{an=vacant}}"),
        ("srvtn", "SG{srvtn/ht}"),
        ("xcg", "SG{xcg/roh}"),
        ("ctyp", "E=1{ctyp/dtone}"),
        ("ipfax", "E=1{ipfax/faxconnchange}"),
        ("ct", "SG{ct/ct}"),
    ] {
        let lack = format!("package={package}").parse().unwrap();
        let lacking = builder().lacks(lack, "command:501".parse().unwrap());
        for (builder, code) in [(builder().without_package(package), 440), (lacking, 501)] {
            let mut rig = Rig::with(builder.registers(false));
            assert_eq!(rig.code(&format!("C=${{A=${{{descriptor}}}}}")).await, code, "{package}");
        }
    }
}
