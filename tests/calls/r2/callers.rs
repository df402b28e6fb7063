//! The caller's number and category, and the international parts.

use mgc::display::Format;
use mgc::r2::{Access, CallingEnd, Category, Circuit, Language, Meaning, R2Address, Tone};
use mgc_sim::{Calling, R2Call, R2Outcome, R2Request};
use tokio::time::sleep;

use super::*;

fn parts(call: &Call) -> &R2Address {
    call.address().detail().unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_restricted_number_keeps_its_digits_and_its_restriction_on_to_r2_and_to_caller_id() {
    use R2Variant::*;
    for (variant, register) in each([Argentina, Itu, Brazil, China, Venezuela], GENERIC) {
        let (mut rig, trunks, _, far) = circuits(1, variant, planned(signalling(variant, register))).await;
        let (lines, access) = rig.lines_with(1, line_config().caller_id(Format::Mdmf), |it| it).await;
        far.call_r2(R2Call::to("5550001").restricted("4460"));
        let call = offered(&trunks).await;
        let address = call.address();
        assert!(address.calling().unwrap() == &"4460" && address.is_withheld(), "{variant:?} {register:?}");

        let _ringing = lines.dial(address.clone());
        sleep(secs(5)).await;
        let display = access.phone(1).display();
        assert_eq!((display.number, display.is_private), (None, true));

        // Where no tone marks digits as restricted, they are not sent.
        for (onward, expected) in [(Argentina, Calling::Restricted("4460".into())), (Itu, Calling::Withheld)]
        {
            let (next, site) =
                rig.trunks_with(1, signalling(onward, register), TrunkKind::r2(onward), |it| it).await;
            until_event(&mut next.dial(address.clone()), CallEvent::Progress).await;
            assert_eq!(site.far(1).r2_received().calling, Some(expected), "{register:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_limit_on_the_calling_number_does_not_lose_its_restriction() {
    for (variant, register) in each([R2Variant::Argentina], GENERIC) {
        let (_rig, trunks, _, far) =
            circuits(1, variant, planned(signalling(variant, register).calling_length(3))).await;
        far.call_r2(R2Call::to("5551234").restricted("446012"));
        let call = offered(&trunks).await;
        assert!(call.address().calling().unwrap() == &"446" && call.address().is_withheld(), "{register:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_address_says_what_has_ended_its_calling_number() {
    let call = |calling| R2Call::to("5551234").from(calling);
    for register in REGISTERS {
        for (call, end) in [
            (call("42"), CallingEnd::EndSignal),
            (call("123456"), CallingEnd::MaximumLength),
            (call("42").silent_after_calling(), CallingEnd::Timeout),
        ] {
            // The rest of a called number cannot be asked for with a pulse.
            let r2 = signalling(R2Variant::Itu, register).calling_length(4).calling_after_called(true);
            let (_rig, trunks, _, far) = circuits(1, R2Variant::Itu, planned(r2)).await;
            far.call_r2(call);
            assert_eq!(offered(&trunks).await.address().detail(), Some(&end), "{register:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_caller_can_be_identified_after_a_number_of_open_length() {
    let registers = [Register::Overlap, GENERIC[0], GENERIC[1], GENERIC[2]];
    for (variant, register) in each([R2Variant::Itu, R2Variant::Brazil, R2Variant::Mexico], registers) {
        let (rig, trunks, _, far) =
            circuits(1, variant, signalling(variant, register).calling_after_called(true)).await;
        far.call_r2(R2Call::to("5551234").from("42"));
        let call = offered(&trunks).await;
        let what = format!("{variant:?} {register:?}: {}", cycles(&far));
        assert!(cycles(&far).starts_with(">5 <1 >5 <1 >5 <1 >1 <1 >2 <1 >3 <1 >4 <1"), "{what}");
        assert!(call.address().called() == &"5551234", "{what}");
        assert_eq!(call.address().calling().map(|it| it.as_str()), Some("42"), "{what}");
        call.answer();
        far.until(Exchange::is_answered).await.unwrap();
        far.hang_up();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_group_that_gives_no_calling_number_sends_none() {
    for register in REGISTERS {
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register).sends_calling(false)).await;
        until_event(&mut trunks.dial(from("42", "411")), CallEvent::Progress).await;
        assert_eq!(far.r2_received().calling, Some(Calling::Absent), "{register:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn brazils_categories_keep_their_tones_however_the_gateway_names_them() {
    use Category::*;
    let tones = [
        (Ordinary, 1),
        (Payphone, 4),
        (Collect, 8),
        (International, 9),
        (Transferred, 11),
        (LongDistancePayphone, 7),
    ];
    for (by_number, register) in each([false, true], [Register::EnBloc, Register::Overlap]) {
        let r2 = signalling(R2Variant::Brazil, register).names_by_number(by_number);
        let mut rig = Rig::new();
        let kind = TrunkKind::r2(R2Variant::Brazil).names_by_number(by_number);
        let (trunks, site) = rig.trunks_with(1, planned(r2), kind, |it| it).await;
        let far = site.far(1);
        // By meaning, the name of II-7 is taken.
        for (category, tone) in &tones[..5 + usize::from(by_number)] {
            far.call_r2(R2Call::to("5551234").category(*tone));
            assert_eq!(parts(&offered(&trunks).await).category(), Some(*category), "{by_number}");
            sleep(secs(5)).await;
            let address = address("411").with_detail(R2Address::new().with_category(*category));
            until_event(&mut trunks.dial(address), CallEvent::Progress).await;
            assert_eq!(far.r2_received().category, Some(*tone), "{by_number} {category:?}");
            sleep(secs(5)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn by_meaning_an_ordinary_caller_is_nnps_whatever_its_tone() {
    let carrier = Variant::mexico().with(Meaning::Category(Category::Ordinary), Tone::new(2).unwrap());
    for (by_number, name) in [(false, "sc2=NNPS"), (true, "sc2=NPRS")] {
        let r2 = R2::new(carrier.clone()).names_by_number(by_number);
        let (rig, trunks, ..) = circuits(1, R2Variant::Mexico, r2).await;
        let _call = trunks.dial(address("411"));
        sleep(secs(1)).await;
        assert!(rig.take_commands().concat().contains(name), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_international_circuit_asks_for_the_language_and_the_satellite_and_reads_an_access_code() {
    for register in [Register::EnBloc, GENERIC[0], GENERIC[1], GENERIC[2]] {
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register).international(true)).await;
        far.call_r2(R2Call::to("42").country_code("54").language(5).satellite(true).access(12));
        let call = offered(&trunks).await;
        let got = parts(&call);
        assert_eq!(
            (call.address().called().as_str(), got.language(), got.circuit(), got.access()),
            ("42", Some(Language::Spanish), Some(Circuit::Satellite), Some(Access::DelayOperator)),
            "{register:?}: {}",
            cycles(&far)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_terminal_international_call_starts_with_its_language_digit() {
    for register in GENERIC {
        let (_rig, trunks, _, far) =
            circuits(1, R2Variant::Itu, signalling(R2Variant::Itu, register).international(true)).await;
        far.call_r2(R2Call::to("").language(2).satellite(false).access(11));
        let call = offered(&trunks).await;
        let got = parts(&call).clone();
        assert_eq!(
            (call.address().called().as_str(), got.language(), got.circuit(), got.access()),
            ("", Some(Language::English), Some(Circuit::Terrestrial), Some(Access::IncomingOperator)),
            "{register:?}"
        );
        drop(call);
        sleep(secs(5)).await;
        far.set_behaviour(asking(R2Register::default().requests([R2Request::NatureOfCircuit])));
        until_event(&mut trunks.dial(address("").with_detail(got)), CallEvent::Progress).await;
        assert!(cycles(&far).starts_with(">2 <13 >13 <1 >11 <1 >15"), "{register:?}: {}", cycles(&far));
        assert_eq!(far.r2_outcome(), Some(R2Outcome::FreeCharged));
    }
}
