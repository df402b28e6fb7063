//! Events, signals and digit maps on analog lines (H.248.1 7.1.9, 7.1.11, 7.1.14, E.9).

use crate::common::{NONE, Rig, lifted, pass};
use mgc_sim::Tone;
use tokio::time::Instant;

#[tokio::test(start_paused = true)]
async fn only_strict_state_reports_a_hook_state_that_already_holds() {
    let (mut rig, phone) = lifted();
    rig.ok("C=-{MF=aln/1{E=1{al/of}}}").await;
    assert_eq!(rig.events(100).await, NONE);
    rig.ok("C=-{MF=aln/1{E=2{al/of{strict=state},al/on{strict=state},al/fl}}}").await;
    phone.flash();
    phone.on_hook();
    assert_eq!(rig.events(100).await, ["2:al/of{init=on}", "2:al/fl{}", "2:al/on{init=off}"]);
}

#[tokio::test(start_paused = true)]
async fn duration_is_in_hundredths_and_completion_needs_both_flags() {
    let mut rig = Rig::new();
    let (phone, start) = (rig.gateway.phone("aln/1").unwrap(), Instant::now());
    rig.ok("C=-{MF=aln/1{E=1{g/sc},SG{al/ri{DR=150,NC={TO}}}},MF=aln/2{E=2{g/sc},SG{al/ri{DR=1}}}}").await;
    rig.ok("C=-{MF=aln/3{SG{al/ri{DR=1,NC={TO}}}}}").await;
    assert!(phone.is_ringing());
    phone.until(|phone| !phone.is_ringing()).await.unwrap();
    assert_eq!(start.elapsed().as_millis(), 1500);
    assert_eq!(rig.events(100).await, ["1:g/sc{SigID=al/ri,Meth=TO}"]);
}

#[tokio::test(start_paused = true)]
async fn an_event_stops_signals_unless_it_has_keep_active() {
    let (mut rig, phone) = lifted();
    rig.ok("C=-{MF=aln/1{E=1{al/fl{KA},dd/d5,g/sc},SG{cg/bt{NC={IBE}}}}}").await;
    phone.flash();
    assert_eq!(phone.tone(), Some(Tone::Busy));
    phone.dial("45");
    assert_eq!(rig.events(300).await, ["1:al/fl{}", "1:dd/d5{}", "1:g/sc{SigID=cg/bt,Meth=EV}"]);
    assert_eq!(phone.tone(), None);
}

#[tokio::test(start_paused = true)]
async fn keep_active_continues_a_signal_and_never_starts_one() {
    let (mut rig, phone) = lifted();
    rig.ok("C=-{MF=aln/1{SG{cg/dt{DR=100}}}}").await;
    pass(600).await;
    rig.ok("C=-{MF=aln/1{SG{cg/bt{KA},cg/dt{KA}}}}").await;
    assert_eq!(phone.tone(), Some(Tone::Dial));
    pass(500).await;
    assert_eq!(phone.tone(), None);
}

#[tokio::test(start_paused = true)]
async fn a_list_plays_in_order_and_one_with_its_id_is_ignored() {
    let (mut rig, phone) = lifted();
    rig.ok("C=-{MF=aln/1{E=1{g/sc},SG{SL=7{cg/sit{SY=TO,DR=100},cg/ct{SY=OO,NC={IBS}}}}}}").await;
    rig.ok("C=-{MF=aln/1{SG{SL=7{cg/bt{SY=OO}}}}}").await;
    assert_eq!(phone.tone(), Some(Tone::SpecialInformation));
    pass(100_000).await;
    assert_eq!(phone.tone(), Some(Tone::Congestion));
    rig.ok("C=-{MF=aln/1{SG{cg/dt}}}").await;
    assert_eq!(rig.events(100).await, ["1:g/sc{SigID=cg/ct,Meth=SD,SLID=7}"]);
    assert_eq!(phone.tone(), Some(Tone::Dial));
}

#[tokio::test(start_paused = true)]
async fn embedded_descriptors_give_dial_tone_until_the_first_digit() {
    let mut rig = Rig::new();
    let phone = rig.gateway.phone("aln/1").unwrap();
    rig.ok("C=-{MF=aln/1{E=1{al/of{EM{SG{cg/dt},E=2{dd/ce{DM=plan}}}}},DM=plan{(Exx|9xxx)}}}").await;
    phone.off_hook();
    assert_eq!(phone.tone(), Some(Tone::Dial));
    phone.dial("*699");
    pass(150).await;
    assert_eq!(phone.tone(), None);
    assert_eq!(rig.events(20_000).await, ["1:al/of{init=off}", "2:dd/ce{ds=\"E69\",Meth=UM}"]);
}

#[tokio::test(start_paused = true)]
async fn a_digit_map_completes_by_the_timer_that_its_state_calls_for() {
    let (mut rig, phone) = lifted();
    rig.ok("C=-{MF=ROOT{DM=plan{T:10,S:2,L:5,(0|00|1xx)}}}").await;
    for (keys, after, result) in
        [("", 10_000, "\"\",Meth=PM"), ("0", 2100, "\"0\",Meth=FM"), ("12", 5200, "\"12\",Meth=PM")]
    {
        rig.ok("C=-{MF=aln/1{E=1{dd/ce{DM=plan}}}}").await;
        phone.dial(keys);
        assert_eq!(rig.events(after - 10).await, NONE);
        assert_eq!(rig.events(20).await, [format!("1:dd/ce{{ds={result}}}")]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_digit_that_fits_no_pattern_is_processed_after_the_completion() {
    let (mut rig, phone) = lifted();
    rig.ok("C=-{MF=aln/1{E=1{dd/ce{DM={T:0,(0|00)},EM{E=2{dd/std{tl=[d7]}}}}}}}").await;
    assert_eq!(rig.events(100_000).await, NONE);
    phone.dial("078");
    assert_eq!(rig.events(500).await, ["1:dd/ce{ds=\"0\",Meth=FM}", "2:dd/std{tid=d7}"]);
}

#[tokio::test(start_paused = true)]
async fn keys_that_nobody_listens_for_are_lost() {
    let (mut rig, phone) = lifted();
    phone.dial("1234");
    pass(250).await;
    rig.ok("C=-{MF=aln/1{E=1{dd/ce{DM={xx}}}}}").await;
    assert_eq!(rig.events(500).await, ["1:dd/ce{ds=\"34\",Meth=UM}"]);
}

#[tokio::test(start_paused = true)]
async fn a_descriptor_that_triggers_itself_does_not_hang_the_gateway() {
    let mut rig = Rig::new();
    rig.ok("C=-{MF=ds/1/1{E=1{g/sc{NBNN,EM{SG{bcas/ans{NC={TO}}}}}},SG{bcas/ans{NC={TO}}}}}").await;
    rig.ok("C=-{MF=aln/1}").await;
}
