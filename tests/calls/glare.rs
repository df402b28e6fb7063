//! Both ends seize at once (H.248.25 6.5.1).

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use mgc::{Call, CallEvent, CallState, Cause, CircuitState, Digits, Party, Profile, Signalling, TrunkGroup};
use mgc_sim::{Behaviour, Exchange, Faults, Tones, TrunkKind};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::rig::*;

/// The far end seizes a little later each time, from before our command is sent until after it has run.
#[tokio::test(start_paused = true)]
async fn whenever_the_seizures_cross_both_calls_get_through() {
    for (ignores, controls) in [(false, false), (true, false), (false, true)] {
        for lead in (0..150).step_by(10) {
            let mut rig = Rig::seeded(lead);
            let kind = TrunkKind::wink(Tones::Mf).controls_glare(controls);
            let (trunks, site) = rig
                .trunks_with(2, Signalling::wink(Digits::Mf), kind, |it| it.ignores_command_on_glare(ignores))
                .await;
            site.link.set_faults(Faults::new(1).delay(ms(50)..ms(51)));
            site.far(1).set_behaviour(Behaviour::default().winks(false).yields(false));
            let far = site.far(1);
            tokio::spawn(async move {
                sleep(ms(lead)).await;
                far.call("A5550001E");
            });
            sleep(ms(45)).await;
            let mut outgoing = trunks.dial(address("5551234"));
            let id = outgoing.id();
            assert_eq!(next(&mut outgoing).await, CallEvent::Rerouted(site.far(2).id().clone()));
            let incoming = soon(trunks.incoming()).await.unwrap();
            assert_eq!(incoming.address().called(), &"5550001");
            incoming.answer();
            site.far(1).until(Exchange::is_answered).await.unwrap();
            site.far(2).until(|it| it.received() == "A5551234E").await.unwrap();
            assert_eq!((site.far(1).received(), outgoing.record().id), (String::new(), id));
            drop((incoming, outgoing));
            rig.assert_clean().await;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn glare_loses_no_digit_whether_or_not_the_far_end_waits_for_our_command() {
    let starts: [(Start, bool); 3] = [
        ((Signalling::delay_dial, TrunkKind::delay_dial), false),
        ((Signalling::immediate, TrunkKind::immediate), false),
        ((Signalling::wink, TrunkKind::wink), true),
    ];
    for ((signalling, kind), by_itself) in starts {
        let (mut rig, mut profile) = (Rig::new(), Profile::default());
        profile.winks_by_itself = by_itself;
        let site = rig.site(profile, |it| {
            if by_itself { it.winks_by_itself() } else { it }.trunks("ds/{1..2}", kind(Tones::Mf))
        });
        let trunks = TrunkGroup::attach(&site.gateway, "ds/{1..2}", signalling(Digits::Mf)).unwrap();
        soon(trunks.ready()).await.unwrap();
        site.far(1).set_behaviour(Behaviour::default().winks(false).yields(false));
        // Reports are slow, so that the digits have started before the controller can act.
        site.link.set_faults(Faults::new(1).delay(ms(300)..ms(301)));
        let outgoing = trunks.dial(address("5551234"));
        sleep(ms(290)).await;
        site.far(1).call("A5550001E");
        assert_eq!(soon(trunks.incoming()).await.unwrap().address().called(), &"5550001");
        site.far(2).until(|it| it.received() == "A5551234E").await.unwrap();
        site.far(1).hang_up();
        drop(outgoing);
        rig.assert_clean().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_controls_keeps_the_circuit_if_the_far_end_yields() {
    let mut rig = Rig::new();
    let kind = TrunkKind::wink(Tones::Mf).controls_glare(true);
    let (trunks, site) = rig.trunks_with(1, Signalling::wink(Digits::Mf), kind, |it| it).await;
    site.far(1).set_behaviour(Behaviour::default().winks(false));
    let mut call = trunks.dial(address("5551234"));
    site.far(1).until(Exchange::is_seized).await.unwrap();
    site.far(1).call("A5550001E");
    assert_eq!(next(&mut call).await, CallEvent::Progress);
    site.far(1).until(|it| it.received() == "A5551234E").await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn glare_on_the_last_circuit_gives_cause_34_and_the_incoming_call_is_offered() {
    let mut rig = Rig::new();
    let (trunks, site) = rig.trunks(1).await;
    let mut outgoing = trunks.dial(address("5551234"));
    site.far(1).call("A5550001E");
    assert_eq!(end_of(&mut outgoing).await, (Cause::NO_CIRCUIT_AVAILABLE, Party::Controller));
    assert_eq!(soon(trunks.incoming()).await.unwrap().address().called(), &"5550001");
}

/// What the two ends have seen. Every attempt dials a number of its own.
#[derive(Default)]
struct Books {
    causes: HashMap<Cause, u32>,
    rerouted: u32,
    answered: u32,
    /// Attempts that were neither answered nor released while their callers waited.
    lost: u32,
    offered: HashSet<String>,
    /// The calls that were last known to be on each circuit of each end.
    on_circuit: HashMap<(usize, String), Arc<Call>>,
}

impl Books {
    fn occupy(&mut self, end: usize, call: &Arc<Call>) {
        let circuit = call.termination().unwrap().to_string();
        if let Some(before) = self.on_circuit.insert((end, circuit.clone()), call.clone()) {
            assert_eq!(before.state(), CallState::Released, "two calls on {circuit}");
        }
    }
}

async fn attempt(end: usize, trunks: &TrunkGroup, number: &str, books: &Mutex<Books>, rng: &mut Rng) {
    let mut call = trunks.dial(address(number));
    let patience = if rng.u8(..10) == 0 { ms(rng.u64(..1500)) } else { secs(30) };
    let set_up = async {
        loop {
            match call.next_event().await.unwrap() {
                CallEvent::Rerouted(_) => books.lock().unwrap().rerouted += 1,
                CallEvent::Answered => return true,
                CallEvent::Released(_) => return false,
                _ => {}
            }
        }
    };
    let outcome = timeout(patience, set_up).await;
    books.lock().unwrap().lost += u32::from(outcome.is_err() && patience == secs(30));
    let answered = outcome == Ok(true);
    let call = Arc::new(call);
    if answered && call.state() == CallState::Answered {
        let mut books = books.lock().unwrap();
        assert!(books.offered.contains(number), "{number} was answered by nobody");
        books.answered += 1;
        books.occupy(end, &call);
    }
    timeout(ms(rng.u64(..1000) * u64::from(answered)), call.released()).await.ok();
    call.release(Cause::NORMAL_CLEARING);
    let cause = soon(call.released()).await.unwrap().cause;
    *books.lock().unwrap().causes.entry(cause).or_default() += 1;
}

#[tokio::test(start_paused = true)]
async fn a_hundred_thousand_attempts_from_both_ends_of_a_small_group_are_all_accounted_for() {
    seize_from_both_ends(100_000, Signalling::wink(Digits::Mf), true, 4).await;
}

#[tokio::test(start_paused = true)]
async fn so_are_attempts_whose_reports_overtake_each_other() {
    seize_from_both_ends(4000, Signalling::wink(Digits::Mf), false, 0).await;
    seize_from_both_ends(4000, Signalling::fgd(), false, 3).await;
}

/// A call that is abandoned while the reports of its circuit are seconds late can leave a wink too many there.
/// The next caller then hears a tone and is never answered. `may_lose` bounds how often.
async fn seize_from_both_ends(attempts: u32, signalling: Signalling, ordered: bool, may_lose: u32) {
    const CALLERS: u32 = 2;
    for seed in seeds(1) {
        let (mut rig, mut ends) = (Rig::seeded(seed), Vec::new());
        // Both ends hunt from the same side, which is the worst for glare.
        for controls in [true, false] {
            let kind = TrunkKind::wink(Tones::Mf).controls_glare(controls);
            ends.push(rig.trunks_with(4, signalling.clone(), kind, |it| it.orders_notifies(ordered)).await);
        }
        ends[0].1.sim.wire("ds/{1..4}", &ends[1].1.sim, "ds/{1..4}", ms(40)).unwrap();
        let (books, mut callers) = (Arc::<Mutex<Books>>::default(), JoinSet::new());
        for (end, (trunks, site)) in ends.iter().enumerate() {
            site.link.set_faults(
                Faults::new(seed * 2 + end as u64).loss(0.1).duplication(0.05).delay(ms(1)..ms(60)),
            );
            for caller in 0..CALLERS {
                let (trunks, books) = (trunks.clone(), books.clone());
                let mut rng = Rng::with_seed(seed * 100 + u64::from(caller) * 2 + end as u64);
                callers.spawn(async move {
                    for round in 0..attempts / CALLERS / 2 {
                        sleep(ms(rng.u64(..3000))).await;
                        attempt(end, &trunks, &format!("{end}{caller}{round}"), &books, &mut rng).await;
                    }
                });
            }
            let (trunks, books, mut rng) = (trunks.clone(), books.clone(), Rng::with_seed(!seed));
            tokio::spawn(async move {
                while let Some(call) = trunks.incoming().await.map(Arc::new) {
                    let mut books = books.lock().unwrap();
                    assert!(
                        books.offered.insert(call.address().called().to_string()),
                        "{} arrived twice",
                        call.address().called()
                    );
                    books.occupy(end, &call);
                    call.answer();
                    let holding = ms(rng.u64(2000..6000));
                    tokio::spawn(async move {
                        timeout(holding, call.released()).await.ok();
                        call.release(Cause::NORMAL_CLEARING);
                    });
                }
            });
        }
        callers.join_all().await;
        rig.assert_clean().await;

        for (trunks, site) in &ends {
            assert_eq!(states(trunks).await, [CircuitState::Idle; 4]);
            for (number, check) in (1..).zip(trunks.check("*").await.unwrap()) {
                assert!(check.tracked == check.gateway && check.gateway.near.is_some(), "{check:?}");
                assert!(site.far(number).is_idle());
            }
        }
        let books = books.lock().unwrap();
        let (causes, answered, rerouted) = (&books.causes, books.answered, books.rerouted);
        eprintln!("{answered} answered, {rerouted} moves, {} lost, causes {causes:?}", books.lost);
        assert_eq!(causes.values().sum::<u32>(), attempts);
        assert!(books.lost <= may_lose, "{} were lost", books.lost);
        assert!(causes.keys().all(|cause| [16, 34].contains(&cause.0)));
        assert!(answered > attempts / 2 && rerouted > attempts / 500);
    }
}
