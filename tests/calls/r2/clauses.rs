//! Items of H.248.29 that an ordinary call does not show.

use mgc::Cause;
use mgc::message::Parameters;
use mgc::package::icascgen;
use mgc::r2::{EndToEnd, Repeat};
use mgc_sim::{Lack, R2Call, R2Outcome, Refusing};
use tokio::time::sleep;

use super::*;

#[tokio::test(start_paused = true)]
async fn each_call_of_annex_b_sets_the_properties_of_its_direction() {
    let r2 = signalling(R2Variant::Itu, GENERIC[2]).cycle_timeout(secs(9)).non_recognition(ms(250));
    let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, planned(r2)).await;
    let assert_set = |properties: &[&str]| {
        let commands = rig.take_commands().concat();
        assert!(properties.iter().all(|it| commands.contains(&format!("icascgen/{it}"))), "{commands}");
    };
    far.call_r2(R2Call::to("5551234"));
    drop(offered(&trunks).await);
    sleep(secs(3)).await;
    assert_set(&["rsdir=IC", "ikat=9000", "donl=64", "inrt=250"]);
    drop(answered(&trunks, &far).await);
    assert_set(&["rsdir=OG", "okat=9000", "oect=9000"]);
}

#[tokio::test(start_paused = true)]
async fn cmode_is_read_when_a_group_of_annex_b_starts_and_at_a_check() {
    let (rig, trunks, ..) = circuits(2, R2Variant::Itu, signalling(R2Variant::Itu, GENERIC[2])).await;
    sleep(secs(1)).await;
    assert_eq!(
        rig.take_commands()
            .iter()
            .filter(|it| it.starts_with("AuditValue ds/") && it.ends_with("AT{M}"))
            .count(),
        1
    );
    assert_eq!(trunks.check("ds/2").await.unwrap()[0].compelled_mode, Some(icascgen::Mode::Compelled));
}

#[test]
fn scref_is_written_under_its_name() {
    let asked = icascgen::event::Completion::new().reference("first".parse().unwrap()).build();
    assert_eq!(asked.parameters.value("scref").unwrap().as_str(), "first");
}

#[tokio::test(start_paused = true)]
async fn a_failure_that_only_g_sc_tells_moves_the_call() {
    let mut rig = Rig::new();
    let deaf = |it: mgc_sim::SimGatewayBuilder| it.lacks(Lack::Item("icasc/casf".into()), Refusing::Ignoring);
    let (trunks, site) =
        rig.trunks_with(2, R2::new(Variant::itu()), TrunkKind::r2(R2Variant::Itu), deaf).await;
    site.far(1).set_behaviour(asking(R2Register::default().outcome(R2Outcome::Silence)));
    let mut call = trunks.dial(address("411"));
    assert_eq!(next(&mut call).await, CallEvent::Rerouted(site.far(2).id().clone()));
}

#[tokio::test(start_paused = true)]
async fn congestion_is_international_for_a_call_with_a_country_code() {
    let (_rig, trunks, _, far) =
        circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, Register::Overlap))).await;
    for (call, last) in [(R2Call::to("5551234").country_code("54"), "<15"), (R2Call::to("5551234"), "<4")] {
        far.call_r2(call);
        offered(&trunks).await.release(Cause::NO_CIRCUIT_AVAILABLE);
        sleep(secs(3)).await;
        assert!(cycles(&far).ends_with(last), "{}", cycles(&far));
    }
}

#[tokio::test(start_paused = true)]
async fn back_makes_the_caller_start_again_where_the_application_says() {
    for (repeat, tones) in
        [(Repeat::LastButOne, "<2 >3"), (Repeat::LastButTwo, "<7 >2"), (Repeat::LastButThree, "<8 >1")]
    {
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, Register::EndToEnd).first_digits(4)).await;
        far.call_r2(R2Call::to("12345"));
        let call = soon(trunks.incoming()).await.unwrap();
        call.send_special(EndToEnd::Pass(repeat)).unwrap();
        call.progress();
        sleep(secs(1)).await;
        assert_eq!(cycles(&far), format!(">1 <1 >2 <1 >3 <1 >4 {tones}"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_that_matches_only_in_part_is_not_offered() {
    let (rig, _trunks, _, far) = circuits(1, R2Variant::Itu, planned(R2::new(Variant::itu()))).await;
    let mut refused = rig.controller.refused_calls();
    far.call_r2(R2Call::to("55512").silent_after_called());
    assert_eq!(ending(&soon(refused.next()).await.unwrap()).0, Cause::INVALID_NUMBER_FORMAT);
}
