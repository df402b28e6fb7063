//! Metering pulses (H.248.26 clause 6).

use mgc_sim::Phone;

use crate::common::{NONE, Rig, lifted, pass};

/// Milliseconds from the first pulse.
fn times(phone: &Phone) -> Vec<u128> {
    let times = phone.pulse_times();
    times.iter().map(|time| (*time - times[0]).as_millis()).collect()
}

async fn assert_counts(rig: &mut Rig, total: u32, unreported: u32) {
    let audit = rig.ok("C=-{AV=aln/1{AT{SA}}}").await;
    assert!(audit.contains(&format!("amet/cpc={total},amet/pcslr={unreported},")), "{audit}");
}

#[tokio::test(start_paused = true)]
async fn the_first_pulse_is_at_once_and_a_descriptor_without_em_stops_them() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "SG{amet/em{pri=1000}}").await;
    assert_eq!(phone.pulses(), 1);
    pass(2500).await;
    rig.modify("aln/1", "SG{cg/wt}").await;
    rig.modify("aln/1", "SG{amet/em{pri=1000,KA}}").await;
    pass(5000).await;
    assert_eq!(times(&phone), [0, 1000, 2000]);
    assert_counts(&mut rig, 3, 3).await;
}

#[tokio::test(start_paused = true)]
async fn a_count_is_spread_over_its_period_without_drift_and_leaves_out_bursts() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "E=1{g/sc},SG{amet/em{pc=6,pri=4000,SY=BR,NC={TO}}}").await;
    pass(200).await;
    rig.modify("aln/1", "SG{amet/em{pc=6,pri=4000,SY=BR,NC={TO},KA},amet/mpb}").await;
    assert_eq!(rig.events(10_000).await, ["1:g/sc{SigID=amet/em,Meth=TO}"]);
    assert_eq!(times(&phone), [0, 200, 666, 1333, 2000, 2666, 3333]);
}

#[tokio::test(start_paused = true)]
async fn a_new_rate_starts_after_the_next_pulse_and_keeps_the_counts() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "SG{amet/em{pri=1000}}").await;
    pass(1200).await;
    rig.modify("aln/1", "SG{amet/em{pri=300,KA}}").await;
    assert!(rig.ok("C=-{AV=aln/1{AT{SG}}}").await.contains("pri=300"));
    pass(1500).await;
    assert_eq!(times(&phone), [0, 1000, 2000, 2300, 2600]);
    assert_counts(&mut rig, 5, 5).await;
}

#[tokio::test(start_paused = true)]
async fn em_without_keep_active_charges_again_and_clears_the_counts() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "SG{amet/em{pri=1000}}").await;
    pass(1500).await;
    rig.modify("aln/1", "SG{amet/mpb,amet/em{pri=1000}}").await;
    pass(1100).await;
    assert_eq!(times(&phone), [0, 1000, 1500, 1600, 2500]);
    assert_counts(&mut rig, 3, 3).await;
}

#[tokio::test(start_paused = true)]
async fn a_burst_gives_way_to_periodic_pulses() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "SG{amet/em{pri=1000}}").await;
    pass(750).await;
    rig.modify("aln/1", "SG{amet/em{pri=1000,KA},amet/mpb{bpc=3}}").await;
    pass(1500).await;
    assert_eq!(times(&phone), [0, 750, 1000, 1100, 1300, 2000]);
}

#[tokio::test(start_paused = true)]
async fn a_burst_goes_on_only_with_keep_active() {
    for (next, pulses) in [("amet/mpb{bpc=5,KA}", 5), ("cg/wt", 2), ("amet/mpb{bpc=5}", 7)] {
        let (mut rig, phone) = lifted();
        rig.modify("aln/1", "SG{amet/mpb{bpc=5}}").await;
        pass(250).await;
        rig.modify("aln/1", &format!("SG{{{next}}}")).await;
        pass(5000).await;
        assert_eq!(phone.pulses(), pulses, "{next}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_report_clears_pcslr_and_stops_every_signal_but_the_pulses() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "E=1{amet/pr{rp=3}},SG{xal/las,amet/em{pri=1000},amet/mpb{bpc=3}}").await;
    assert!(phone.is_reversed());
    assert_eq!(rig.events(900).await, ["1:amet/pr{}"]);
    assert!(!phone.is_reversed());
    assert_counts(&mut rig, 5, 2).await;
}

#[tokio::test(start_paused = true)]
async fn a_report_needs_pcslr_to_equal_the_period() {
    let (mut rig, _) = lifted();
    rig.modify("aln/1", "SG{amet/em{pri=1000}},E=1{amet/pr{rp=1}}").await;
    assert_eq!(rig.events(500).await, ["1:amet/pr{}"]);
    rig.modify("aln/1", "E").await;
    pass(3000).await;
    rig.modify("aln/1", "E=2{amet/pr{rp=2}}").await;
    assert_eq!(rig.events(5000).await, NONE);
    assert_counts(&mut rig, 9, 8).await;
}

#[tokio::test(start_paused = true)]
async fn only_an_event_without_keep_active_stops_the_pulses_and_subtract_returns_the_counts() {
    let (mut rig, phone) = lifted();
    rig.ok("C=${A=aln/1{E=1{al/fl{KA},al/on},SG{amet/em{pri=1000}}}}").await;
    phone.flash();
    pass(1010).await;
    phone.on_hook();
    pass(5000).await;
    assert!(rig.ok("C=1{S=aln/1}").await.contains("amet/cpc=2,amet/pcslr=2"));
    assert_counts(&mut rig, 0, 0).await;
    assert_eq!(phone.pulses(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_duration_ends_the_pulses_and_the_phone_remembers_1024() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "SG{amet/em{pri=200,SY=TO,DR=30000}}").await;
    pass(400_000).await;
    assert_eq!((phone.pulses(), phone.pulse_times().len()), (1500, 1024));
}

#[tokio::test(start_paused = true)]
async fn wrong_metering_is_refused() {
    let (mut rig, phone) = lifted();
    for (code, descriptor) in [
        (457, "SG{amet/em}"),
        (457, "SG{amet/em{pc=2,pri=1000}}"),
        (457, "E=1{amet/pr}"),
        (449, "SG{amet/em{pc=2,pri=1000,SY=OO}}"),
        (449, "SG{amet/em{pri=0}}"),
        (449, "SG{amet/em{pc=6,pri=1000,SY=BR}}"),
        (449, "SG{amet/em{pri=1000},amet/em{pri=500}}"),
        (449, "SG{amet/mpb{bpc=0}}"),
        (449, "E=1{amet/pr{rp=0}}"),
    ] {
        assert_eq!(rig.code(&format!("C=-{{MF=aln/1{{{descriptor}}}}}")).await, code, "{descriptor}");
    }
    assert_eq!(phone.pulses(), 0);
}
