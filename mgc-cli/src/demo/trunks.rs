//! The flows of H.248.25 Appendix I, Feature Group D, and a coin call.

use mgc::mf::{MfAddress, Routing};
use mgc::{Address, Call, CallEvent, Cause, Digits, Operator, Signalling, Supervision, TrunkGroup, connect};
use mgc_sim::Step::{AwaitWink, AwaitWinkOrOffHook, OffHook, Receive, Send, Wink};
use mgc_sim::{Behaviour, Exchange, OperatorSignal, Phone, Step, Tones, TrunkKind};
use tokio::time::sleep;

use super::basic::{MOMENT, dial, two_lines, two_trunks};
use super::stage::{CONTROLLER, Outcome, STOPPED, Stage, expect, wait_for};

super::flows! {
    "cas-i1-in" single_stage_in "H.248.25 I.1: a wink-start MF call comes in"
    "cas-i1-out" single_stage_out "H.248.25 I.1: a wink-start MF call goes out, its digits embedded under the wink"
    "cas-i2" operator "H.248.25 I.2: the operator's side goes off-hook to ask for ANI"
    "cas-i3" tandem_overlap "H.248.25 I.3: EAOSS through a tandem, with overlap, acknowledged by a wink"
    "cas-i4" tandem "H.248.25 I.4: EAOSS through a tandem, in a signal list, ended by a hold request"
    "cas-i5" direct_overlap "H.248.25 I.5: EAOSS direct to the carrier, with overlap, ended by a hold request"
    "cas-i6" direct "H.248.25 I.6: EAOSS direct to the carrier, in an embedded list, acknowledged by a wink"
    "cas-i7" operator_in "H.248.25 I.7: an EAOSS call comes in for our operator, who holds it"
    "fgd-in" fgd_in "Feature Group D: a call comes in with ANI"
    "fgd-out" fgd_out "Feature Group D: a call goes out with ANI"
    "coin" coin "A coin call: the operator holds it, rings the caller back and collects the coins"
}

const CALLED: &str = "2125551234";
const CALLING: &str = "9195550000";

async fn mf_trunk(
    stage: &mut Stage,
    signalling: Signalling,
    script: Vec<Step>,
) -> Outcome<(TrunkGroup, Exchange)> {
    let (trunks, [exchange, _]) = two_trunks(stage, signalling, TrunkKind::wink(Tones::Mf)).await?;
    exchange.set_behaviour(Behaviour::default().script(script));
    Ok((trunks, exchange))
}

/// Dials, with the whole number or with the digits that follow as the caller dials them.
async fn place(stage: &Stage, trunks: &TrunkGroup, overlap: Option<(&Exchange, usize)>) -> Outcome<Call> {
    let from = |address: Address| Outcome::Ok(address.with_calling(CALLING.parse()?));
    let Some((exchange, fields_before)) = overlap else {
        stage.note(CONTROLLER, format!("dial {CALLED}, from {CALLING}"));
        return Ok(trunks.dial(from(CALLED.parse()?)?));
    };
    let (first, rest) = CALLED.split_at(6);
    stage.note(CONTROLLER, format!("dial {first}..., from {CALLING}"));
    let call = trunks.dial(from(first.parse()?)?.with_complete(false));
    exchange.until(|it| it.fields().len() == fields_before).await?;
    sleep(MOMENT).await;
    stage.note(CONTROLLER, format!("the caller has dialled the rest, {rest}"));
    call.send_digits(rest.parse()?)?;
    call.end_digits()?;
    Ok(call)
}

pub(super) async fn hang_up(stage: &Stage, exchange: &Exchange, mut call: Call) -> Outcome {
    sleep(MOMENT).await;
    stage.note("tgw", format!("the far end of {} hangs up", exchange.id()));
    exchange.hang_up();
    expect("the cause", call.finished().await.release.map(|it| it.cause), Some(Cause::NORMAL_CLEARING))?;
    Ok(exchange.until(Exchange::is_idle).await?)
}

/// The far end has these fields, and has acknowledged them if the flow has it do so. It then answers.
async fn answer(stage: &Stage, exchange: &Exchange, mut call: Call, fields: &[&str]) -> Outcome {
    exchange.until(|it| it.fields() == fields).await?;
    sleep(2 * MOMENT).await;
    stage.note("tgw", "the far end answers");
    exchange.answer();
    wait_for(&mut call, CallEvent::Answered).await?;
    hang_up(stage, exchange, call).await
}

async fn held(stage: &Stage, exchange: &Exchange, mut call: Call, fields: &[&str]) -> Outcome {
    wait_for(&mut call, CallEvent::Supervision(Supervision::Hold)).await?;
    wait_for(&mut call, CallEvent::CutThrough).await?;
    stage.note(CONTROLLER, "the operator holds the call; nobody has answered");
    expect("the fields", exchange.fields(), fields)?;
    expect("the answer", call.record().answered_at, None)?;
    hang_up(stage, exchange, call).await
}

async fn take(stage: &Stage, trunks: &TrunkGroup, exchange: &Exchange, script: Vec<Step>) -> Outcome<Call> {
    stage.note("tgw", "the far end seizes");
    exchange.call_with(script);
    let call = trunks.incoming().await.ok_or(STOPPED)?;
    let from = call.address().calling().map(|calling| format!(" from {calling}")).unwrap_or_default();
    stage.note(CONTROLLER, format!("a call to {}{from}", call.address().called()));
    expect("the called number", call.address().called().as_str(), CALLED)?;
    Ok(call)
}

async fn accept(stage: &Stage, exchange: &Exchange, call: Call) -> Outcome {
    call.answer();
    exchange.until(Exchange::is_answered).await?;
    hang_up(stage, exchange, call).await
}

fn send(field: &str) -> Step {
    Send(field.into())
}

// KP is A, and ST is E.
const CALLED_FIELD: &str = "A2125551234E";
const ANI_FIELD: &str = "A009195550000E";
const CARRIER_FIELD: &str = "A0000288E";

async fn single_stage_in(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) = mf_trunk(stage, Signalling::wink(Digits::Mf), vec![]).await?;
    let call = take(stage, &trunks, &exchange, vec![AwaitWink, send(CALLED_FIELD)]).await?;
    accept(stage, &exchange, call).await
}

async fn single_stage_out(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) = mf_trunk(stage, Signalling::wink(Digits::Mf), vec![Wink, Receive]).await?;
    answer(stage, &exchange, place(stage, &trunks, None).await?, &[CALLED_FIELD]).await
}

async fn operator(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) =
        mf_trunk(stage, Signalling::operator(), vec![Wink, Receive, OffHook, Receive]).await?;
    held(stage, &exchange, place(stage, &trunks, None).await?, &[CALLED_FIELD, "A09195550000E"]).await
}

async fn through_tandem(stage: &mut Stage, ending: Step) -> Outcome<(TrunkGroup, Exchange)> {
    let signalling = Signalling::eaoss_tandem().routing(Routing::national(0, "0288")?);
    mf_trunk(stage, signalling, vec![Wink, Receive, Wink, Receive, Receive, ending]).await
}

async fn tandem_overlap(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) = through_tandem(stage, Wink).await?;
    let call = place(stage, &trunks, Some((&exchange, 2))).await?;
    answer(stage, &exchange, call, &[CARRIER_FIELD, ANI_FIELD, CALLED_FIELD]).await
}

async fn tandem(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) = through_tandem(stage, OffHook).await?;
    held(stage, &exchange, place(stage, &trunks, None).await?, &[CARRIER_FIELD, ANI_FIELD, CALLED_FIELD])
        .await
}

async fn direct_overlap(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) =
        mf_trunk(stage, Signalling::eaoss(), vec![Wink, Receive, Receive, OffHook]).await?;
    let call = place(stage, &trunks, Some((&exchange, 1))).await?;
    held(stage, &exchange, call, &[ANI_FIELD, CALLED_FIELD]).await
}

async fn with_ani(stage: &mut Stage, signalling: Signalling) -> Outcome {
    let (trunks, exchange) = mf_trunk(stage, signalling, vec![Wink, Receive, Receive, Wink]).await?;
    answer(stage, &exchange, place(stage, &trunks, None).await?, &[ANI_FIELD, CALLED_FIELD]).await
}

async fn direct(stage: &mut Stage) -> Outcome {
    with_ani(stage, Signalling::eaoss()).await
}

async fn fgd_out(stage: &mut Stage) -> Outcome {
    with_ani(stage, Signalling::fgd()).await
}

async fn fgd_in(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) = mf_trunk(stage, Signalling::fgd(), vec![]).await?;
    let call =
        take(stage, &trunks, &exchange, vec![AwaitWink, send(ANI_FIELD), send(CALLED_FIELD), AwaitWink])
            .await?;
    accept(stage, &exchange, call).await?;
    expect("the winks", exchange.winks(), 2)
}

async fn operator_in(stage: &mut Stage) -> Outcome {
    let (trunks, exchange) = mf_trunk(stage, Signalling::eaoss_tandem(), vec![]).await?;
    let script = vec![
        AwaitWink,
        send(CARRIER_FIELD),
        AwaitWink,
        send(ANI_FIELD),
        send(CALLED_FIELD),
        AwaitWinkOrOffHook,
    ];
    let mut call = take(stage, &trunks, &exchange, script).await?;
    let carrier = call.address().detail().and_then(MfAddress::routing).map(Routing::carrier);
    expect("the carrier", carrier, Some("0288"))?;
    call.supervise(Supervision::Hold)?;
    call.cut_through();
    exchange.until(Exchange::is_answered).await?;
    sleep(MOMENT).await;
    stage.note("tgw", "the caller hangs up");
    exchange.hang_up();
    wait_for(&mut call, CallEvent::Supervision(Supervision::Suspend)).await?;
    stage.note(CONTROLLER, "the call is still held, until our operator releases it");
    call.release(Cause::NORMAL_CLEARING);
    Ok(exchange.until(Exchange::is_idle).await?)
}

async fn coin(stage: &mut Stage) -> Outcome {
    let (lines, [phone, _]) = two_lines(stage).await?;
    let (trunks, exchange) = mf_trunk(stage, Signalling::operator(), vec![]).await?;
    exchange.set_behaviour(Behaviour::default().script([Wink, Receive, OffHook, Receive]).clears(false));
    let mut line = dial(stage, &lines, &phone, "0").await?;
    let mut trunk = trunks.dial(line.address().clone());
    connect(&line, &trunk).await?;

    // `bridge` would pass these on by itself. The coin signals need an application that can work the phone.
    wait_for(&mut trunk, CallEvent::Supervision(Supervision::Hold)).await?;
    line.supervise(Supervision::Hold)?;
    wait_for(&mut trunk, CallEvent::CutThrough).await?;
    line.cut_through();
    phone.until(|it| it.hears(&exchange) && exchange.hears(it)).await?;
    operator_sends(stage, &exchange, &mut trunk, OperatorSignal::OperatorAttached, Operator::Attached)
        .await?;

    stage.note("agw", "aln/1 hangs up without paying");
    phone.on_hook();
    wait_for(&mut line, CallEvent::Supervision(Supervision::Suspend)).await?;
    trunk.supervise(Supervision::Suspend)?;
    sleep(MOMENT).await;
    stage.note("tgw", "the operator rings back");
    exchange.signal(OperatorSignal::Ringback);
    wait_for(&mut trunk, CallEvent::Supervision(Supervision::RingBack)).await?;
    line.supervise(Supervision::RingBack)?;
    phone.until(Phone::is_ringing).await?;
    stage.note("agw", "aln/1 picks up and pays");
    phone.off_hook();
    wait_for(&mut line, CallEvent::Supervision(Supervision::Resume)).await?;
    trunk.supervise(Supervision::Resume)?;

    operator_sends(stage, &exchange, &mut trunk, OperatorSignal::CoinCollect, Operator::CoinCollect).await?;
    operator_sends(stage, &exchange, &mut trunk, OperatorSignal::OperatorReleased, Operator::Released)
        .await?;
    hang_up(stage, &exchange, trunk).await
}

async fn operator_sends(
    stage: &Stage,
    exchange: &Exchange,
    call: &mut Call,
    signal: OperatorSignal,
    meaning: Operator,
) -> Outcome {
    sleep(MOMENT).await;
    stage.note("tgw", format!("the operator's side sends {meaning:?}"));
    exchange.signal(signal);
    let Some(CallEvent::Special(special)) = call.next_event().await else {
        return Err("no operator signal came".into());
    };
    expect("the signal", special.get(), Some(&meaning))
}
