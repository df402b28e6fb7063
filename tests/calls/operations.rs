//! What an operator can see: snapshots and metrics.

use mgc::{Activity, Cause, Controller, Digits, GroupKind, Signalling, TrunkConfig, bridge};
use tokio::time::sleep;

use crate::rig::*;

async fn activities(controller: &Controller, gateway: usize) -> Vec<Activity> {
    let snapshot = controller.snapshot().await.unwrap();
    snapshot.gateways[gateway].groups[0].terminations.iter().map(|it| it.state).collect()
}

fn city() -> TrunkConfig {
    TrunkConfig::new(Signalling::wink(Digits::Mf)).name("city")
}

#[tokio::test(start_paused = true)]
async fn a_snapshot_shows_every_termination_with_its_call_and_sends_nothing() {
    let mut rig = Rig::new();
    let ((lines, office), (trunks, border)) = (rig.lines(2).await, rig.mf_trunks(3, city()).await);
    trunks.block("ds/3").await.unwrap();
    let incoming = place(&lines, &office.phone(2), "95551234").await;
    let outgoing = trunks.dial(incoming.address().clone());
    let (ids, call) = ([incoming.id(), outgoing.id()], tokio::spawn(bridge(incoming, outgoing)));
    border.far(1).until(|it| it.fields().len() == 1).await.unwrap();

    rig.take_commands();
    let snapshot = rig.controller.snapshot().await.unwrap();
    assert_eq!(rig.take_commands(), [""; 0]);
    let [near, far] = [0, 1].map(|index| &snapshot.gateways[index].groups[0]);
    assert_eq!((&*near.name, near.kind), ("aln/{1..2}", GroupKind::Lines));
    assert_eq!((&*far.name, far.kind), ("city", GroupKind::Trunks));
    // The simulator numbers its contexts from 1.
    for (busy, id) in [&near.terminations[1], &far.terminations[0]].into_iter().zip(ids) {
        assert_eq!((busy.state, busy.call, busy.context), (Activity::Busy, Some(id), Some(1)));
    }
    assert_eq!(trunks.circuits("ds/1").await.unwrap()[0].call, Some(ids[1]));
    assert_eq!(lines.status("aln/2").await.unwrap()[0].call, Some(ids[0]));
    assert_eq!(activities(&rig.controller, 1).await, [Activity::Busy, Activity::Idle, Activity::Blocked]);
    assert!(!serde_json::to_string(&snapshot).unwrap().contains("5551234"));

    office.phone(2).on_hook();
    soon(call).await.unwrap();
    assert_eq!(activities(&rig.controller, 1).await[0], Activity::Clearing);
    office.phone(1).off_hook();
    sleep(secs(300)).await;
    assert_eq!(activities(&rig.controller, 0).await, [Activity::Quarantined, Activity::Idle]);
    border.sim.service_change("ds/2", mgc::message::Method::Forced, 905, None).unwrap();
    sleep(secs(1)).await;
    assert_eq!(
        activities(&rig.controller, 1).await,
        [Activity::Idle, Activity::OutOfService, Activity::Blocked]
    );
    assert_eq!(end_of(&mut lines.dial(address("5550001"))).await.0, Cause::USER_BUSY);
}

#[cfg(feature = "metrics")]
#[tokio::test(start_paused = true)]
async fn metrics_count_each_groups_calls_and_time_them() {
    let recorder = metrics_exporter_prometheus::PrometheusBuilder::new().build_recorder();
    let _installed = metrics::set_default_local_recorder(&recorder);
    let value = |series: &str| -> f64 {
        let series = series.replace('@', r#"gateway="[127.0.0.1]:2945""#).replace('#', r#"group="city""#);
        let page = recorder.handle().render();
        let line = page.lines().find_map(|line| line.strip_prefix(&series));
        line.unwrap_or_else(|| panic!("no {series} in\n{page}")).trim().parse().unwrap()
    };
    let mut rig = Rig::new();
    let (trunks, site) = rig.mf_trunks(1, city()).await;
    sleep(secs(1)).await;
    site.link.set_faults(mgc_sim::Faults::new(0).delay(ms(10)..ms(11)));
    let (replies, reply_time) =
        (value("mgc_gateway_reply_seconds_count{@}"), value("mgc_gateway_reply_seconds_sum{@}"));

    let mut call = trunks.dial(address("5551234"));
    assert_eq!(end_of(&mut trunks.dial(address("5551234"))).await.0, Cause::NO_CIRCUIT_AVAILABLE);
    sleep(secs(5)).await;
    site.far(1).answer();
    until_event(&mut call, mgc::CallEvent::Answered).await;
    assert_eq!((value("mgc_group_calls{@,#}"), value("mgc_gateway_contexts{@}")), (1.0, 1.0));
    sleep(secs(7)).await;
    drop(call);
    sleep(secs(5)).await;

    for (series, expected, tolerance) in [
        (r#"mgc_group_calls_started_total{@,#,direction="outgoing"}"#, 2.0, 0.0),
        (r#"mgc_group_calls_started_total{@,#,direction="incoming"}"#, 0.0, 0.0),
        (r#"mgc_group_calls_answered_total{@,#,direction="outgoing"}"#, 1.0, 0.0),
        (r#"mgc_group_calls_ended_total{@,#,direction="outgoing",cause="16"}"#, 1.0, 0.0),
        (r#"mgc_group_calls_ended_total{@,#,direction="outgoing",cause="34"}"#, 1.0, 0.0),
        (r#"mgc_group_answer_seconds_sum{@,#,direction="outgoing"}"#, 5.0, 0.1),
        (r#"mgc_group_call_duration_seconds_sum{@,#,direction="outgoing"}"#, 7.0, 0.01),
        // The exchange winks after 200 ms, and the seizure and the report each take 10.
        ("mgc_group_set_up_seconds_sum{@,#}", 0.22, 0.01),
        ("mgc_group_set_up_seconds_count{@,#}", 1.0, 0.0),
        ("mgc_group_terminations{@,#}", 1.0, 0.0),
        ("mgc_group_calls{@,#}", 0.0, 0.0),
        ("mgc_gateway_calls{@}", 0.0, 0.0),
        ("mgc_gateway_contexts{@}", 0.0, 0.0),
        ("mgc_gateway_in_service{@}", 1.0, 0.0),
        ("mgc_gateway_registrations_total{@}", 1.0, 0.0),
    ] {
        assert!((value(series) - expected).abs() <= tolerance, "{series} is {}", value(series));
    }
    let mean = (value("mgc_gateway_reply_seconds_sum{@}") - reply_time)
        / (value("mgc_gateway_reply_seconds_count{@}") - replies);
    assert!((0.020..=0.024).contains(&mean), "{mean}");

    site.link.cut();
    sleep(secs(90)).await;
    assert_eq!(value("mgc_gateway_in_service{@}"), 0.0);
    assert!(value("mgc_gateway_timeouts_total{@}") >= 1.0);
}
