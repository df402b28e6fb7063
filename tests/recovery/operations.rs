//! Recovery on demand, by an operator, across controllers, and when gateways misbehave.

use mgc::message::{
    Command, ContextId, ErrorCode, LocalControl, Media, Method, ServiceChange, Stream, TerminationId, Verb,
};
use mgc::metering::{Meter, Tariff};
use mgc::package::{Octets, mgcinfo};
use mgc::recovery::{
    Block, BlockFormat, Policy, Reason, Recovery, RecoveryConfig, Unreadable, Verdict, plan,
};
use mgc::{Address, CallEvent, Cause, Error, Gateway};
use mgc_sim::{Behaviour, Exchange, Faults, Phone, Tone};
use tokio::time::sleep;

use crate::world::*;

/// Line 1 is talking over a circuit, and the controller has just died.
async fn crashed(equip: Equip) -> (World, Phone, Exchange, Books) {
    let mut world = World::new(equip);
    let first = world.ready_switch().await;
    let far = call_out(&world, 1).await;
    sleep(secs(5)).await;
    let (books, phone) = (first.kill().await, world.phone(1));
    world.take_log();
    (world, phone, far, books)
}

fn verdicts(switch: &Switch) -> Vec<(Verdict, Reason)> {
    switch.books().decisions.iter().map(|it| (it.verdict, it.reason)).collect()
}

async fn plant(gateway: &Gateway, id: &str, block: &[u8]) {
    let (mut stream, mut control) = (Stream::new(1), LocalControl::default());
    control.properties.push(mgcinfo::property::DataBlock::set(Octets(block.into())));
    stream.control = Some(control);
    gateway
        .command(ContextId::CHOOSE, Command::add(id.parse().unwrap()).with(Media::from(stream)))
        .await
        .unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_adopted_call_has_its_answer_time_and_its_whole_duration() {
    let (mut world, phone, _, _) = crashed(|it| it).await;
    let answered = world.now() - phone.pulse_times()[0].elapsed();
    sleep(secs(100)).await;
    let switch = world.ready_switch().await;
    phone.on_hook();
    let lasted = world.now().duration_since(answered).unwrap();
    sleep(secs(1)).await;
    let record = switch.books().finished[0].incoming.clone();
    assert_eq!((record.answered_at, record.duration), (Some(answered), lasted));
    assert_eq!(phone.pulses(), 2 + 11);
}

#[tokio::test(start_paused = true)]
async fn a_release_for_a_circuit_that_is_not_audited_yet_clears_both_gateways() {
    let (mut world, phone, far, _) = crashed(|it| it).await;
    world.config = RecoveryConfig::default().manual(true);
    let switch = world.switch(2944, false);
    sleep(secs(1)).await;
    let decisions = switch.recovery.release(&switch.gateways[1], far.id()).await.unwrap();
    assert_eq!(
        (decisions.len(), decisions[0].reason, decisions[0].terminations.len()),
        (1, Reason::Requested, 4)
    );
    sleep(secs(5)).await;
    assert_eq!((world.contexts(), far.is_idle(), phone.is_reversed()), ([0, 0], true, false));
}

#[tokio::test(start_paused = true)]
async fn a_hang_up_is_dealt_with_ahead_of_the_sweep() {
    let mut world = World::new(|it| it);
    let first = world.ready_switch().await;
    converse(&world, 1, 2).await;
    converse(&world, 3, 4).await;
    sleep(secs(5)).await;
    first.kill().await;
    world.sims[0].set_execution_time(secs(1));
    world.config = RecoveryConfig::default().pace(1);
    let switch = world.switch(2944, false);
    world.phone(4).on_hook();
    while verdicts(&switch).is_empty() {
        sleep(secs(1) / 10).await;
    }
    // In its turn, it would come three transactions of a second each after the first call.
    sleep(secs(1)).await;
    assert!(verdicts(&switch).contains(&(Verdict::Release, Reason::HungUp)));
}

#[tokio::test(start_paused = true)]
async fn a_hang_up_at_any_point_of_the_recovery_is_not_missed() {
    for (count, is_far) in (1..45).flat_map(|count| [(count, false), (count, true)]) {
        let (mut world, phone, far, _) = crashed(|it| it).await;
        world.title = format!("after {count}");
        world
            .links
            .iter()
            .for_each(|link| link.set_faults(Faults::new(1).delay(secs(1) / 100..secs(1) / 99)));
        let _switch = world.switch(2944, false);
        sleep(secs(count) / 200).await;
        if is_far {
            far.hang_up()
        } else {
            phone.on_hook()
        }
        sleep(secs(5)).await;
        assert_eq!(world.contexts(), [0, 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn half_a_call_waits_for_the_other_gateway_until_the_grace_time_is_over() {
    for (silence, last) in
        [(590, (Verdict::Adopt, Reason::InProgress)), (620, (Verdict::Release, Reason::PeerGone))]
    {
        let (mut world, phone, far, _) = crashed(|it| it).await;
        world.links[1].cut();
        let switch = world.switch(2944, false);
        sleep(secs(10)).await;
        converse(&world, 2, 3).await;
        sleep(secs(silence - 10)).await;
        assert_eq!(
            (verdicts(&switch)[0], phone.is_reversed()),
            ((Verdict::Wait, Reason::PeerUnknown), silence < 600)
        );
        world.links[1].restore();
        sleep(secs(60)).await;
        assert_eq!((verdicts(&switch).pop(), phone.hears(&far)), (Some(last), silence < 600));
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn half_a_call_goes_as_soon_as_the_other_gateway_comes_back_empty() {
    let (mut world, _, _, _) = crashed(|it| it).await;
    world.links[1].cut();
    let switch = world.switch(2944, false);
    sleep(secs(10)).await;
    world.links[1].restore();
    world.sims[1].reboot();
    sleep(secs(10)).await;
    assert_eq!(
        (verdicts(&switch).pop(), world.contexts()),
        (Some((Verdict::Release, Reason::PeerGone)), [0, 0])
    );
}

#[tokio::test(start_paused = true)]
async fn recovery_completes_over_a_lossy_network_and_past_refusals() {
    for seed in 0..200 {
        let (mut world, phone, far, before) = crashed([|it| it, OLD][seed as usize % 2]).await;
        world.title = format!("seed {seed}");
        let faults = Faults::new(seed).loss(0.2).duplication(0.1).delay(secs(0)..secs(1) / 5);
        world.links.iter().for_each(|link| link.set_faults(faults.clone()));
        for count in 0..seed % 7 {
            world.sims[count as usize % 2]
                .refuse_next(Verb::AuditValue, ErrorCode([510, 533, 532, 501][seed as usize / 7 % 4]));
        }
        let switch = world.ready_switch().await;
        sleep(secs(30)).await;
        assert!(phone.hears(&far) && phone.is_reversed());
        assert_eq!(switch.books().adopted.first().map(|it| it.id), Some(before.placed[0].id));
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_audit_changes_nothing_and_a_plan_can_be_applied_twice() {
    let (mut world, phone, far, _) = crashed(|it| it).await;
    phone.on_hook();
    world.config = RecoveryConfig::default().manual(true);
    let switch = world.switch(2944, false);
    let audit = switch.recovery.audit(secs(5)).await.unwrap();
    let line = audit.gateways[0].terminations.iter().find(|it| it.id == *phone.id()).unwrap();
    assert_eq!((line.is_on_hook, line.pulses), (Some(true), Some(phone.pulses())));
    assert_eq!(Some(&line.block), world.sims[0].data_block("aln/1").as_ref());
    sleep(secs(5)).await;
    let mut again = switch.recovery.audit(secs(5)).await.unwrap();
    let times =
        again.gateways.iter_mut().flat_map(|it| &mut it.terminations).flat_map(|it| &mut it.in_context_ms);
    times.for_each(|time| *time -= 5000);
    assert_eq!(again, audit);
    assert!(world.contexts() == [1, 1] && far.is_seized());

    let plan = plan(&audit, &Policy::default());
    assert_eq!(switch.recovery.apply(&plan).await.unwrap(), plan.decisions);
    assert_eq!((world.contexts(), far.is_seized()), ([0, 0], false));
    assert_eq!(switch.recovery.apply(&plan).await.unwrap(), []);
}

#[tokio::test(start_paused = true)]
async fn a_foreign_call_is_left_alone_until_it_is_released_by_name() {
    let mut world = World::new(|it| it);
    let first = world.ready_switch().await;
    plant(&first.gateways[0], "aln/1", b"theirs").await;
    first.kill().await;
    let switch = world.ready_switch().await;
    sleep(secs(3000)).await;
    assert_eq!(
        (verdicts(&switch), world.contexts()),
        (vec![(Verdict::LeaveAlone, Reason::ForeignBlock)], [1, 0])
    );
    let mut call = switch.lines.dial("5550001".parse().unwrap());
    assert_eq!(call.finished().await.release.unwrap().cause, Cause::DESTINATION_OUT_OF_ORDER);
    switch.recovery.release(&switch.gateways[0], world.phone(1).id()).await.unwrap();
    converse(&world, 1, 2).await;
    world.assert_nothing_left(&switch).await;
}

#[tokio::test(start_paused = true)]
async fn the_background_sweep_finds_a_leak_and_spares_calls() {
    let mut world = World::new(|it| it);
    let switch = world.ready_switch().await;
    let far = call_out(&world, 1).await;
    plant(&switch.gateways[0], "aln/3", b"").await;
    plant(&switch.gateways[0], "$", &world.sims[0].data_block("rtp/1").unwrap()).await;
    sleep(secs(1000)).await;
    assert_eq!((verdicts(&switch), world.contexts()), (vec![(Verdict::Release, Reason::Orphan); 2], [1, 1]));
    assert!(world.phone(1).hears(&far));
    converse(&world, 3, 4).await;
}

#[tokio::test(start_paused = true)]
async fn calls_on_a_gateway_without_the_package_work_and_last_until_a_party_hangs_up() {
    let mut world = World::new(|it| it.without_package("MGCInfo"));
    let first = world.ready_switch().await;
    converse(&world, 1, 2).await;
    first.kill().await;
    let switch = world.ready_switch().await;
    assert!(
        verdicts(&switch) == [(Verdict::LeaveAlone, Reason::NoBlock)]
            && world.phone(1).hears(&world.phone(2))
    );
    world.phone(1).on_hook();
    sleep(secs(2)).await;
    assert_eq!((world.contexts(), world.phone(2).tone()), ([0, 0], Some(Tone::Dial)));
}

#[tokio::test(start_paused = true)]
async fn a_standby_adopts_the_calls_of_gateways_that_fail_over() {
    let mut world = World::new(|it| it.standby(at(2950)));
    world.profile.inactivity_timeout = Some(secs(20));
    let (active, standby) = (world.ready_switch().await, world.switch(2950, true));
    let far = call_out(&world, 1).await;
    sleep(secs(100)).await;
    assert_eq!(verdicts(&standby), []);
    active.kill().await;
    standby.ready().await;
    assert!(standby.books().adopted.len() == 2 && world.phone(1).hears(&far));
    world.assert_nothing_left(&standby).await;
}

#[tokio::test(start_paused = true)]
async fn a_controller_that_gets_its_gateway_back_ends_its_old_call_and_adopts_the_new_one() {
    let mut world = World::new(|it| it);
    let (first, second) = (world.ready_switch().await, world.switch(2950, true));
    converse(&world, 1, 2).await;
    let mut change = ServiceChange::new(Method::HandOff, 903);
    change.mgc_id = Some(second.controller.mid().clone());
    let hand_off = Command::new(Verb::ServiceChange, TerminationId::ROOT).with(change);
    first.gateways[0].command(ContextId::NULL, hand_off).await.unwrap();
    sleep(secs(60)).await;
    [1, 2].into_iter().for_each(|number| world.phone(number).on_hook());
    sleep(secs(5)).await;
    converse(&world, 2, 1).await;
    second.recovery.hand_off(first.controller.mid(), secs(5)).await.unwrap();
    sleep(secs(10)).await;
    assert_eq!(first.books().finished.len(), 1);
    assert_eq!(verdicts(&first), [(Verdict::Adopt, Reason::InProgress)]);
    assert!(world.phone(1).hears(&world.phone(2)) && world.phone(2).is_reversed());
    world.assert_nothing_left(&first).await;
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_left_alone_is_not_probed_for_ever_after_a_hang_up() {
    let (mut world, phone, far, _) = crashed(OLD).await;
    world.config = RecoveryConfig::default().policy(Policy::default().format(Illiterate));
    phone.on_hook();
    far.hang_up();
    let switch = world.ready_switch().await;
    sleep(secs(10)).await;
    world.take_log();
    sleep(secs(20)).await;
    assert!(world.take_log().len() < 10 && switch.recovery.progress().left_alone == 2);
}

struct Illiterate;

impl BlockFormat for Illiterate {
    fn write(&self, _: &Block) -> Vec<u8> {
        vec![1]
    }

    fn read(&self, _: &[u8]) -> Result<Block, Unreadable> {
        Err(Unreadable::Foreign)
    }
}

#[tokio::test(start_paused = true)]
async fn a_hand_off_waits_for_a_ringing_call_and_loses_none() {
    let mut world = World::new(|it| it);
    let (active, standby) = (world.ready_switch().await, world.switch(2950, true));
    let far = call_out(&world, 1).await;
    dial(&world.phone(2), "5550003").await;
    world.phone(3).until(Phone::is_ringing).await.unwrap();
    let start = tokio::time::Instant::now();
    let answer = async {
        sleep(secs(8)).await;
        world.phone(3).off_hook();
    };
    tokio::join!(active.recovery.hand_off(standby.controller.mid(), secs(60)), answer).0.unwrap();
    assert!(start.elapsed() < secs(10), "it has waited for longer than the call took");
    standby.ready().await;
    assert_eq!(verdicts(&standby), [(Verdict::Adopt, Reason::InProgress); 2]);
    assert!(world.phone(1).hears(&far) && world.phone(2).hears(&world.phone(3)));
    assert!(matches!(active.controller.counters().await, Err(Error::Stopped)));
    world.assert_nothing_left(&standby).await;
}

#[tokio::test(start_paused = true)]
async fn a_three_way_call_comes_back_with_each_legs_data_and_without_one_that_has_left() {
    for leaves in [false, true] {
        let mut world = World::new(|it| it.max_terminations_per_context(3));
        let (first, mut calls) = (world.ready_switch().await, Vec::new());
        for number in 1..=3 {
            let (mut call, phone) =
                (first.lines.ring(world.phone(number).id(), Address::default()), world.phone(number));
            phone.until(Phone::is_ringing).await.unwrap();
            phone.off_hook();
            while call.next_event().await != Some(CallEvent::Answered) {}
            assert!(matches!(
                call.set_data(vec![0; 100]).await,
                Err(Error::BlockTooLarge { limit: 128, .. })
            ));
            call.set_data(vec![number as u8; 60]).await.unwrap();
            calls.push(call);
        }
        mgc::services::three_way(&calls[0], &calls[1], &calls[2]).await.unwrap();
        sleep(secs(1)).await;
        first.kill().await;
        leaves.then(|| world.phone(3).on_hook());
        let switch = world.ready_switch().await;
        let mut data: Vec<u8> = switch.books().others.iter().map(|call| call.record().data[59]).collect();
        data.sort();
        assert_eq!(
            (&data[..], world.phone(1).hears(&world.phone(2))),
            (&[1, 2, 3][..3 - usize::from(leaves)], true)
        );
        switch.books().others.clear();
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn it_cannot_start_once_lines_are_attached() {
    let switch = World::new(|it| it).ready_switch().await;
    assert!(Recovery::start(&switch.controller, RecoveryConfig::default()).is_err());
}

#[tokio::test(start_paused = true)]
async fn a_call_that_is_cut_through_before_the_far_end_answers_is_kept_and_gets_its_answer() {
    let mut world = World::new(|it| it);
    world.treatment = mgc::Call::cut_through;
    let (mut switch, phone, far) = (world.ready_switch().await, world.phone(1), world.far("ds/1"));
    ["ds/1", "ds/2"].into_iter().for_each(|id| world.far(id).set_behaviour(Behaviour::default()));
    dial(&phone, "9123").await;
    sleep(secs(10)).await;
    let far = if far.is_seized() { far } else { world.far("ds/2") };
    for _ in 0..2 {
        switch.kill().await;
        switch = world.ready_switch().await;
        sleep(secs(10)).await;
        assert!(far.is_seized() && phone.hears(&far));
    }
    far.answer();
    sleep(secs(10)).await;
    far.hang_up();
    sleep(secs(10)).await;
    assert_eq!(switch.books().finished[0].outgoing.duration, secs(10));
    world.assert_nothing_left(&switch).await;
}

#[tokio::test(start_paused = true)]
async fn a_call_that_ends_in_the_outage_is_billed_for_the_pulses_before_its_meter_restarted() {
    let mut world = World::new(|it| it);
    world.treatment = |call| {
        let every = |seconds| Tariff::every(secs(seconds)).unwrap();
        let tariff = every(10).then(secs(25), Tariff::free()).then(secs(1), every(5));
        call.send_special(Meter::Tariff(tariff)).unwrap();
    };
    let (first, phone) = (world.ready_switch().await, world.phone(1));
    call_out(&world, 1).await;
    sleep(secs(60)).await;
    first.kill().await;
    phone.on_hook();
    let second = world.ready_switch().await;
    let pulses = second.books().decisions[0].legs[0].pulses;
    assert!(world.take_log().concat().matches("amet/em{pri=5000}").count() == 1 && phone.pulses() == 3 + 7);
    assert_eq!(pulses, Some(phone.pulses()));
}
