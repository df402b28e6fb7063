//! What each end learns of an address.

use mgc::package::icasc::{Circuit, Echo, Language};
use mgc::r2::{Category, CollectCalls, Meaning, R2Address, Tone};
use mgc::{Cause, Charging};
use mgc_sim::R2Request::*;
use mgc_sim::{Calling, EchoControl, R2Call, R2Outcome};
use tokio::time::{sleep, timeout};

use super::*;

#[tokio::test(start_paused = true)]
async fn the_controller_runs_the_cycles_of_q441_as_the_caller_at_every_pace() {
    for register in GENERIC {
        let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        let requests =
            [Digit, Digit, Digit, Repeat(1), Digit, Repeat(2), CallingNumber, Digit, Digit, Repeat(3)];
        far.set_behaviour(asking(R2Register::default().requests(requests)));
        let mut call = trunks.dial(from("90", "12345"));
        assert_eq!(next(&mut call).await, CallEvent::Accepted(Charging::Charged));
        let expected = ">1 <1 >2 <1 >3 <1 >4 <2 >3 <1 >4 <7 >2 <5 >1 <5 >9 <5 >10 <5 >15 <1 >3 <1 >4 <8 \
                        >1 <1 >2 <1 >3 <1 >4 <1 >5 <1 >15 <3 >1 <6";
        assert_eq!(cycles(&far), expected, "{register:?}");
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_controller_asks_in_each_countrys_own_tones() {
    let expected = [
        (R2Variant::Itu, ">4 <1 >2 <5 >2 <5 >7 <5 >15 <3 >2 <7"),
        (R2Variant::Brazil, ">4 <1 >2 <5 >2 <5 >7 <5 >15 <3 >2 <5"),
        (R2Variant::Mexico, ">4 <1 >2 <6 >2 <1 >7 <1 >15 <3 >2 <5"),
        (R2Variant::Argentina, ">4 <1 >2 <5 >2 <5 >7 <5 >12 <3 >2 <7"),
        (R2Variant::China, ">4 <1 >2 <6 >2 <1 >7 <1 >15 <3 >2 <7"),
        (R2Variant::Colombia, ">4 <1 >2 <5 >2 <5 >7 <5 >15 <3 >2 <5"),
        (R2Variant::Venezuela, ">4 <1 >2 <5 >2 <9 >7 <9 >15 <3 >2 <7"),
        (R2Variant::Indonesia, ">4 <1 >2 <6 >2 <6 >7 <6 >15 <3 >2 <7"),
    ];
    for ((variant, tones), register) in
        expected.into_iter().flat_map(|it| GENERIC.map(|register| (it, register)))
    {
        let config = TrunkConfig::new(signalling(variant, register)).dial_plan("xx".parse().unwrap());
        let (_rig, trunks, _, far) = circuits(1, variant, config).await;
        far.call_r2(R2Call::to("42").from("7").category(2));
        let call = offered(&trunks).await;
        call.accept(Charging::Free);
        far.until(|it| it.r2_outcome().is_some()).await.unwrap();
        assert_eq!(cycles(&far), tones, "{variant:?} {register:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn each_pace_needs_its_number_of_commands_for_an_ordinary_call() {
    // Seven digits, two categories, and seven digits with their end: 17 tones each way, in four sections.
    for (register, commands) in GENERIC.into_iter().zip([17, 4, 1]) {
        let (rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, register))).await;
        let count = |item: &str| rig.take_commands().iter().filter(|command| command.contains(item)).count();
        far.call_r2(R2Call::to("5551234").from("5550001"));
        let call = offered(&trunks).await;
        assert_eq!(count("SG{"), 2 + commands + 1, "{register:?}");
        drop(call);
        sleep(secs(5)).await;
        let _call = answered(&trunks, &far).await;
        let sent = count("SG{icascgen/") - 1;
        assert!(if commands == 1 { sent == 1 } else { sent >= 3 }, "{register:?}: {sent}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_ends_by_its_length_by_i15_or_by_silence() {
    for register in REGISTERS {
        for (plan, is_silent, slow) in [
            (Some("555xxxx"), true, false),
            (None, false, false),
            (Some("555xxxxF"), false, false),
            (Some("555x.F"), false, false),
            (None, true, true),
            (Some("555xxxx|555xxxxxx"), true, true),
        ] {
            let mut config = TrunkConfig::new(signalling(R2Variant::Itu, register));
            if let Some(plan) = plan {
                config = config.dial_plan(plan.parse().unwrap());
            }
            let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, config).await;
            let call = R2Call::to("5551234").from("42");
            far.call_r2(if is_silent { call.silent_after_called() } else { call });
            let start = tokio::time::Instant::now();
            let call = offered(&trunks).await;
            let what = format!("{register:?} {plan:?} {is_silent}");
            assert_eq!(
                (call.address().called().as_str(), start.elapsed() > secs(4)),
                ("5551234", slow),
                "{what}"
            );
            // En bloc the gateway asks for the caller last, which silence forestalls.
            if register != Register::EnBloc || !slow {
                assert_eq!(call.address().calling().unwrap(), &"42", "{what}");
            }
            call.answer();
            far.until(Exchange::is_answered).await.unwrap();
            assert_eq!(cycles(&far).contains('p'), slow, "{what}");
            far.hang_up();
            rig.assert_clean().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_outside_the_dial_plan_is_refused_as_unallocated() {
    for register in [Register::EnBloc, GENERIC[0], GENERIC[2]] {
        for number in ["6661234", "555"] {
            let (rig, trunks, _, far) =
                circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, register))).await;
            far.call_r2(R2Call::to(number));
            timeout(secs(30), trunks.incoming()).await.unwrap_err();
            assert_eq!(far.r2_outcome(), Some(R2Outcome::Unallocated), "{register:?} {number}");
            rig.assert_clean().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_withheld_number_is_never_sent_unmarked_and_differs_from_an_absent_one_where_the_tones_do() {
    for (variant, register) in [R2Variant::Itu, R2Variant::Argentina]
        .into_iter()
        .flat_map(|it| REGISTERS.map(|register| (it, register)))
    {
        let (_rig, trunks, _, far) = circuits(1, variant, planned(signalling(variant, register))).await;
        let is_generic = GENERIC.contains(&register);
        for withholds in [true, false] {
            far.set_behaviour(asking(R2Register::default().length(7)));
            let mut call = trunks.dial(if withholds {
                from("42", "5551234").with_withheld(true)
            } else {
                address("5551234")
            });
            until_event(&mut call, CallEvent::Progress).await;
            let expected = match (withholds && is_generic, variant) {
                (true, R2Variant::Argentina) => Calling::Restricted("42".into()),
                (true, _) => Calling::Withheld,
                (false, _) => Calling::Absent,
            };
            assert_eq!(far.r2_received().calling, Some(expected), "{variant:?} {register:?}");
            drop(call);
            sleep(secs(2)).await;

            far.call_r2(if withholds { R2Call::to("5551234").withheld() } else { R2Call::to("5551234") });
            let call = offered(&trunks).await;
            assert_eq!(
                (call.address().calling(), call.address().is_withheld()),
                (None, withholds && is_generic)
            );
            drop(call);
            sleep(secs(5)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn calling_length_cuts_the_calling_number() {
    for register in REGISTERS {
        let config = planned(signalling(R2Variant::Itu, register).calling_length(4));
        let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, config).await;
        far.call_r2(R2Call::to("5551234").from("123456"));
        assert_eq!(offered(&trunks).await.address().calling().unwrap(), &"1234", "{register:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_international_parts_pass_both_ways() {
    for register in REGISTERS {
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, register))).await;
        let parts =
            R2Address::new().with_country_code("54".parse().unwrap()).with_echo(Echo::OutgoingInserted);
        let all = parts.clone().with_language(Language::Spanish).with_circuit(Circuit::Satellite);
        let all =
            all.with_category(Category::International).with_final_category(Category::InternationalPriority);
        far.set_behaviour(asking(R2Register::default().length(7).requests([
            Digit,
            Digit,
            Language,
            NatureOfCircuit,
        ])));
        let mut call = trunks.dial(address("5551234").with_detail(all));
        until_event(&mut call, CallEvent::Progress).await;
        let got = far.r2_received();
        assert_eq!(
            (
                &*got.called,
                got.country_code.as_deref(),
                got.echo,
                got.language,
                got.satellite,
                got.category,
                got.final_category
            ),
            (
                "5551234",
                Some("54"),
                Some(EchoControl::OutgoingInserted),
                Some(5),
                Some(true),
                Some(7),
                Some(9)
            ),
            "{register:?}"
        );
        drop(call);
        sleep(secs(2)).await;

        far.call_r2(
            R2Call::to("5551234")
                .country_code("54")
                .echo(EchoControl::OutgoingInserted)
                .language(5)
                .satellite(true),
        );
        let call = offered(&trunks).await;
        let got = call.address().detail::<R2Address>().unwrap();
        assert_eq!(
            (call.address().called().as_str(), got.country_code(), got.echo()),
            ("5551234", parts.country_code(), parts.echo())
        );
        if register == Register::EnBloc {
            assert_eq!((got.language(), got.circuit()), (Some(Language::Spanish), Some(Circuit::Satellite)));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn brazil_marks_a_collect_call_with_ii8_and_it_is_refused_with_b7() {
    for register in REGISTERS {
        for refuses in [false, true] {
            let policy = if refuses { CollectCalls::Refuse } else { CollectCalls::Accept };
            let config = planned(signalling(R2Variant::Brazil, register).collect_calls(policy));
            let (_rig, trunks, _, far) = circuits(1, R2Variant::Brazil, config).await;
            far.call_r2(R2Call::to("5551234").category(8));
            match timeout(secs(8), offered(&trunks)).await {
                Ok(call) => assert_eq!(
                    call.address().detail::<R2Address>().unwrap().category(),
                    Some(Category::Collect).filter(|_| !refuses)
                ),
                Err(_) => {
                    assert!(refuses && cycles(&far).ends_with(">8 <7"), "{register:?}: {}", cycles(&far))
                }
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_carriers_own_tones_replace_the_variants() {
    // This makes Q.441 into what the simulator has for Venezuela.
    let tone = |number| Tone::new(number).unwrap();
    let carrier = Variant::itu()
        .with(Meaning::SendCalling, tone(9))
        .with(Meaning::Category(Category::Payphone), tone(13));
    let r2 = R2::new(carrier.without(Meaning::EndOfCalled)).register(GENERIC[2]).category(Category::Payphone);
    let (_rig, trunks, _, far) = circuits(1, R2Variant::Venezuela, r2).await;
    let mut call = trunks.dial(from("42", "411"));
    until_event(&mut call, CallEvent::Progress).await;
    let got = far.r2_received();
    assert_eq!((&*got.called, got.has_end_signal, got.final_category), ("411", false, Some(13)));
}

#[tokio::test(start_paused = true)]
async fn what_r2_cannot_carry_or_run_is_refused_before_anything_is_sent() {
    let (rig, trunks, site, _) = circuits(1, R2Variant::Itu, R2::new(Variant::itu())).await;
    rig.take_commands();
    for number in ["55*1", ""] {
        assert_eq!(end_of(&mut trunks.dial(address(number))).await.0, Cause::INVALID_NUMBER_FORMAT);
    }
    assert!(rig.take_commands().is_empty());
    let error =
        TrunkGroup::attach(&site.gateway, "ds/9", R2::new(Variant::itu().without(Meaning::NextDigit)));
    assert!(error.unwrap_err().to_string().starts_with("the variant needs"));
}

#[tokio::test(start_paused = true)]
async fn in_china_a_calling_number_that_is_cut_does_not_run_into_the_called_one() {
    for register in GENERIC {
        let config = planned(signalling(R2Variant::China, register).calling_length(3).first_digits(2));
        let (_rig, trunks, _, far) = circuits(1, R2Variant::China, config).await;
        far.call_r2(R2Call::to("5551234").from("987654"));
        let call = offered(&trunks).await;
        assert_eq!(
            (call.address().called().as_str(), call.address().calling().unwrap().as_str()),
            ("5551234", "987")
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_group_that_does_not_ask_for_the_caller_still_offers_early_and_refuses_collect_calls() {
    for register in [Register::Overlap, GENERIC[1], GENERIC[2]] {
        let r2 = signalling(R2Variant::Brazil, register)
            .asks_calling(false)
            .first_digits(3)
            .non_recognition(ms(200));
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Brazil, planned(r2.collect_calls(CollectCalls::Refuse))).await;
        far.call_r2(R2Call::to("5551234").from("42").final_category(8));
        let mut call = soon(trunks.incoming()).await.unwrap();
        assert_eq!(
            (call.address().called().as_str(), call.address().calling()),
            ("555", None),
            "{register:?}"
        );
        call.answer();
        assert_eq!(end_of(&mut call).await.0, Cause::UNALLOCATED_NUMBER);
        sleep(secs(2)).await;
        assert!(cycles(&far).ends_with(">4 <3 >8 <7"), "{register:?}: {}", cycles(&far));
    }
}

#[tokio::test(start_paused = true)]
async fn an_access_code_goes_before_the_number() {
    for register in [Register::EnBloc, GENERIC[2]] {
        let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        let parts = R2Address::new()
            .with_country_code("1".parse().unwrap())
            .with_access(mgc::package::icasc::Access::DelayOperator);
        until_event(&mut trunks.dial(address("42").with_detail(parts)), CallEvent::Progress).await;
        assert_eq!((far.r2_received().access, &*far.r2_received().called), (Some(12), "42"), "{register:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_di_without_a_map_collects_only_the_rest_of_the_dial_plan() {
    let r2 = signalling(R2Variant::Itu, Register::Overlap).sequence("di({xxx})/sc2/si/N/di".parse().unwrap());
    let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, planned(r2)).await;
    far.call_r2(R2Call::to("5551234").from("42").silent_after_called());
    let call = timeout(secs(4), offered(&trunks)).await.unwrap();
    assert_eq!(call.address().called().as_str(), "5551234");
}

/// A far register that has waited too long for the calling number asks for the called one again.
#[tokio::test(start_paused = true)]
async fn however_a_partition_falls_no_calling_digit_ends_up_in_the_called_number() {
    for (register, start) in GENERIC.into_iter().flat_map(|it| (0..30).map(move |start| (it, start))) {
        let (_rig, trunks, site, far) =
            circuits(1, R2Variant::China, signalling(R2Variant::China, register)).await;
        far.set_behaviour(asking(R2Register::default().length(7).requests([CallingNumber])));
        site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(10)..ms(11)));
        let _call = trunks.dial(from("99999999", "5551234"));
        sleep(ms(20 * start)).await;
        site.link.cut();
        sleep(secs(6)).await;
        site.link.restore();
        let is_wrong = |it: &Exchange| {
            it.r2_outcome() == Some(R2Outcome::FreeCharged) && it.r2_received().called != "5551234"
        };
        assert!(far.until(is_wrong).await.is_err(), "{register:?} {start}: {}", cycles(&far));
    }
}
