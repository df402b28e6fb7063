//! Where an incoming called number ends.

use mgc::Cause;
use mgc_sim::{R2Call, R2Outcome};
use tokio::time::{Instant, sleep, timeout};

use super::*;

/// The number that a caller in Brazil, which has no end signal, is offered with, and whether silence had to end it.
async fn collected(r2: R2, plan: &str, dialled: &str) -> Option<(String, bool)> {
    let (rig, trunks, _, far) =
        circuits(1, R2Variant::Brazil, TrunkConfig::new(r2).dial_plan(plan.parse().unwrap())).await;
    far.call_r2(R2Call::to(dialled).from("42"));
    let start = Instant::now();
    let mut call = timeout(secs(40), trunks.incoming()).await.ok()??;
    call.send_special(mgc::r2::EndToEnd::Collect).unwrap();
    let got = (soon(call.whole_address()).await?.called().to_string(), start.elapsed() > ms(3500));
    call.answer();
    far.until(Exchange::is_answered).await.unwrap();
    far.hang_up();
    rig.assert_clean().await;
    Some(got)
}

#[tokio::test(start_paused = true)]
async fn every_register_ends_a_number_where_its_prefix_says() {
    for register in REGISTERS.into_iter().chain([Register::EndToEnd]) {
        for (plan, dialled, number, waits) in [
            ("(2xxx|3xxxxx)", "2001", "2001", false),
            ("(2xxx|3xxxxx)", "200177", "2001", false),
            ("(2xxx|3xxxxx)", "300177", "300177", false),
            ("(2xxx|0x.)", "2001", "2001", false),
            ("(2xxx|0x.)", "200177", "2001", false),
            ("(2xxx|0x.)", "0114455", "0114455", true),
            ("(2xxx|0x.)", "0", "0", true),
            ("(2xxx|2xxxxx)", "2001", "2001", true),
            ("(2xxx|2xxxxx)", "200177", "200177", false),
            ("(9|2xxx)", "9", "9", false),
            ("(9|2xxx)", "2001", "2001", false),
            ("(19x|1[0-8]xxxx)", "190", "190", false),
            ("x", "7", "7", false),
        ] {
            let got = collected(signalling(R2Variant::Brazil, register), plan, dialled).await;
            assert_eq!(got, Some((number.into(), waits)), "{register:?} {plan} {dialled}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn end_to_end_a_sequence_of_the_users_own_collects_the_rest_of_the_plan() {
    for (plan, number) in [("2xxx", "2001"), ("(2xxx|3xxxxx)", "2001"), ("(2xxx|3xxxxx)", "300177")] {
        let r2 = signalling(R2Variant::Brazil, Register::EndToEnd).sequence("sc2/si/N/di".parse().unwrap());
        assert_eq!(collected(r2, plan, number).await, Some((number.into(), false)), "{plan}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_groups_longest_number_ends_an_open_plan_at_once() {
    for register in REGISTERS.into_iter().chain([Register::EndToEnd]) {
        for (longest, dialled, number, waits) in
            [(4, "012345", "0123", false), (4, "012", "012", true), (1, "01", "0", false)]
        {
            let got =
                collected(signalling(R2Variant::Brazil, register).called_length(longest), "0x.", dialled)
                    .await;
            assert_eq!(got, Some((number.into(), waits)), "{register:?} {longest} {dialled}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_map_that_a_sequence_names_is_sent_and_one_that_the_gateway_lacks_costs_no_call() {
    for (is_defined, register) in each([true, false], [Register::Overlap, Register::EndToEnd]) {
        let mut r2 = signalling(R2Variant::Itu, register).sequence("di(head)/sc2/si/N/di".parse().unwrap());
        if is_defined {
            r2 = r2.digit_map("head".parse().unwrap(), "xx".parse().unwrap());
        }
        let (rig, trunks, site, far) = circuits(1, R2Variant::Itu, planned(r2)).await;
        let mut refusals = Vec::new();
        for _ in 0..2 {
            far.call_r2(R2Call::to("5551234").from("42"));
            assert_eq!(offered(&trunks).await.address().called(), &"5551234", "{register:?} {is_defined}");
            sleep(secs(5)).await;
            refusals.push(site.sim.refusals().iter().filter(|it| it.code.0 == 520).count());
        }
        assert_eq!(rig.take_commands().concat().contains("seq=\"di({(xx)})/sc2"), is_defined);
        assert!(refusals[0] == refusals[1] && (refusals[0] == 0) == is_defined, "{refusals:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_silence_that_ends_a_number_is_never_shorter_than_was_asked() {
    for register in REGISTERS {
        let r2 = signalling(R2Variant::Brazil, register).digit_timeout(ms(1900)).asks_calling(false);
        let (_rig, trunks, _, far) = circuits(1, R2Variant::Brazil, r2).await;
        far.call_r2(R2Call::to("5551"));
        far.until(|it| it.r2_signals().len() == 8).await.unwrap();
        let start = Instant::now();
        let call = offered(&trunks).await;
        assert!((ms(1800)..ms(3000)).contains(&start.elapsed()), "{register:?} {:?}", start.elapsed());
        assert_eq!(call.address().called(), &"5551");
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_refused_unoffered_has_one_record() {
    use mgc::r2::CollectCalls;
    for register in [Register::EnBloc, GENERIC[0], GENERIC[1], GENERIC[2]] {
        let r2 = signalling(R2Variant::Brazil, register).collect_calls(CollectCalls::Refuse);
        let (rig, _trunks, _, far) = circuits(1, R2Variant::Brazil, planned(r2)).await;
        let mut refused = rig.controller.refused_calls();
        for (call, cause) in [
            (R2Call::to("5551234").category(8), Cause::UNALLOCATED_NUMBER),
            (R2Call::to("555"), Cause::INVALID_NUMBER_FORMAT),
        ] {
            far.call_r2(call.from("42"));
            let record = soon(refused.next()).await.unwrap();
            assert_eq!((ending(&record).0, record.answered_at), (cause, None), "{register:?}");
            assert!(record.address.called().as_str().starts_with("555"));
            timeout(secs(30), refused.next()).await.unwrap_err();
            assert_eq!(far.r2_outcome(), Some(R2Outcome::Unallocated), "{register:?}");
        }
    }
}
