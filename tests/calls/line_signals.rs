//! Signals to a line beside its calls, and gateways that publish only the extension of a package.

use std::num::NonZeroU16;

use mgc::display::{Block, Caller, Format, Message};
use mgc::metering::{Metered, Tariff};
use mgc::package::andisp::TerminalAlert;
use mgc::package::{alert, amet, andisp};
use mgc::{CallEvent, Cause, Digits, Key, RingPattern, Signalling};
use mgc_sim::{Behaviour, Phone, Tone, Tones, TrunkKind};
use tokio::time::sleep;

use crate::rig::*;

const THREE: NonZeroU16 = NonZeroU16::new(3).unwrap();

#[tokio::test(start_paused = true)]
async fn pulses_just_after_a_call_all_arrive_and_are_in_no_record() {
    for (hangs_up_after, is_metered) in
        [None, Some(0), Some(300)].into_iter().flat_map(|it| [(it, true), (it, false)])
    {
        let mut rig = Rig::new();
        let tariff = is_metered.then(|| Tariff::every(secs(10)).unwrap());
        let (lines, site) = rig
            .lines_with(1, tariff.into_iter().fold(line_config(), |it, tariff| it.tariff(tariff)), |it| it)
            .await;
        let phone = site.phone(1);
        let mut call = place(&lines, &phone, "95551234").await;
        call.answer();
        sleep(secs(15)).await;
        assert!(lines.pulses(phone.id(), THREE).await.is_err());
        call.release(Cause::NORMAL_CLEARING);
        let sending = tokio::spawn(lines.pulses(phone.id(), THREE));
        if let Some(wait) = hangs_up_after {
            sleep(ms(wait)).await;
            phone.on_hook();
        }
        soon(sending)
            .await
            .unwrap()
            .unwrap_or_else(|error| panic!("{hangs_up_after:?} {is_metered}: {error}"));
        let counted = soon(call.finished()).await.detail::<Metered>().and_then(|it| it.counted);
        assert_eq!(
            (counted, phone.pulses()),
            (is_metered.then_some(2), if is_metered { 5 } else { 3 }),
            "{hangs_up_after:?}"
        );
        phone.on_hook();
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_network_disconnect_follows_the_other_partys_hang_up_without_dial_tone() {
    for has_xal in [true, false] {
        let mut rig = Rig::new();
        let equip = |it: mgc_sim::SimGatewayBuilder| if has_xal { it } else { it.without_package("xal") };
        let (lines, site) = rig.lines_with(1, line_config().network_disconnect(true), equip).await;
        let phone = site.phone(1);
        drop(answered_by(&lines, &phone).await);
        sleep(secs(20)).await;
        assert_eq!((phone.disconnects(), phone.tone()), (u32::from(has_xal), Some(Tone::Busy)));
        phone.on_hook();
        sleep(secs(1)).await;
        // A caller who was never answered has nobody to be disconnected from.
        place(&lines, &phone, "95551234").await.release(Cause::USER_BUSY);
        sleep(secs(5)).await;
        assert_eq!(phone.disconnects(), u32::from(has_xal));
    }
}

#[tokio::test(start_paused = true)]
async fn a_phones_acknowledgement_is_reported_only_if_it_is_asked_for() {
    for (acknowledgements, keys, expected) in [(true, true, "D5"), (true, false, "D"), (false, true, "5")] {
        let mut rig = Rig::new();
        let (lines, site) = rig
            .lines_with(
                1,
                line_config().reports_acknowledgements(acknowledgements).reports_keys(keys),
                |it| it,
            )
            .await;
        let phone = site.phone(1);
        let mut call = answered_by(&lines, &phone).await;
        sleep(secs(1)).await;
        phone.dial("D5");
        sleep(secs(1)).await;
        phone.on_hook();
        for key in expected.chars() {
            assert_eq!(next_special::<Key>(&mut call).await, Key(key));
        }
        assert!(matches!(next(&mut call).await, CallEvent::Released(_)));
    }
}

#[tokio::test(start_paused = true)]
async fn ringing_has_the_ring_timeout_as_its_duration_and_a_waiting_tone_has_the_calls_pattern() {
    for (format, signals) in [(None, ["alert/ri{", "alert/cw{"]), (Some(Format::Mdmf), ["andisp/dwa{"; 2])] {
        let mut rig = Rig::new();
        let config = format
            .into_iter()
            .fold(line_config().call_waiting(true).ring_timeout(secs(45)), |it, format| it.caller_id(format));
        let (lines, site) = rig.lines_with(1, config, |it| it).await;
        let dial = |pattern| lines.dial(address("5550001").with_detail(RingPattern::new(pattern).unwrap()));
        let sent = |signal| rig.take_commands().into_iter().find(|it| it.contains(signal)).unwrap();
        let _first = dial(3);
        sleep(secs(5)).await;
        let ringing = sent(signals[0]);
        assert!(
            ringing.contains("pattern=3") && ringing.contains("DR=4500") && !ringing.contains("btd"),
            "{ringing}"
        );
        site.phone(1).off_hook();
        sleep(secs(1)).await;
        let _second = dial(256);
        sleep(secs(2)).await;
        assert!(sent(signals[1]).contains("pattern=256"));
    }
}

#[tokio::test(start_paused = true)]
async fn bulk_identification_goes_with_no_alert_and_an_empty_block_with_its_own() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let phone = site.phone(1);
    let caller = Caller::of(&address("1").with_calling("9195550000".parse().unwrap()), None);
    lines
        .display(phone.id(), Message::Call(caller).to_block(Format::Mdmf), Some(TerminalAlert::None))
        .await
        .unwrap();
    assert_eq!(phone.display().number.as_deref(), Some("9195550000"));
    assert!(rig.take_commands().concat().contains("tas=nt"));
    lines.display(phone.id(), Block::raw(Vec::new()).unwrap(), Some(TerminalAlert::DualTone)).await.unwrap();
    assert!(rig.take_commands().concat().contains("tas=dt"));
}

#[test]
fn the_line_packages_have_the_ids_and_the_parameters_that_are_printed() {
    let packages = [&alert::PACKAGE, &andisp::PACKAGE, &mgc::package::xal::PACKAGE, &amet::PACKAGE];
    assert_eq!(
        packages.map(|it| (it.id, it.version)),
        [(Some(0x3b), 2), (Some(0x3c), 2), (Some(0x43), 1), (Some(0x44), 1)]
    );
    assert!(amet::Positive::new(0).is_none());
}

#[tokio::test(start_paused = true)]
async fn lines_work_where_inherited_items_have_only_the_extensions_name() {
    for (unpublished, format) in
        [(&["al"][..], None), (&["alert"], None), (&["al", "alert"], Some(Format::Mdmf))]
    {
        let mut rig = Rig::new();
        let config =
            format.into_iter().fold(line_config().call_waiting(true), |it, format| it.caller_id(format));
        let (lines, site) = rig
            .lines_with(2, config, |it| unpublished.iter().fold(it, |it, name| it.without_package(*name)))
            .await;
        let [caller, called] = [1, 2].map(|it| site.phone(it));
        assert!(lines.splash(called.id()).await.unwrap() && called.splashes() == 1, "{unpublished:?}");
        let call = lines.dial(address("5550002").with_detail(RingPattern::new(3).unwrap()));
        called.until(Phone::is_ringing).await.unwrap();
        assert_eq!(called.ring_pattern(), Some(3), "{unpublished:?}");
        drop(call);
        sleep(secs(1)).await;
        let bridged = converse([&lines; 2], &caller, &called, "5550002").await;
        let waiting = lines.dial(address("5550002"));
        called.until(|it| it.call_waiting_tones() == 1).await.unwrap();
        drop(waiting);
        caller.on_hook();
        soon(bridged).await.unwrap();
        called.on_hook();
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn trunks_work_where_bcas_has_only_the_name_of_bcasaddr() {
    let mut rig = Rig::new();
    let (trunks, site) = rig
        .trunks_with(1, Signalling::wink(Digits::Mf), TrunkKind::wink(Tones::Mf), |it| {
            it.without_package("bcas")
        })
        .await;
    let far = site.far(1);
    far.set_behaviour(Behaviour::default().answers_after(secs(1)));
    until_event(&mut trunks.dial(address("411")), CallEvent::Answered).await;
    sleep(secs(3)).await;
    far.call("A411E");
    soon(trunks.incoming()).await.unwrap();
    far.hang_up();
    rig.assert_nothing_left().await;
}

#[tokio::test(start_paused = true)]
async fn a_wrong_number_from_a_line_has_a_record_and_a_silent_handset_has_none() {
    let mut rig = Rig::new();
    let (_lines, site) = rig.lines(2).await;
    let mut refused = rig.controller.refused_calls();
    site.phone(2).off_hook();
    sleep(secs(60)).await;
    dial(&site.phone(1), "556").await;
    let record = soon(refused.next()).await.unwrap();
    assert_eq!(
        (record.address.calling().unwrap().as_str(), ending(&record).0),
        ("5550001", Cause::INVALID_NUMBER_FORMAT)
    );
    assert!(record.address.called().as_str().starts_with("55"));
}

#[test]
fn every_alerting_signal_can_be_given_a_direction() {
    use mgc::message::Parameters;
    let way = alert::Direction::Both;
    for signal in [
        alert::signal::Ring::new().direction(way).build(),
        alert::signal::Splash::new().direction(way).build(),
        alert::signal::CallWaiting::new().direction(way).build(),
        andisp::signal::DisplayWithAlerting::new().direction(way).build(),
        andisp::signal::Data::new().direction(way).build(),
        andisp::signal::Error::new().direction(way).build(),
    ] {
        assert_eq!(signal.parameters.value("btd").unwrap().as_str(), "both");
    }
}
