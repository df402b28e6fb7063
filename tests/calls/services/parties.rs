//! Who hears whom when the application connects, parts and mixes calls.

use mgc::services::{Bridge, three_way};
use mgc::{CallEvent, CallState, Cause, Direction, Error, connect};

use super::*;

async fn three_calls(rig: &mut Rig, layout: [usize; 3], size: u16) -> ([Phone; 3], [Call; 3]) {
    let (phones, lines) =
        three_phones(rig, layout, line_config(), |it| it.max_terminations_per_context(size)).await;
    let call = |at: usize| answered_by(&lines[at], &phones[at]);
    let calls = [call(0).await, call(1).await, call(2).await];
    (phones, calls)
}

async fn clear(rig: &Rig, phones: [Phone; 3], calls: [Call; 3]) {
    drop(calls);
    phones.iter().for_each(Phone::on_hook);
    rig.assert_nothing_left().await;
}

#[tokio::test(start_paused = true)]
async fn a_second_connection_is_a_transfer_whatever_the_order_and_the_gateways() {
    for (layout, order) in LAYOUTS.into_iter().flat_map(|layout| (0..4).map(move |order| (layout, order))) {
        let mut rig = Rig::new();
        let (phones, calls) = three_calls(&mut rig, layout, 3).await;
        let join = async |a: usize, b: usize, is_swapped: bool| {
            let (a, b) = if is_swapped { (b, a) } else { (a, b) };
            soon(connect(&calls[a - 1], &calls[b - 1])).await.unwrap();
        };
        for (a, b, bit) in [(1, 2, 1), (1, 3, 2), (2, 3, 1), (1, 2, 2), (1, 2, 1)] {
            join(a, b, order & bit != 0).await;
            assert_eq!(talking(&phones).await, [(a, b)], "{layout:?} {order}");
        }
        soon(calls[order % 2].disconnect()).await.unwrap();
        assert_eq!(talking(&phones).await, [], "{layout:?} {order}");
        assert_eq!(rig.controller.counters().await.unwrap().rtp_terminations, 0);
        assert!(calls.iter().all(|call| call.state() == CallState::Answered));
        assert!(matches!(connect(&calls[0], &calls[0]).await, Err(Error::NotPossible { .. })));
        clear(&rig, phones, calls).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_party_on_hold_hears_only_what_is_played() {
    for layout in [[0, 0, 0], [0, 1, 2]] {
        let mut rig = Rig::new();
        let (phones, calls) = three_calls(&mut rig, layout, 2).await;
        connect(&calls[0], &calls[1]).await.unwrap();
        calls[1].hold(true).await.unwrap();
        drop(calls[1].play(mgc::services::Tone::OnHold));
        assert_eq!(talking(&phones).await, []);
        assert_eq!((phones[0].tone(), phones[1].tone()), (None, Some(Tone::Held)));
        calls[1].hold(false).await.unwrap();
        assert_eq!(talking(&phones).await, [(1, 2)]);
    }
}

#[tokio::test(start_paused = true)]
async fn three_talk_on_any_gateways_and_any_of_them_can_leave() {
    for layout in LAYOUTS {
        for (first, leaver, left) in
            [(0, 0, vec![]), (1, 1, vec![(1, 3)]), (1, 2, vec![(1, 2)]), (2, 1, vec![(1, 3)]), (2, 0, vec![])]
        {
            let mut rig = Rig::new();
            let (phones, calls) = three_calls(&mut rig, layout, 3).await;
            if first > 0 {
                connect(&calls[0], &calls[first]).await.unwrap();
            }
            for _ in 0..2 {
                soon(three_way(&calls[0], &calls[1], &calls[2])).await.unwrap();
                assert_eq!(talking(&phones).await, [(1, 2), (1, 3), (2, 3)], "{layout:?} {first}");
            }
            calls[leaver].release(Cause::NORMAL_CLEARING);
            assert_eq!(talking(&phones).await, left, "{layout:?} {first} {leaver}");
            if leaver == 0 {
                connect(&calls[1], &calls[2]).await.unwrap();
                assert_eq!(talking(&phones).await, [(2, 3)], "{layout:?} {first}");
            }
            clear(&rig, phones, calls).await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn connecting_the_host_to_one_guest_drops_the_other() {
    for (layout, kept) in LAYOUTS.into_iter().flat_map(|layout| [(layout, 1), (layout, 2)]) {
        let mut rig = Rig::new();
        let (phones, calls) = three_calls(&mut rig, layout, 3).await;
        three_way(&calls[0], &calls[1], &calls[2]).await.unwrap();
        soon(connect(&calls[0], &calls[kept])).await.unwrap();
        assert_eq!(talking(&phones).await, [(1, kept + 1)], "{layout:?}");
        clear(&rig, phones, calls).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_cannot_mix_leaves_the_first_two_talking() {
    for layout in LAYOUTS {
        let mut rig = Rig::new();
        let (phones, calls) = three_calls(&mut rig, layout, 2).await;
        connect(&calls[0], &calls[1]).await.unwrap();
        assert!(soon(three_way(&calls[0], &calls[1], &calls[2])).await.is_err(), "{layout:?}");
        assert_eq!(talking(&phones).await, [(1, 2)], "{layout:?}");
        assert!(calls.iter().all(|call| call.state() == CallState::Answered));
        clear(&rig, phones, calls).await;
    }
}

#[tokio::test(start_paused = true)]
async fn calls_of_two_controllers_are_connected_over_rtp_and_no_stranger_is_touched() {
    let mut rigs = [Rig::new(), Rig::seeded(2)];
    let (near, calls) = three_calls(&mut rigs[0], [0; 3], 2).await;
    // Another port, so that its RTP has another address.
    let (far, others) = three_calls(&mut rigs[1], [1; 3], 2).await;
    let phones = [&near[..], &far[..]].concat();
    soon(connect(&calls[0], &others[1])).await.unwrap();
    assert_eq!(talking(&phones).await, [(1, 5)]);
    assert!(calls.iter().chain(&others).all(|call| call.record().peer.is_none()));
    soon(connect(&others[1], &others[2])).await.unwrap();
    assert_eq!(talking(&phones).await, [(5, 6)]);
    assert_eq!(rigs[0].controller.counters().await.unwrap().rtp_terminations, 0);
}

#[tokio::test(start_paused = true)]
async fn a_bridge_overflows_before_the_answer_and_transfers_after_it() {
    for layout in LAYOUTS {
        let mut rig = Rig::new();
        let (phones, lines) = three_phones(&mut rig, layout, line_config(), |it| it).await;
        let ring = |at: usize| lines[at].ring(phones[at].id(), Default::default());
        let incoming = place(&lines[0], &phones[0], "5550002").await;
        let mut bridge = Bridge::new(incoming, lines[1].dial(address("5559999")));
        let Some((Direction::Outgoing, CallEvent::Released(release))) = bridge.next_event().await else {
            panic!()
        };
        assert_eq!(release.cause, Cause::UNALLOCATED_NUMBER);

        for at in [1, 2] {
            drop(bridge.replace_outgoing(ring(at)));
            let listen = async {
                phones[at].until(Phone::is_ringing).await.unwrap();
                hears_tone(&phones[0], Tone::Ringback).await;
                phones[at].off_hook();
                assert_eq!(
                    (talking(&phones).await, phones[0].tone()),
                    (vec![(1, at + 1)], None),
                    "{layout:?}"
                );
            };
            tokio::select! {
                () = listen => {}
                () = async { while bridge.next_event().await.is_some() {} } => panic!("the call has ended"),
            }
        }
        phones.iter().for_each(Phone::on_hook);
        assert!(soon(bridge.finished()).await.incoming.duration >= secs(4));
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_call_that_has_ended_parts_nobody() {
    let mut rig = Rig::new();
    let (phones, calls) = three_calls(&mut rig, [0; 3], 3).await;
    connect(&calls[0], &calls[1]).await.unwrap();
    calls[2].release(Cause::NORMAL_CLEARING);
    assert!(three_way(&calls[0], &calls[1], &calls[2]).await.is_err());
    assert!(calls[0].join(&calls[2]).await.is_err() && connect(&calls[0], &calls[2]).await.is_err());
    assert_eq!(talking(&phones).await, [(1, 2)]);
}

#[tokio::test(start_paused = true)]
async fn a_change_of_media_does_not_undo_a_transfer_that_crosses_it() {
    for steps in 0..12 {
        let mut rig = Rig::new();
        let (phones, calls) = three_calls(&mut rig, [0, 1, 2], 2).await;
        connect(&calls[0], &calls[1]).await.unwrap();
        let transfer = async {
            for _ in 0..steps {
                tokio::task::yield_now().await;
            }
            connect(&calls[0], &calls[2]).await.unwrap();
        };
        let change = mgc::services::set_media(&calls[0], &calls[1], mgc::services::Media::VoiceBandData);
        _ = soon(async { tokio::join!(change, transfer) }).await;
        assert_eq!(talking(&phones).await, [(1, 3)], "{steps}");
    }
}
