//! Any package's items in a call, and raw commands beside one.

use mgc::message::{
    Command, ContextId, Events, LocalControl, Media, Name, ObservedEvent, Parameter, RequestId,
    RequestedEvent, Signals, Stream,
};
use mgc::metering::{Meter, Tariff};
use mgc::package::{Place, al, cg, dd, tdmc};
use mgc::{Error, GatewayEvent};

use super::*;

fn event(name: &str) -> RequestedEvent {
    RequestedEvent::new(name.parse().unwrap())
}

#[tokio::test(start_paused = true)]
async fn a_watched_event_reaches_the_call_and_a_refused_one_leaves_it_as_it_was() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (mut call, caller, _) = offered(&mut rig, access, |it| it).await;
        call.answer();
        soon(call.watch(vec![event("dd/d5")])).await.unwrap();
        assert!(matches!(soon(call.watch(vec![event("acme/odd")])).await, Err(Error::Refused { .. })));
        assert!(matches!(call.watch(vec![event("al/on")]).await, Err(Error::NotPossible { .. })));
        caller.press("45");
        assert_eq!(
            next_special::<ObservedEvent>(&mut call).await.name,
            dd::event::Digit5::NAME,
            "{access:?}"
        );
        caller.hang_up();
        assert_eq!(end_of(&mut call).await.1, mgc::Party::FarEnd);
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_property_is_kept_through_later_commands_and_a_refused_one_is_not() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (call, caller, _) = offered(&mut rig, access, |it| it).await;
        soon(call.set(Place::LocalControl, vec![tdmc::property::EchoCancellation::set(true)])).await.unwrap();
        call.answer();
        sleep(secs(1)).await;
        for place in [Place::LocalControl, Place::TerminationState] {
            let odd = Parameter::new(Name::from_static("acme/odd"), Name::from_static("on"));
            assert!(
                matches!(soon(call.set(place, vec![odd])).await, Err(Error::Refused { .. })),
                "{access:?}"
            );
        }
        call.hold(true).await.unwrap();
        call.hold(false).await.unwrap();
        assert!(caller.has_echo_canceller(), "{access:?}");
        call.cancel_echo(false).await.unwrap();
        assert!(!caller.has_echo_canceller() && call.state() == mgc::CallState::Answered);
    }
}

#[tokio::test(start_paused = true)]
async fn a_raw_command_that_would_harm_a_call_is_not_sent() {
    let mut rig = Rig::new();
    let _recovery = mgc::recovery::Recovery::start(&rig.controller, Default::default()).unwrap();
    let config = line_config().tariff(Tariff::every(secs(2)).unwrap()).answer_supervision(true);
    let (lines, site) = rig.lines_with(1, config, |it| it).await;
    let (phone, mut call) = (site.phone(1), place(&lines, &site.phone(1), "5550009").await);
    call.answer();
    call.local_sdp().await.unwrap();
    let (context, block) = (call.context().await.unwrap().unwrap(), site.sim.data_block("aln/1"));
    let (mut stream, mut control) = (Stream::new(1), LocalControl::default());
    control.properties.push(tdmc::property::EchoCancellation::set(false));
    stream.control = Some(control);
    for id in ["aln/1", "aln/*", "*"] {
        let modify = || Command::modify(id.parse().unwrap());
        let commands = [
            modify().with(Signals::from(cg::signal::Warning::new())),
            modify().with(Events::new(RequestId(7)).with(al::event::Flash::new())),
            modify().with(Media::from(stream.clone())),
            Command::subtract(id.parse().unwrap()),
        ];
        for command in commands {
            let result = site.gateway.command(context, command).await;
            assert!(matches!(result, Err(Error::NotPossible { .. })), "{id}: {result:?}");
        }
    }
    sleep(secs(9)).await;
    assert_eq!((phone.pulses(), phone.is_reversed(), site.sim.data_block("aln/1")), (5, true, block));
    phone.on_hook();
    assert_eq!(end_of(&mut call).await.1, mgc::Party::FarEnd);
}

#[tokio::test(start_paused = true)]
async fn raw_events_of_an_idle_line_reach_the_application_and_the_line_still_works() {
    let mut rig = Rig::new();
    let (_lines, site) = rig.lines(1).await;
    let mut reports = site.gateway.events();
    let watch = |name| {
        let events = Events::new(RequestId(7)).with(event(name));
        site.gateway.command(ContextId::NULL, Command::modify(site.phone(1).id().clone()).with(events))
    };
    assert!(watch("al/fl").await.is_err());
    watch("al/of").await.unwrap();
    site.phone(1).off_hook();
    assert!(
        matches!(soon(reports.next()).await, Some(GatewayEvent::Notify { observed, .. }) if observed.request_id.0 == 7)
    );
    hears_tone(&site.phone(1), Tone::Dial).await;
}

#[tokio::test(start_paused = true)]
async fn what_a_leg_cannot_send_is_an_error() {
    for access in ACCESSES {
        let mut rig = Rig::new();
        let (call, caller, _) = offered(&mut rig, access, |it| it).await;
        assert_eq!(call.send_special(Meter::Burst(1)).is_ok(), access == Access::Line);
        assert_eq!(call.send_special(mgc::r2::EndToEnd::Collect).is_ok(), access == Access::R2);
        assert!(call.send_special(mgc::Operator::CoinCollect).is_err());
        caller.hang_up();
        soon(call.released()).await;
        assert!(matches!(call.supervise(mgc::Supervision::Recall), Err(Error::CallEnded { .. })));
        assert!(matches!(call.hold(true).await, Err(Error::CallEnded { .. })));
    }
}
