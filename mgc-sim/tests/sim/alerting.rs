//! Ringing, display data and line supervision (H.248.23, H.248.26 clause 5).

use mgc_sim::{Display, Phone, Tone};

use crate::common::{Rig, builder, lifted, pass};

/// The example of H.248.23 6.5.
const JOHN_DOE: &str = "802001083035313831363135020A3931393535353030303007084A6F686E20446F65D8";

fn idle() -> (Rig, Phone) {
    let rig = Rig::new();
    let phone = rig.gateway.phone("aln/1").unwrap();
    (rig, phone)
}

fn caller_id(more: &str) -> String {
    format!("SG{{andisp/dwa{{ddb={JOHN_DOE}{more}}}}}")
}

#[tokio::test(start_paused = true)]
async fn ringing_has_a_pattern_and_a_direction() {
    let (mut rig, phone) = idle();
    for (signal, pattern) in [
        ("alert/ri", Some(1)),
        ("andisp/ri{pattern=256,btd=both}", Some(256)),
        ("alert/ri{btd=int}", None),
        ("xal/ri", Some(1)),
        ("alert/rs", None),
        ("alert/cw", None),
    ] {
        rig.modify("aln/1", &format!("SG{{{signal}}}")).await;
        assert_eq!(phone.ring_pattern(), pattern, "{signal}");
    }
    assert_eq!((phone.splashes(), phone.call_waiting_tones()), (1, 0));
}

#[tokio::test(start_paused = true)]
async fn caller_id_arrives_after_the_first_ring_and_the_ringing_goes_on() {
    let (mut rig, phone) = idle();
    rig.modify("aln/1", &caller_id(",pattern=2")).await;
    pass(3000).await;
    assert_eq!(phone.display(), Display::default());
    pass(60_000).await;
    let Display { number, name, time, .. } = phone.display();
    assert_eq!([number, name, time].map(Option::unwrap), ["9195550000", "John Doe", "05181615"]);
    assert_eq!((phone.ring_pattern(), phone.blocks().len()), (Some(2), 1));
    assert!(rig.ok("C=-{AV=aln/1{AT{SG}}}").await.contains(JOHN_DOE));
}

#[tokio::test(start_paused = true)]
async fn a_block_is_lost_to_a_new_descriptor_or_a_lifted_handset() {
    let (mut rig, phone) = idle();
    rig.modify("aln/1", &caller_id(",pattern=1")).await;
    pass(3000).await;
    rig.modify("aln/1", "SG{alert/ri}").await;
    pass(3000).await;
    rig.modify("aln/1", &caller_id(",pattern=1")).await;
    phone.off_hook();
    pass(10_000).await;
    assert_eq!((phone.blocks().len(), phone.call_waiting_tones()), (0, 0));
}

#[tokio::test(start_paused = true)]
async fn the_data_outlasts_a_short_duration_and_needs_no_pattern() {
    for more in [",pattern=1,SY=TO,DR=100", ""] {
        let (mut rig, phone) = idle();
        rig.modify("aln/1", &caller_id(more)).await;
        assert_eq!(phone.is_ringing(), !more.is_empty());
        pass(1100).await;
        assert!(!phone.is_ringing());
        phone.until(|phone| phone.blocks().len() == 1).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn off_hook_the_block_follows_the_tone_and_the_acknowledgement() {
    for (event, blocks) in [("dd/dd{KA}", 1), ("dd/dd", 0)] {
        let (mut rig, phone) = lifted();
        rig.modify("aln/1", &format!("E=1{{{event}}},{}", caller_id(",pattern=1"))).await;
        assert_eq!((phone.tone(), phone.blocks().len()), (Some(Tone::CallWaiting), 0));
        assert_eq!(rig.events(1000).await, ["1:dd/dd{}"]);
        assert_eq!((phone.tone(), phone.blocks().len()), (None, blocks));
        rig.modify("aln/1", "SG{SL=1{alert/cw,alert/cw{pattern=2},cg/cw}}").await;
        pass(1000).await;
        assert_eq!(phone.call_waiting_tones(), 4);
    }
}

#[tokio::test(start_paused = true)]
async fn the_phone_reads_each_format_and_drops_what_is_damaged() {
    let (mut rig, phone) = idle();
    let cases = [
        ("041230313032303330343535353132333435363755", Some("5551234567"), false, false),
        ("82030B01FF70", Some("5551234567"), false, true),
        ("8010010830313032303330340401500801502F", None, true, true),
        (&JOHN_DOE.replace("D8", "D5"), None, true, true),
        ("8002020577", None, true, true),
        ("06036F6F6FAA", None, true, false),
        ("060342424231", None, true, true),
        ("82030B01006F", None, true, false),
    ];
    for (block, number, is_private, lamp) in cases {
        rig.modify("aln/1", &format!("SG{{andisp/data{{db={block},tas=rp}}}}")).await;
        pass(2000).await;
        let shown = phone.display();
        assert_eq!(
            (shown.number.as_deref(), shown.is_private, shown.message_waiting),
            (number, is_private, lamp),
            "{block}"
        );
    }
    assert_eq!(phone.blocks().len(), cases.len());
}

#[tokio::test(start_paused = true)]
async fn supervision_lasts_while_it_is_listed_and_a_disconnect_must_run_its_time() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "SG{xal/las}").await;
    pass(500_000).await;
    rig.modify("aln/1", "SG{xal/las{KA},andisp/err}").await;
    assert_eq!((phone.is_reversed(), phone.tone()), (true, Some(Tone::Error)));
    rig.modify("aln/1", "SG{xal/nd}").await;
    rig.modify("aln/1", "SG{SL=1{xal/nd,cg/dt}}").await;
    pass(1000).await;
    assert_eq!((phone.is_reversed(), phone.disconnects(), phone.tone()), (false, 1, Some(Tone::Dial)));
}

#[tokio::test(start_paused = true)]
async fn wrong_parameters_and_missing_packages_are_refused() {
    let mut rig = Rig::new();
    for (code, signal) in [
        (449, "alert/ri{pattern=0}"),
        (449, "alert/cw{pattern=257}"),
        (446, "alert/rs{pattern=1}"),
        (449, "andisp/dwa{ddb=801}"),
        (449, "andisp/dwa{ddb=0x80}"),
        (449, "andisp/data{db=\"80\"}"),
        (454, "andisp/data{tas=up}"),
        (0, "andisp/data{db=\"\"}"),
    ] {
        assert_eq!(rig.code(&format!("C=-{{MF=aln/1{{SG{{{signal}}}}}}}")).await, code, "{signal}");
    }
    assert_eq!(rig.code("C=-{MF=ds/1/1{SG{amet/mpb}}}").await, 513);
    for (package, item) in [("alert", "ri"), ("andisp", "dwa"), ("xal", "las"), ("amet", "mpb")] {
        let mut rig = Rig::with(builder().registers(false).without_package(package));
        assert_eq!(rig.code(&format!("C=-{{MF=aln/1{{SG{{{package}/{item}}}}}}}")).await, 440);
    }
}
