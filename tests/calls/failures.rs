//! Calls on gateways that refuse, vanish, reboot or were left dirty.

use mgc::message::{ErrorCode, Method, Verb, Version};
use mgc::text::decode_actions;
use mgc::{Cause, GatewayStatus, Lines, Party, Profile, Shutdown, bridge};
use mgc_sim::{Phone, Tone};
use tokio::time::sleep;

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_reboot_ends_the_call_on_both_gateways_and_the_lines_work_again() {
    let mut rig = Rig::new();
    let ((near, a), (far, b)) = (rig.lines(1).await, rig.lines(1).await);
    for _ in 0..3 {
        let call = converse([&near, &far], &a.phone(1), &b.phone(1), "5550001").await;
        a.sim.reboot();
        let record = soon(call).await.unwrap();
        assert_eq!(ending(&record.incoming).1, Party::Controller);
        b.phone(1).until(|it| it.tone().is_some()).await.unwrap();
        hears_tone(&a.phone(1), Tone::Dial).await;
        [&a, &b].into_iter().for_each(|site| site.phone(1).on_hook());
        sleep(secs(1)).await;
    }
    rig.assert_nothing_left().await;
}

#[tokio::test(start_paused = true)]
async fn an_answered_call_outlives_a_partition_and_a_hang_up_during_it_is_found() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(4).await;
    let stays = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    let leaves = converse([&lines; 2], &site.phone(3), &site.phone(4), "5550004").await;
    site.link.cut();
    site.phone(3).on_hook();
    sleep(secs(120)).await;
    assert_eq!(site.gateway.status(), GatewayStatus::Lost);
    assert_eq!(end_of(&mut lines.dial(address("5550003"))).await.0, Cause::NETWORK_OUT_OF_ORDER);
    site.link.restore();
    assert_eq!(ending(&soon(leaves).await.unwrap().incoming), (Cause::NORMAL_CLEARING, Party::FarEnd));
    sleep(secs(60)).await;
    assert!(!stays.is_finished() && site.phone(1).hears(&site.phone(2)));
    assert_eq!(site.sim.contexts(), 1);
    site.phone(1).on_hook();
    rig.assert_nothing_left().await;
}

/// The Add runs, and every reply to it is lost.
#[tokio::test(start_paused = true)]
async fn a_context_whose_reply_was_never_seen_is_found_and_cleared() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    site.link.set_faults(mgc_sim::Faults::new(1).delay(ms(10)..ms(11)));
    site.sim.set_execution_time(secs(1));
    let mut call = lines.dial(address("5550001"));
    let sdp = call.local_sdp();
    sleep(ms(500)).await;
    site.link.cut();
    assert!(sdp.await.is_err());
    end_of(&mut call).await;
    assert_eq!(site.sim.contexts(), 1);
    site.sim.set_execution_time(secs(0));
    site.link.restore();
    rig.assert_nothing_left().await;
    assert!(!site.phone(1).is_ringing());
}

#[tokio::test(start_paused = true)]
async fn a_line_that_was_left_in_a_context_is_taken_out_with_its_rtp_termination() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(1).await;
    let stale = decode_actions("Context = $ { Add = aln/1, Add = $ }").unwrap();
    assert_eq!(site.gateway.transact(stale).await.unwrap().first_error(), None);
    let call = lines.dial(address("5550001"));
    site.phone(1).until(Phone::is_ringing).await.unwrap();
    assert_eq!((site.sim.contexts(), site.sim.ephemerals()), (1, 0));
    drop(call);
    rig.assert_nothing_left().await;
}

#[tokio::test(start_paused = true)]
async fn a_refusal_of_any_command_of_a_call_leaks_nothing_and_the_next_call_works() {
    for verb in [Verb::Add, Verb::Modify, Verb::Subtract] {
        for code in [411, 430, 435, 500, 510] {
            for (side, after) in (0..2).flat_map(|side| (0..12).map(move |step| (side, ms(100 * step)))) {
                let mut rig = Rig::seeded(after.as_millis() as u64 * 1000 + u64::from(code));
                let ((near, a), (far, b)) = (rig.lines(1).await, rig.lines(1).await);
                let sim = [&a, &b][side].sim.clone();
                tokio::spawn(async move {
                    sleep(after).await;
                    sim.refuse_next(verb, ErrorCode(code));
                });
                let routing = tokio::spawn(async move {
                    while let Some(incoming) = near.incoming().await {
                        let outgoing = far.dial(incoming.address().clone());
                        tokio::spawn(bridge(incoming, outgoing));
                    }
                });
                let (caller, called, mut talked) = (a.phone(1), b.phone(1), false);
                for _ in 0..3 {
                    caller.off_hook();
                    sleep(ms(100)).await;
                    caller.dial("5550001");
                    sleep(ms(900)).await;
                    if called.is_ringing() {
                        called.off_hook();
                    }
                    sleep(secs(1)).await;
                    talked = caller.hears(&called) && called.hears(&caller);
                    [&caller, &called].into_iter().for_each(Phone::on_hook);
                    rig.assert_nothing_left().await;
                }
                assert!(talked, "{verb} {code} on {side} after {after:?}");
                routing.abort();
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_taken_out_of_service_loses_its_call_and_returns() {
    let mut rig = Rig::new();
    let (lines, site) = rig.lines(2).await;
    let call = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
    site.sim.service_change("aln/2", Method::Forced, 904, None).unwrap();
    assert_eq!(ending(&soon(call).await.unwrap().incoming).0, Cause::DESTINATION_OUT_OF_ORDER);
    [1, 2].into_iter().for_each(|line| site.phone(line).on_hook());
    rig.assert_clean().await;
    assert_eq!(end_of(&mut lines.dial(address("5550002"))).await.0, Cause::DESTINATION_OUT_OF_ORDER);
    site.sim.service_change("aln/*", Method::Restart, 900, None).unwrap();
    sleep(secs(1)).await;
    converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
}

#[tokio::test(start_paused = true)]
async fn calls_work_on_every_version_whether_or_not_the_gateway_registers() {
    for (version, registers) in
        (1..=3).flat_map(|version| [(Version(version), true), (Version(version), false)])
    {
        let mut rig = Rig::new();
        let site = rig.site(Profile::default(), |it| {
            it.lines("aln/{1..2}").version(version).exact_version(true).registers(registers)
        });
        let lines = Lines::attach(&site.gateway, "aln/{1..2}", line_config()).unwrap();
        let call = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
        assert_eq!(site.gateway.version(), version);
        site.phone(2).on_hook();
        soon(call).await.unwrap();
        rig.assert_nothing_left().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_clears_calls_or_leaves_them_up_as_asked() {
    for (how, contexts) in [(Shutdown::ClearCalls, 0), (Shutdown::LeaveCalls, 1)] {
        let mut rig = Rig::new();
        let (lines, site) = rig.lines(2).await;
        let call = converse([&lines; 2], &site.phone(1), &site.phone(2), "5550002").await;
        rig.controller.shutdown(how).await;
        assert_eq!(soon(call).await.unwrap().incoming.release.is_some(), contexts == 0);
        sleep(secs(1)).await;
        assert_eq!(site.sim.contexts(), contexts);
        assert_eq!(site.phone(1).hears(&site.phone(2)), contexts == 1);
    }
}
