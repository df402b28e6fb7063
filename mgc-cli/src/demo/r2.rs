//! R2 calls under both annexes of H.248.29.

use mgc::package::icasce::Repeat;
use mgc::r2::{EndToEnd, Pace, R2, Register, Variant};
use mgc::{Address, CallEvent, Cause, Charging, TrunkConfig, TrunkGroup, bridge};
use mgc_sim::{Behaviour, Calling, Exchange, R2Call, R2Register, R2Request, R2Variant, TrunkKind};
use tokio::time::sleep;

use super::basic::{MOMENT, finish, two_trunks};
use super::stage::{CONTROLLER, Outcome, STOPPED, Stage, expect, wait_for};
use super::trunks::hang_up;

super::flows! {
    "r2-en-bloc-in" en_bloc_in "H.248.29 A.1.5.3: the gateway collects a whole R2 address"
    "r2-en-bloc-out" en_bloc_out "H.248.29 A.1.5.4: the gateway sends a whole R2 address"
    "r2-overlap-in" overlap_in "H.248.29 A.2.5.2: an R2 address comes in three reports"
    "r2-overlap-out" overlap_out "H.248.29 A.2.5.3: further digits follow the address signal as deltas"
    "r2-end-to-end-in" collected_on "H.248.29 A.3.5.2: after three digits, the controller decides to collect the rest"
    "r2-end-to-end" passed_on "H.248.29 A.3.5.2: after three digits, the caller signals through to the next exchange"
    "r2-generic-in" generic_in "H.248.29 B.1.5.5: one event map collects a whole address"
    "r2-generic-out" generic_out "H.248.29 B.1.5.6: a signal map is resumed after the far end asks for digit n-1"
    "r2-section-in" sections_in "H.248.29 B.1.6.1: an address comes in section by section"
    "r2-section-out" sections_out "H.248.29 B.1.6.2: an address goes out section by section, with overlap"
    "r2-tone-in" tones_in "H.248.29 B.1.5.3: the controller replies to each forward tone"
    "r2-tone-out" tones_out "H.248.29 B.1.5.4: the controller sends each forward tone"
}

const CALLED: &str = "5551234";
const CALLING: &str = "4460";

async fn r2_trunks(stage: &mut Stage, register: Register) -> Outcome<(TrunkGroup, [Exchange; 2])> {
    let config = TrunkConfig::new(R2::new(Variant::itu()).register(register)).dial_plan("555xxxx".parse()?);
    two_trunks(stage, config, TrunkKind::r2(R2Variant::Itu)).await
}

fn call_in(stage: &Stage, exchange: &Exchange) {
    stage.note("tgw", format!("the far end of {} calls {CALLED}, from {CALLING}", exchange.id()));
    exchange.call_r2(R2Call::to(CALLED).from(CALLING));
}

fn expect_address(exchange: &Exchange) -> Outcome {
    let got = exchange.r2_received();
    expect("the address", (&*got.called, got.calling), (CALLED, Some(Calling::Number(CALLING.into()))))
}

async fn incoming(stage: &mut Stage, register: Register) -> Outcome {
    let (trunks, [exchange, _]) = r2_trunks(stage, register).await?;
    call_in(stage, &exchange);
    let mut call = trunks.incoming().await.ok_or(STOPPED)?;
    stage.note(CONTROLLER, format!("a call to {}", call.address().called()));
    call.send_special(EndToEnd::Collect)?;
    let address = call.whole_address().await.ok_or("the caller has gone")?;
    let numbers = (address.called().as_str(), address.calling().map(|calling| calling.as_str()));
    expect("the address", numbers, (CALLED, Some(CALLING)))?;
    call.accept(Charging::Charged);
    call.answer();
    exchange.until(Exchange::is_answered).await?;
    hang_up(stage, &exchange, call).await
}

/// `known` digits are dialled at once, and the others later.
async fn outgoing(stage: &mut Stage, register: Register, known: usize, requests: &[R2Request]) -> Outcome {
    let (trunks, [exchange, _]) = r2_trunks(stage, register).await?;
    let far_register = R2Register::default().requests(requests.iter().copied());
    exchange.set_behaviour(Behaviour::default().register(far_register).answers_after(MOMENT));
    let (first, rest) = CALLED.split_at(known);
    stage.note(CONTROLLER, format!("dial {first}, from {CALLING}"));
    let address = first.parse::<Address>()?.with_calling(CALLING.parse()?);
    let mut call = trunks.dial(address.with_complete(rest.is_empty()));
    if !rest.is_empty() {
        exchange.until(|it| it.r2_received().called == first).await?;
        sleep(MOMENT).await;
        stage.note(CONTROLLER, format!("the caller has dialled the rest, {rest}"));
        call.send_digits(rest.parse()?)?;
        call.end_digits()?;
    }
    wait_for(&mut call, CallEvent::Accepted(Charging::Charged)).await?;
    expect_address(&exchange)?;
    wait_for(&mut call, CallEvent::Answered).await?;
    hang_up(stage, &exchange, call).await
}

async fn en_bloc_in(stage: &mut Stage) -> Outcome {
    incoming(stage, Register::EnBloc).await
}

async fn en_bloc_out(stage: &mut Stage) -> Outcome {
    outgoing(stage, Register::EnBloc, CALLED.len(), &[]).await
}

async fn overlap_in(stage: &mut Stage) -> Outcome {
    incoming(stage, Register::Overlap).await
}

async fn overlap_out(stage: &mut Stage) -> Outcome {
    outgoing(stage, Register::Overlap, 3, &[]).await
}

async fn collected_on(stage: &mut Stage) -> Outcome {
    incoming(stage, Register::EndToEnd).await
}

async fn generic_in(stage: &mut Stage) -> Outcome {
    incoming(stage, Register::Generic(Pace::Sequence)).await
}

async fn generic_out(stage: &mut Stage) -> Outcome {
    let requests = [R2Request::Digit, R2Request::Digit, R2Request::Digit, R2Request::Repeat(1)];
    outgoing(stage, Register::Generic(Pace::Sequence), CALLED.len(), &requests).await
}

async fn sections_in(stage: &mut Stage) -> Outcome {
    incoming(stage, Register::Generic(Pace::Section)).await
}

async fn sections_out(stage: &mut Stage) -> Outcome {
    outgoing(stage, Register::Generic(Pace::Section), 3, &[]).await
}

async fn tones_in(stage: &mut Stage) -> Outcome {
    incoming(stage, Register::Generic(Pace::Tone)).await
}

async fn tones_out(stage: &mut Stage) -> Outcome {
    outgoing(stage, Register::Generic(Pace::Tone), CALLED.len(), &[]).await
}

async fn passed_on(stage: &mut Stage) -> Outcome {
    let (trunks, [called, caller]) = r2_trunks(stage, Register::EndToEnd).await?;
    called.set_behaviour(Behaviour::default().answers_after(MOMENT));
    call_in(stage, &caller);
    let incoming = trunks.incoming().await.ok_or(STOPPED)?;
    stage.note(CONTROLLER, format!("{} is for the next exchange", incoming.address().called()));
    let pass = EndToEnd::Pass(Repeat::LastButTwo);
    incoming.send_special(pass)?;
    let outgoing = trunks.dial(incoming.address().clone().with_detail(pass));
    let call = tokio::spawn(bridge(incoming, outgoing));
    caller.until(Exchange::is_answered).await?;
    expect_address(&called)?;
    sleep(MOMENT).await;
    stage.note("tgw", "the caller hangs up");
    caller.hang_up();
    called.until(Exchange::is_idle).await?;
    finish(stage, call, Cause::NORMAL_CLEARING).await.map(drop)
}
