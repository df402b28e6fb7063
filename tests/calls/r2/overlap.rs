//! Addresses that pass in pieces, and end-to-end signalling.

use mgc::package::icasce::Repeat;
use mgc::package::icasco::Part;
use mgc::r2::{Category, EndToEnd, R2Address, Supplement, Wanted};
use mgc::{Cause, bridge};
use mgc_sim::{Calling, R2Call, R2Outcome, R2Request};
use tokio::time::sleep;

use super::*;

#[tokio::test(start_paused = true)]
async fn an_incoming_call_is_offered_with_its_first_digits_and_its_caller_and_then_grows() {
    for register in [Register::Overlap, GENERIC[0], GENERIC[1], GENERIC[2]] {
        let config = planned(signalling(R2Variant::Mexico, register).first_digits(4));
        let (rig, trunks, _, far) = circuits(1, R2Variant::Mexico, config).await;
        far.call_r2(R2Call::to("5551234").from("42"));
        let mut call = soon(trunks.incoming()).await.unwrap();
        let first = call.address();
        assert_eq!(
            (first.called().as_str(), first.calling().unwrap().as_str(), first.is_complete()),
            ("5551", "42", false)
        );
        // The result has to wait until the caller does.
        call.alert();
        assert_eq!(soon(call.whole_address()).await.unwrap().called(), &"5551234", "{register:?}");
        far.until(|it| it.r2_outcome() == Some(R2Outcome::FreeCharged)).await.unwrap();
        far.hang_up();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_sequence_of_the_users_own_is_sent_and_its_late_parts_are_merged() {
    let sequence = "di({xx})/N/di({xxxxx})/si/N/sc1".parse().unwrap();
    let (rig, trunks, _, far) = circuits(
        1,
        R2Variant::Itu,
        planned(signalling(R2Variant::Itu, Register::Overlap).sequence(sequence)),
    )
    .await;
    far.call_r2(R2Call::to("5551234").from("42").category(3));
    let mut call = soon(trunks.incoming()).await.unwrap();
    assert_eq!((call.address().called().as_str(), call.address().calling()), ("55", None));
    assert_eq!(next(&mut call).await, CallEvent::Digits("51234".parse().unwrap()));
    let whole = soon(call.whole_address()).await.unwrap();
    let category = whole.detail::<R2Address>().unwrap().final_category();
    assert_eq!(
        (whole.called().as_str(), whole.calling().unwrap().as_str(), category),
        ("5551234", "42", Some(Category::Maintenance))
    );
    assert!(
        rig.take_commands()
            .iter()
            .any(|it| it.contains("icasco/addr{seq=\"di({(xx)})/N/di({(xxxxx)})/si/sc1\"}"))
    );
}

#[tokio::test(start_paused = true)]
async fn outgoing_digits_go_as_they_come_and_the_end_is_explicit() {
    for register in REGISTERS {
        let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        far.set_behaviour(asking(R2Register::default().patience(secs(10))));
        let mut call = trunks.dial(address("55").with_complete(false));
        for (more, so_far) in [("51", "55"), ("234", "5551")] {
            sleep(secs(3)).await;
            assert_eq!(far.r2_received().called, if register == Register::EnBloc { "" } else { so_far });
            call.send_digits(more.parse().unwrap()).unwrap();
        }
        sleep(secs(3)).await;
        assert!(!far.r2_received().has_end_signal);
        call.end_digits().unwrap();
        until_event(&mut call, CallEvent::Progress).await;
        assert_eq!((&*far.r2_received().called, far.r2_received().has_end_signal), ("5551234", true));
        if register == Register::Overlap {
            let deltas: Vec<_> = rig.take_commands().into_iter().filter(|it| it.contains("delta")).collect();
            assert_eq!(deltas.len(), 3);
            for (delta, digits) in deltas.iter().zip(["51", "234", "F"]) {
                assert!(
                    delta.contains("KA") && delta.ends_with(&format!("icasco/delta{{di=\"{digits}\"}}}}")),
                    "{delta}"
                );
            }
        }
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_that_is_never_finished_ends_with_cause_28() {
    for register in [Register::EnBloc, Register::Overlap, GENERIC[2]] {
        let (rig, trunks, _, far) = circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register)).await;
        far.set_behaviour(asking(R2Register::default().patience(secs(100))));
        assert_eq!(
            end_of(&mut trunks.dial(address("55").with_complete(false))).await.0,
            Cause::INVALID_NUMBER_FORMAT
        );
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_application_is_asked_for_what_the_address_lacks_and_a_default_goes_if_it_is_silent() {
    for register in [Register::Overlap, GENERIC[0], GENERIC[2]] {
        let (rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register).asks_application(true)).await;
        far.set_behaviour(asking(R2Register::default().requests([R2Request::CallingNumber])));
        let mut call = trunks.dial(address("411"));
        for part in [Part::Category, Part::Calling] {
            let CallEvent::Special(special) = next(&mut call).await else {
                panic!("{register:?} did not ask")
            };
            assert_eq!(special.get(), Some(&Wanted(part)));
        }
        call.send_special(Supplement(from("42", ""))).unwrap();
        until_event(&mut call, CallEvent::Progress).await;
        let got = far.r2_received();
        assert_eq!(
            (&*got.called, got.calling, got.category),
            ("411", Some(Calling::Number("42".into())), Some(1))
        );
        drop(call);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn end_to_end_the_application_collects_on_or_refuses_after_the_first_digits() {
    let (rig, trunks, _, far) =
        circuits(1, R2Variant::Itu, planned(signalling(R2Variant::Itu, Register::EndToEnd))).await;
    far.call_r2(R2Call::to("5551234").from("42"));
    let call = soon(trunks.incoming()).await.unwrap();
    call.release(Cause::UNALLOCATED_NUMBER);
    sleep(secs(3)).await;
    assert_eq!(cycles(&far), ">5 <1 >5 <1 >5 <3 >1 <5");

    far.call_r2(R2Call::to("5551234").from("42"));
    let mut call = soon(trunks.incoming()).await.unwrap();
    assert_eq!(call.address().called(), &"555");
    call.send_special(EndToEnd::Collect).unwrap();
    let whole = soon(call.whole_address()).await.unwrap();
    assert_eq!((whole.called().as_str(), whole.calling().unwrap().as_str()), ("5551234", "42"));
    call.answer();
    far.until(Exchange::is_answered).await.unwrap();
    far.hang_up();
    rig.assert_clean().await;
}

#[tokio::test(start_paused = true)]
async fn end_to_end_the_caller_gives_its_address_to_the_next_exchange() {
    let config = || planned(signalling(R2Variant::Itu, Register::EndToEnd));
    let (mut rig, inward, _, caller) = circuits(1, R2Variant::Itu, config()).await;
    let (outward, site) = rig.trunks_with(1, config(), TrunkKind::r2(R2Variant::Itu), |it| it).await;
    let called = site.far(1);
    called.set_behaviour(Behaviour::default().answers_after(secs(1)));
    caller.call_r2(R2Call::to("5551234").from("42"));
    let incoming = soon(inward.incoming()).await.unwrap();
    let pass = EndToEnd::Pass(Repeat::LastButTwo);
    incoming.send_special(pass).unwrap();
    let outgoing = outward.dial(incoming.address().clone().with_detail(pass));
    let bridged = tokio::spawn(bridge(incoming, outgoing));
    caller.until(Exchange::is_answered).await.unwrap();
    let got = called.r2_received();
    assert_eq!((&*got.called, got.calling), ("5551234", Some(Calling::Number("42".into()))));
    caller.hang_up();
    assert!(bridged.await.unwrap().incoming.answered_at.is_some());
    rig.assert_clean().await;
}
