//! Dial plans that are too large for a gateway's digit map.

use mgc::digit_map::{DialPlan, DigitMap};
use mgc::r2::{R2, Register, Variant};
use mgc::{Digits, LineConfig, Signalling, TrunkConfig};
use mgc_sim::{Faults, R2Call, R2Variant, Tone, Tones, TrunkKind};
use tokio::time::{Instant, sleep, timeout};

use crate::rig::*;

/// 2,400 different numbers, of seven digits or of `7 + index % lengths`.
fn scattered(lengths: usize) -> Vec<String> {
    let number = |index: usize| {
        format!("{}{}", 2_000_000 + index * 2_750_159 % 7_000_000, "55".split_at(index % lengths).0)
    };
    (0..2400).map(number).collect()
}

fn plan_of(numbers: &[String]) -> DigitMap {
    let mut plan = DialPlan::new();
    numbers.iter().for_each(|number| _ = plan.number(number).unwrap());
    plan.route("9", 8..=8).unwrap().route("911", 3..=3).unwrap();
    plan.try_into().unwrap()
}

#[tokio::test(start_paused = true)]
async fn each_of_many_scattered_numbers_is_offered_at_its_last_key_though_the_map_is_short() {
    for lengths in [1, 3] {
        let (mut rig, numbers) = (Rig::new(), scattered(lengths));
        let (lines, site) = rig.lines_with(1, LineConfig::new(plan_of(&numbers)).unwrap(), |it| it).await;
        // Several keys are pressed in the time that a new request takes.
        site.link.set_faults(Faults::new(1).delay(ms(90)..ms(91)));
        let phone = site.phone(1);
        for number in numbers.iter().step_by(211).map(String::as_str).chain(["911", "91234567"]) {
            phone.off_hook();
            hears_tone(&phone, Tone::Dial).await;
            for key in number.split_inclusive(|_| true) {
                phone.dial(key);
                sleep(ms(200)).await;
                assert_eq!(phone.tone(), None);
            }
            let call = timeout(secs(1), lines.incoming()).await.expect(number).unwrap();
            assert_eq!(call.address().called(), &number);
            phone.on_hook();
            sleep(secs(2)).await;
        }
        assert!(rig.take_commands().iter().all(|command| command.len() < 800));
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_that_only_the_coarse_map_accepts_is_turned_down() {
    let (mut rig, numbers) = (Rig::new(), scattered(3));
    let (lines, site) = rig.lines_with(1, LineConfig::new(plan_of(&numbers)).unwrap(), |it| it).await;
    let long = &numbers[2];
    for (number, waits) in
        [("2000001".into(), false), (format!("{}4", &long[..8]), false), (long[..8].into(), true)]
    {
        dial(&site.phone(1), &number).await;
        let start = Instant::now();
        hears_tone(&site.phone(1), Tone::SpecialInformation).await;
        assert_eq!(start.elapsed() > secs(10), waits, "{number}");
        site.phone(1).on_hook();
        sleep(secs(1)).await;
    }
    assert!(timeout(secs(1), lines.incoming()).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn trunks_take_the_numbers_of_a_large_plan_and_no_others() {
    let starts: [Start; 2] =
        [(Signalling::wink, TrunkKind::wink), (Signalling::immediate, TrunkKind::immediate)];
    let numbers = scattered(3);
    let plan = plan_of(&numbers);
    for (index, (signalling, kind)) in starts.into_iter().enumerate() {
        for (digits, tones) in [(Digits::Dtmf, Tones::Dtmf), (Digits::Pulse, Tones::Pulse)] {
            let (mut rig, config) =
                (Rig::new(), TrunkConfig::new(signalling(digits)).dial_plan(plan.clone()));
            let (trunks, site) = rig.trunks_with(1, config, kind(tones), |it| it).await;
            site.link.set_faults(Faults::new(1).delay(ms(150)..ms(151)));
            for number in numbers[..6].iter().map(String::as_str).chain(["911", "2000001"]) {
                site.far(1).call(number);
                let patience = if (index, digits) == (0, Digits::Dtmf) { secs(4) } else { secs(40) };
                let call = timeout(patience, trunks.incoming()).await.ok().flatten();
                let called = call.as_ref().map(|call| call.address().called().as_str());
                assert_eq!(called, Some(number).filter(|it| *it != "2000001"), "{index} {digits:?}");
                site.far(1).hang_up();
                sleep(secs(3)).await;
            }
            assert!(rig.take_commands().iter().all(|command| command.len() < 800));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn r2_takes_the_numbers_of_a_large_plan_and_no_others() {
    let numbers = scattered(3);
    let plan = plan_of(&numbers);
    for register in [Register::EnBloc, Register::Generic(mgc::r2::Pace::Sequence)] {
        let config = TrunkConfig::new(R2::new(Variant::itu()).register(register)).dial_plan(plan.clone());
        let mut rig = Rig::new();
        let (trunks, site) = rig.trunks_with(1, config, TrunkKind::r2(R2Variant::Itu), |it| it).await;
        for number in numbers[..6].iter().map(String::as_str).chain(["911", "2000001"]) {
            site.far(1).call_r2(R2Call::to(number).from("7"));
            let call = timeout(secs(40), trunks.incoming()).await.ok().flatten();
            let called = call.as_ref().map(|call| call.address().called().as_str());
            assert_eq!(called, Some(number).filter(|it| *it != "2000001"), "{register:?}");
            site.far(1).hang_up();
            sleep(secs(3)).await;
        }
    }
}
