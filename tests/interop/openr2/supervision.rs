//! Line signals other than those of a plain call.

use std::time::Duration;

use mgc::r2::{CollectCalls, MeteringPulses, Pace};
use mgc::{CallEvent, CircuitState, Supervision};
use tokio::time::sleep;

use super::countries::*;
use super::rig::{Rig, circuit_of, next};

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_short_clear_back_in_argentina_is_a_metering_pulse_at_both_ends() {
    // A double answer with a short pause is the only pulse that either end can send.
    let pause = Duration::from_millis(150);
    let pulse = CollectCalls::DoubleAnswer { answer: Duration::from_secs(1), pause };
    let ours = ARGENTINA.ours(Pace::Sequence).collect_calls(pulse);
    let rig = Rig::start(planned(ours), &ARGENTINA.theirs().set("timers.r2_double_answer=150")).await;

    let mut call = rig.ringing_out().await;
    rig.tell_about(&call, "answer-twice", "");
    assert_eq!(next(&mut call).await, CallEvent::Answered);
    let CallEvent::Special(special) = next(&mut call).await else { panic!("expected a pulse") };
    assert_eq!(special.get(), Some(&MeteringPulses(1)));
    rig.is_hung_up(call).await;

    let call = rig.ringing_in().await;
    call.answer();
    rig.expect(&["answered", "metered"]).await;
    rig.is_hung_up(call).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_outgoing_call_in_brazil_outlasts_a_double_answer() {
    let rig = Rig::start(BRAZIL.ours(Pace::Sequence), &BRAZIL.theirs()).await;
    let mut call = rig.ringing_out().await;
    rig.tell_about(&call, "answer-twice", "");
    assert_eq!(next(&mut call).await, CallEvent::Answered);
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Suspend));
    assert_eq!(next(&mut call).await, CallEvent::Supervision(Supervision::Resume));
    sleep(Duration::from_secs(10)).await;
    rig.hang_up(call).await;
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn either_end_can_block_a_circuit() {
    let rig = Rig::start(ITU.ours(Pace::Sequence), &ITU.theirs()).await;
    rig.trunks.block("e1/0").await.unwrap();
    rig.expect(&["blocked"]).await;
    rig.trunks.unblock("e1/0").await.unwrap();
    rig.is_free().await;

    rig.tell("block 0");
    sleep(Duration::from_secs(1)).await;
    assert_eq!(rig.states().await, [CircuitState::BlockedByFarEnd, CircuitState::Idle]);
    let call = rig.ringing_out().await;
    assert_eq!(circuit_of(&call), 1);
    rig.tell("unblock 0");
    rig.hang_up(call).await;
}
