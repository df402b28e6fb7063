//! Records, events and snapshots through serde; a `+` in a number; groups that a gateway lacks.

use std::fmt::Debug;

use mgc::display::Format;
use mgc::message::{Command, ContextId, Method, Signal, Signals, TerminationId};
use mgc::metering::{Metered, Tariff};
use mgc::mf::{InfoDigits, MfAddress};
use mgc::r2::{Category, R2, R2Address, Variant};
use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::{
    Address, CallEvent, CallRecord, Cause, Detail, Digits, Error, GatewayEvent, Key, Lines, Number, Profile,
    RingPattern, Signalling, Stage, TrunkGroup, digit_map,
};
use mgc_sim::{Behaviour, R2Register, R2Variant, Tones, TrunkKind};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{from_value, json, to_value};
use tokio::time::sleep;

use crate::rig::*;

#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) -> T {
    let text = serde_json::to_string(value).unwrap();
    let back: T = serde_json::from_str(&text).unwrap();
    assert_eq!((&back, serde_json::to_string(&back).unwrap()), (value, text));
    back
}

fn from_london() -> Address {
    address("5550001").with_calling("+442079460000".parse().unwrap())
}

#[tokio::test(start_paused = true)]
async fn a_record_keeps_its_pulses_times_and_statistics_through_json() {
    let mut rig = Rig::new();
    let config = line_config().tariff(Tariff::every(secs(10)).unwrap());
    let (lines, site) = rig.lines_with(1, config, |it| it).await;
    let mut call = place(&lines, &site.phone(1), "95551234").await;
    call.answer();
    sleep(secs(25)).await;
    round_trip(&lines.status("*").await.unwrap());
    site.phone(1).on_hook();
    round_trip(&next(&mut call).await);
    let record = round_trip::<CallRecord>(&soon(call.finished()).await);
    assert_eq!(record.detail::<Metered>().unwrap().counted, Some(3));
    // `date -u -d @1700000000` prints 2023-11-14 22:13:20.
    assert!(to_value(&record).unwrap()["started_at"].as_str().unwrap().starts_with("2023-11-14T22:13:2"));
}

#[tokio::test(start_paused = true)]
async fn snapshots_and_gateway_events_come_back_from_json() {
    let mut rig = Rig::new();
    let profile = Profile::default().with_lacks(["move"]);
    let site = rig.site(profile, |it| it.trunks("ds/{1..2}", TrunkKind::wink(Tones::Mf)));
    let mut events = site.gateway.events();
    let trunks = TrunkGroup::attach(&site.gateway, "ds/{1..2}", R2::new(Variant::itu())).unwrap();
    soon(site.gateway.ready()).await.unwrap();
    site.sim.service_change("ds/2", Method::Forced, 905, None).unwrap();
    let mut has_lacked = false;
    loop {
        match round_trip(&soon(events.next()).await.unwrap()) {
            GatewayEvent::ServiceChange { termination, .. } if !termination.is_root() => break,
            event => has_lacked |= matches!(event, GatewayEvent::Lacks(_)),
        }
    }
    assert!(has_lacked);
    round_trip(&trunks.circuits("*").await.unwrap());
    assert!(
        round_trip(&rig.controller.snapshot().await.unwrap()).gateways[0].dialect.circuits.contains(&"move")
    );
}

#[test]
fn the_details_of_an_address_come_back_and_compare_by_value_in_any_order() {
    let r2 = R2Address::new().with_category(Category::Payphone).with_country_code("55".parse().unwrap());
    let (mf, ring) = (MfAddress::new().with_info(InfoDigits::HOTEL), RingPattern::new(3).unwrap());
    let one = from_london().with_detail(r2.clone()).with_detail(mf.clone()).with_detail(ring);
    assert_eq!(one, from_london().with_detail(ring).with_detail(mf.clone()).with_detail(r2.clone()));
    let back = round_trip(&one);
    assert_eq!((back.detail(), back.detail(), back.detail()), (Some(&r2), Some(&mf), Some(&ring)));
    assert_ne!(back.with_detail(R2Address::new()), one);
    let CallEvent::Special(key) = round_trip(&CallEvent::Special(Key('#').into())) else { panic!() };
    assert_eq!(key.get(), Some(&Key('#')));
}

#[test]
fn a_detail_of_the_application_is_left_out_and_a_wrong_value_is_never_read() {
    #[derive(Debug)]
    struct Own;
    impl Detail for Own {}
    let own = from_london().with_detail(Own);
    assert_eq!(own, own.clone());
    assert_eq!(from_value::<Address>(to_value(&own).unwrap()).unwrap(), from_london());

    assert!(from_value::<Address>(json!({ "called": "12x" })).is_err());
    let details = json!({ "details": { "ring_pattern": 0, "mf_address": { "routing": "1" } } });
    let wrong: Address = from_value(details).unwrap();
    assert_eq!((wrong.detail::<RingPattern>(), wrong.detail::<MfAddress>()), (None, None));
}

#[test]
fn a_plus_stands_only_before_decimal_digits_and_matches_no_map() {
    for text in ["+", "++1", "1+", "+1#"] {
        assert!(text.parse::<Number>().is_err(), "{text}");
    }
    let number: Number = "+44".parse().unwrap();
    assert!(Number::from_symbols("+44").is_err() && number.followed_by(&number).is_err());
    let any: digit_map::DigitMap = "x.".parse().unwrap();
    assert!(any.collector_after(&number.to_symbols()).is_none());
}

#[tokio::test(start_paused = true)]
async fn no_trunk_is_seized_for_a_called_number_with_a_plus() {
    let mut rig = Rig::new();
    let (r2, itu) = (|| R2::new(Variant::itu()), || TrunkKind::r2(R2Variant::Itu));
    let mut groups = vec![rig.trunks_with(1, r2(), itu(), |it| it).await];
    groups.push(rig.trunks_with(1, r2().dtmf_outgoing(true), itu(), |it| it).await);
    for digits in [Digits::Mf, Digits::Dtmf, Digits::Pulse] {
        groups.push(rig.mf_trunks(1, Signalling::wink(digits)).await);
    }
    rig.take_commands();
    for (trunks, _) in &groups {
        assert_eq!(end_of(&mut trunks.dial(address("+442079460000"))).await.0, Cause::INVALID_NUMBER_FORMAT);
    }
    assert_eq!(rig.take_commands(), [""; 0]);
    let overlap = groups[3].0.dial(address("").with_complete(false));
    assert!(overlap.send_digits("+44".parse().unwrap()).is_err());
}

#[tokio::test(start_paused = true)]
async fn a_caller_with_a_plus_is_unavailable_in_ani_and_r2() {
    let mut rig = Rig::new();
    let (mf, site) = rig.mf_trunks(1, Signalling::wink(Digits::Mf).flow([Stage::Ani, Stage::Called])).await;
    let _call = mf.dial(from_london());
    sleep(secs(5)).await;
    assert_eq!(site.far(1).fields(), ["A02E", "A5550001E"]);

    let (r2, site) =
        rig.trunks_with(1, R2::new(Variant::itu()), TrunkKind::r2(R2Variant::Itu), |it| it).await;
    let asks = Behaviour::default().register(R2Register::default().length(7).asks_calling(true));
    site.far(1).set_behaviour(asks.answers_after(secs(1)));
    until_event(&mut r2.dial(from_london()), CallEvent::Answered).await;
    assert_eq!(site.far(1).r2_received().calling, Some(mgc_sim::Calling::Absent));
}

#[tokio::test(start_paused = true)]
async fn a_plus_reaches_no_line_no_display_and_no_keypad() {
    let mut rig = Rig::new();
    let config = line_config().first_number("0550001".parse().unwrap()).caller_id(Format::Etsi);
    let (lines, site) = rig.lines_with(1, config, |it| it).await;
    assert_eq!(end_of(&mut lines.dial(address("+550001"))).await.0, Cause::UNALLOCATED_NUMBER);
    assert!(Lines::attach(&site.gateway, "x/1", line_config().first_number("+1".parse().unwrap())).is_err());

    let mut call = lines.ring(site.phone(1).id(), from_london().with_calling_name("Ann"));
    sleep(secs(5)).await;
    let display = site.phone(1).display();
    assert_eq!((display.number, display.name.as_deref(), display.is_private), (None, Some("Ann"), false));
    site.phone(1).off_hook();
    until_event(&mut call, CallEvent::Answered).await;
    assert!(call.send_keys("+44".parse().unwrap()).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_group_is_not_ready_if_its_gateway_has_none_of_its_terminations() {
    for recovers in [false, true] {
        let mut rig = Rig::new();
        let _recovery =
            recovers.then(|| Recovery::start(&rig.controller, RecoveryConfig::default()).unwrap());
        let site = rig.site(Profile::default(), |it| it.lines("aln/40"));
        let some = Lines::attach(&site.gateway, "aln/{1..40}", line_config()).unwrap();
        let none = Lines::attach(&site.gateway, "port/{1..40}", line_config()).unwrap();
        let trunks = TrunkGroup::attach(&site.gateway, "ds/{1..3}", Signalling::wink(Digits::Mf)).unwrap();
        for _ in 0..10 {
            assert_eq!(soon(some.ready()).await, Ok(()));
            let error = soon(none.ready()).await.unwrap_err().to_string();
            assert_eq!(error, "[127.0.0.1]:2945 has none of the terminations port/{1..40}");
            assert!(matches!(soon(trunks.ready()).await, Err(Error::UnknownRange { .. })));
            sleep(secs(7)).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn all_packages_have_a_binary_form_with_no_group_attached() {
    let network = mgc::transport::MemoryNetwork::new();
    let bind = |port| network.bind(([127, 0, 0, 1], port).into());
    let builder = mgc::Controller::builder("<mgc>").transport(bind(2944)).packages(mgc::package::all());
    let controller = builder.start().unwrap();
    let profile = Profile::default().with_encoding(mgc::Encoding::Ber);
    let config = mgc::GatewayConfig::new("[127.0.0.1]:2945").unwrap().passive(true).profile(profile);
    let (gateway, _socket) = (controller.add_gateway(config).unwrap(), bind(2945));
    for name in ["amet/em", "xal/las", "andisp/data"] {
        let signals = Signals::from(Signal::new(name.parse().unwrap()));
        let sent = gateway.command(ContextId::NULL, Command::modify(TerminationId::ROOT).with(signals)).await;
        // A command that has no binary form is refused at once.
        assert!(matches!(sent, Err(Error::NoReply { .. })), "{name}: {sent:?}");
    }
}
