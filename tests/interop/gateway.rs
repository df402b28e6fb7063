//! A call through a gateway on Erlang/OTP's megaco. The gateway, in `erlang/`, checks the commands that it gets.

use std::time::Duration;

use mgc::ber::{Layout, Names};
use mgc::message::{Statistic, Value};
use mgc::transport::{Tcp, TcpConfig, Transport};
use mgc::{
    CallEvent, CallRecord, Cause, Controller, Encoding, GatewayConfig, LineConfig, Lines, Party, Profile,
    Udp, connect,
};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use crate::erlang;
use crate::tools::run;

const ANY_PORT: &str = "127.0.0.1:0";

#[tokio::test]
#[ignore = "needs Erlang"]
async fn erlang_carries_a_call_in_text_over_udp() {
    carry_a_call(Udp::bind(ANY_PORT).await.unwrap(), Profile::default(), ["udp", "text"]).await;
}

#[tokio::test]
#[ignore = "needs Erlang"]
async fn erlang_carries_a_call_in_text_over_tcp() {
    carry_a_call(tcp().await, Profile::default(), ["tcp", "text"]).await;
}

#[tokio::test]
#[ignore = "needs Erlang"]
async fn erlang_carries_a_call_in_ber_over_udp() {
    carry_a_call(Udp::bind(ANY_PORT).await.unwrap(), binary(), ["udp", "ber"]).await;
}

#[tokio::test]
#[ignore = "needs Erlang"]
async fn erlang_carries_a_call_in_ber_over_tcp() {
    carry_a_call(tcp().await, binary(), ["tcp", "ber"]).await;
}

fn binary() -> Profile {
    let mut profile = Profile::default();
    profile.encoding = Encoding::Ber;
    profile.binary_names = Names::default().layout(Layout::new().pattern("aln/{}", (1, 8), &[8]).unwrap());
    profile
}

async fn tcp() -> Tcp {
    Tcp::bind(ANY_PORT, TcpConfig::default()).await.unwrap()
}

async fn carry_a_call(transport: impl Transport, profile: Profile, way: [&str; 2]) {
    let controller = Controller::builder("<mgc.example.net>").transport(transport).start().unwrap();
    let config = GatewayConfig::new("<erlang.example.net>").unwrap().profile(profile);
    // Its port is known only once it has spoken.
    let config = config.address(ANY_PORT.parse().unwrap()).any_port(true).passive(true);
    let gateway = controller.add_gateway(config).unwrap();
    let config = LineConfig::new("555xxxx").unwrap().first_number("5550001".parse().unwrap());
    let lines = Lines::attach(&gateway, "aln/{1..2}", config).unwrap();

    let mut program = erlang::program("gateway");
    program.args(way).arg(controller.local_address().port().to_string());
    let stages = async { spawn_blocking(move || run(&mut program)).await.unwrap() };
    let both = async { tokio::join!(stages, switch(&lines)) };
    let (stages, [caller, called]) = timeout(Duration::from_secs(60), both).await.unwrap();

    assert_eq!(stages, "idle\ndial_tone\nringing\ntalking\ncleared\nidle\n");
    for (record, line, by) in [(&caller, 1, Party::FarEnd), (&called, 2, Party::Application)] {
        assert_eq!(record.termination.as_ref().unwrap().to_string(), format!("aln/{line}"));
        assert_eq!(record.release.map(|it| (it.cause, it.by)), Some((Cause::NORMAL_CLEARING, by)));
        assert!(record.answered_at.is_some() && !record.duration.is_zero());
        let statistics =
            [("nt/dur", 40_000_u64), ("nt/os", 5_000_000_000), ("nt/or", 0)].map(|(name, value)| {
                Statistic::new(name.parse().unwrap(), Some(Value::from(value + line).into()))
            });
        assert_eq!(record.statistics, statistics);
    }
    assert_eq!((caller.peer, called.peer), (Some(called.id), Some(caller.id)));
    for detected in [caller.seizure_detected, called.answer_detected, caller.release_detected] {
        assert_eq!(detected.unwrap().to_string(), "20010203T04050607");
    }

    let packages = gateway.packages().await.unwrap();
    let present: Vec<_> = packages.present.iter().map(|it| it.name.as_str()).collect();
    assert_eq!((present, packages.missing), (vec!["g", "al", "cg", "dd", "nt", "tdmc"], vec![]));
    let counters = gateway.counters().await.unwrap();
    assert_eq!((counters.registrations, counters.calls, counters.contexts), (1, 0, 0));
    assert_eq!((counters.malformed, counters.errors, counters.timeouts), (0, 0, 0));
}

/// Carries one call by hand, to see each of its events.
async fn switch(lines: &Lines) -> [CallRecord; 2] {
    let mut caller = lines.incoming().await.unwrap();
    assert_eq!(caller.address().called(), &"5550002");
    assert_eq!(caller.address().calling().unwrap(), &"5550001");
    let mut called = lines.dial(caller.address().clone());
    connect(&caller, &called).await.unwrap();
    assert_eq!(called.next_event().await, Some(CallEvent::Alerting));
    caller.alert();
    assert_eq!(called.next_event().await, Some(CallEvent::Answered));
    caller.answer();
    match caller.next_event().await {
        Some(CallEvent::Released(release)) => called.release(release.cause),
        other => panic!("expected the release, found {other:?}"),
    }
    assert!(matches!(called.next_event().await, Some(CallEvent::Released(_))));
    [caller.finished().await, called.finished().await]
}
