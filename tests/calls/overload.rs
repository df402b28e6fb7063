//! Gateways that lack packages, that are overloaded, that come by the thousand, or that flood the controller.

use std::net::SocketAddr;

use mgc::message::{ErrorCode, Verb};
use mgc::transport::{Packet, Transport};
use mgc::{Cause, GatewayConfig, LineConfig, Lines, Signalling};
use mgc_sim::{Tone, Tones, TrunkKind};
use tokio::time::{Instant, sleep};

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn what_a_gateway_lacks_is_known_by_the_time_it_is_ready() {
    let mut rig = Rig::new();
    let without = |it: mgc_sim::SimGatewayBuilder| it.without_package("rbs");
    for (signalling, expected) in [
        (Signalling::fgd(), &["lacks rbs, which a flow with winks needs"][..]),
        (Signalling::wink(mgc::Digits::Mf), &[]),
    ] {
        let (_, site) = rig.trunks_with(2, signalling, TrunkKind::wink(Tones::Mf), without).await;
        let packages = site.gateway.packages().await.unwrap();
        let expected: Vec<_> =
            expected.iter().map(|text| format!("{} {text}", site.gateway.name())).collect();
        assert_eq!(packages.missing.iter().map(ToString::to_string).collect::<Vec<_>>(), expected);
        assert!(packages.present.iter().any(|it| it.name.as_str() == "mfd"));
    }
    let (_, site) =
        rig.lines_with(1, line_config().answer_supervision(true), |it| it.without_package("xal")).await;
    site.sim.reboot();
    sleep(secs(5)).await;
    assert_eq!(
        site.gateway.packages().await.unwrap().missing.iter().map(|it| it.package).collect::<Vec<_>>(),
        ["xal"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_busy_gateway_gets_fewer_new_calls_until_it_has_recovered_and_keeps_its_old_ones() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(3).await;
    converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    let mut thinned = Vec::new();
    for is_busy in [true, true, false, false, false, false] {
        let mut count = 0;
        for _ in 0..20 {
            if is_busy {
                site.sim.refuse_next(Verb::AuditCapability, ErrorCode(511));
                let audit =
                    mgc::message::Command::new(Verb::AuditCapability, mgc::message::TerminationId::ROOT);
                site.gateway
                    .command(mgc::message::ContextId::NULL, audit.with(mgc::message::Audit::default()))
                    .await
                    .unwrap_err();
            }
            let call = lines.dial(address("5550003"));
            sleep(ms(100)).await;
            count +=
                usize::from(call.record().release.is_some_and(|it| it.cause == Cause::SWITCH_CONGESTION));
            drop(call);
            sleep(ms(100)).await;
        }
        thinned.push(count);
    }
    assert!((15..20).contains(&thinned[1]) && thinned[5] == 0, "{thinned:?}");
    assert_eq!(site.gateway.counters().await.unwrap().calls_thinned, thinned.iter().sum::<usize>() as u64);
    assert!(site.phone(1).hears(&site.phone(2)));
}

#[tokio::test(start_paused = true)]
async fn ten_thousand_gateways_that_register_at_once_hold_up_no_call() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    let (mut sockets, to) = (Vec::new(), rig.controller.local_address());
    for number in 0..10_000_u16 {
        let at = SocketAddr::from(([127, 0, 0, 2], 10_000 + number));
        let gateway = rig
            .controller
            .add_gateway(GatewayConfig::new(&format!("[127.0.0.2]:{}", at.port())).unwrap().passive(true))
            .unwrap();
        Lines::attach(&gateway, "aln/{1..24}", LineConfig::new("xxxx").unwrap()).unwrap();
        sockets.push((rig.network.bind(at), gateway));
    }
    for (socket, gateway) in &sockets {
        let text = format!("!/1 {} T=1{{C=-{{SC=ROOT{{SV{{MT=RS,RE=901}}}}}}}}", gateway.mid());
        socket.send(&mut vec![Packet::new(to, text.into())]).await.unwrap();
    }
    let start = Instant::now();
    site.phone(1).on_hook();
    hears_tone(&site.phone(2), Tone::Busy).await;
    assert!(start.elapsed() < ms(50), "{:?}", start.elapsed());
    sleep(ms(1)).await;
    let mut sent = 0;
    for (_, gateway) in &sockets {
        let counters = gateway.counters().await.unwrap();
        assert_eq!(counters.registrations, 1);
        sent += counters.requests_sent;
    }
    assert!((10_000..12_000).contains(&sent), "{sent} of 240,000 terminations are being set up at once");
}

#[tokio::test(start_paused = true)]
async fn a_flood_from_one_source_is_shed_and_holds_up_no_call() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    let flooder = rig.controller.add_gateway(GatewayConfig::new("[127.0.0.2]:2944").unwrap()).unwrap();
    let (socket, to) = (rig.network.bind("127.0.0.2:2944".parse().unwrap()), rig.controller.local_address());
    for round in 0..40 {
        let notify =
            |id| format!("!/1 [127.0.0.2]:2944 T={}{{C=-{{N=a/1{{OE=1{{al/of}}}}}}}}", round * 4096 + id);
        socket.send(&mut (1..=4096).map(|id| Packet::new(to, notify(id).into())).collect()).await.unwrap();
        if round == 20 {
            site.phone(1).on_hook();
        }
        tokio::task::yield_now().await;
    }
    let start = Instant::now();
    hears_tone(&site.phone(2), Tone::Busy).await;
    assert!(start.elapsed() < secs(1), "{:?}", start.elapsed());
    let (shed, read) =
        (rig.controller.counters().await.unwrap().shed, flooder.counters().await.unwrap().messages_received);
    assert!(shed > read, "{shed} shed and {read} read");
}
