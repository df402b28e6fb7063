//! Plain calls between lines and trunks.

use std::time::Duration;

use mgc::{
    BridgeRecord, Call, Cause, Digits, LineConfig, Lines, Signalling, TrunkConfig, TrunkGroup, bridge,
};
use mgc_sim::{Exchange, Phone, Tone, Tones, TrunkKind};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::stage::{CONTROLLER, Outcome, STOPPED, Stage, expect};

super::flows! {
    "line-to-trunk" line_to_trunk "A line on one gateway calls out over a wink-start MF trunk on another"
    "trunk-to-line" trunk_to_line "A call comes in on a trunk and rings a line on another gateway"
    "line-to-line" line_to_line "Two lines of one gateway talk in one context"
    "busy" busy "A line calls another that is off-hook"
}

/// How long people take to do anything.
pub(super) const MOMENT: Duration = Duration::from_millis(300);

/// Two lines on `agw`, numbered 5550001 and 5550002.
pub(super) async fn two_lines(stage: &mut Stage) -> Outcome<(Lines, [Phone; 2])> {
    two_lines_with(stage, |it| it).await
}

pub(super) async fn two_lines_with(
    stage: &mut Stage,
    features: impl FnOnce(LineConfig) -> LineConfig,
) -> Outcome<(Lines, [Phone; 2])> {
    let (gateway, simulated) = stage.gateway("agw", |it| it.lines("aln/{1..2}")).await?;
    let config = LineConfig::new("555xxxx|9xxxxxxx|0")?.first_number("5550001".parse()?);
    let lines = Lines::attach(&gateway, "aln/{1..2}", features(config))?;
    lines.ready().await?;
    Ok((lines, [simulated.phone("aln/1")?, simulated.phone("aln/2")?]))
}

/// Two circuits on `tgw`, and the exchanges at their far ends.
pub(super) async fn two_trunks(
    stage: &mut Stage,
    config: impl Into<TrunkConfig>,
    kind: TrunkKind,
) -> Outcome<(TrunkGroup, [Exchange; 2])> {
    let (gateway, simulated) = stage.gateway("tgw", |it| it.trunks("ds/1/{1..2}", kind)).await?;
    let trunks = TrunkGroup::attach(&gateway, "ds/1/{1..2}", config)?;
    trunks.ready().await?;
    Ok((trunks, [simulated.exchange("ds/1/1")?, simulated.exchange("ds/1/2")?]))
}

pub(super) async fn one_trunk(stage: &mut Stage) -> Outcome<(TrunkGroup, Exchange)> {
    let (trunks, [exchange, _]) =
        two_trunks(stage, Signalling::wink(Digits::Mf), TrunkKind::wink(Tones::Mf)).await?;
    Ok((trunks, exchange))
}

/// Lifts the handset of `aln/1` and dials.
pub(super) async fn dial(stage: &Stage, lines: &Lines, phone: &Phone, number: &str) -> Outcome<Call> {
    stage.note("agw", "aln/1 goes off-hook");
    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await?;
    sleep(MOMENT).await;
    stage.note("agw", format!("aln/1 dials {number}"));
    phone.dial(number);
    Ok(lines.incoming().await.ok_or(STOPPED)?)
}

pub(super) async fn finish(
    stage: &Stage,
    call: JoinHandle<BridgeRecord>,
    cause: Cause,
) -> Outcome<BridgeRecord> {
    finish_at(stage, CONTROLLER, call, cause).await
}

pub(super) async fn finish_at(
    stage: &Stage,
    controller: &'static str,
    call: JoinHandle<BridgeRecord>,
    cause: Cause,
) -> Outcome<BridgeRecord> {
    let record = call.await?;
    expect("the cause", record.incoming.release.map(|release| release.cause), Some(cause))?;
    stage.note(
        controller,
        format!("call record: {:.1} s, cause {cause}", record.incoming.duration.as_secs_f32()),
    );
    Ok(record)
}

async fn line_to_trunk(stage: &mut Stage) -> Outcome {
    let ((lines, [phone, _]), (trunks, exchange)) = (two_lines(stage).await?, one_trunk(stage).await?);
    let incoming = dial(stage, &lines, &phone, "95551234").await?;
    let outgoing = trunks.dial(incoming.address().clone().with_called(incoming.address().called().strip(1)));
    let call = tokio::spawn(bridge(incoming, outgoing));

    exchange.until(|it| it.received() == "A5551234E").await?;
    stage.note("tgw", "the far end has KP 5551234 ST");
    sleep(MOMENT).await;
    stage.note("tgw", "the far end answers");
    exchange.answer();
    exchange.until(|it| it.hears(&phone) && phone.hears(it)).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/1 hangs up");
    phone.on_hook();
    exchange.until(Exchange::is_idle).await?;
    finish(stage, call, Cause::NORMAL_CLEARING).await.map(drop)
}

async fn trunk_to_line(stage: &mut Stage) -> Outcome {
    let ((lines, [phone, _]), (trunks, exchange)) = (two_lines(stage).await?, one_trunk(stage).await?);
    stage.note("tgw", "the far end seizes, to send KP 5550001 ST");
    exchange.call("A5550001E");
    let incoming = trunks.incoming().await.ok_or(STOPPED)?;
    let outgoing = lines.dial(incoming.address().clone());
    let call = tokio::spawn(bridge(incoming, outgoing));

    exchange.until(|it| it.tone() == Some(Tone::Ringback) && phone.is_ringing()).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/1 answers");
    phone.off_hook();
    exchange.until(|it| it.is_answered() && it.hears(&phone) && phone.hears(it)).await?;
    sleep(MOMENT).await;
    stage.note("tgw", "the far end hangs up");
    exchange.hang_up();
    phone.until(|it| it.tone() == Some(Tone::Busy)).await?;
    finish(stage, call, Cause::NORMAL_CLEARING).await.map(drop)
}

async fn line_to_line(stage: &mut Stage) -> Outcome {
    let (lines, [caller, called]) = two_lines(stage).await?;
    let incoming = dial(stage, &lines, &caller, "5550002").await?;
    let outgoing = lines.dial(incoming.address().clone());
    let call = tokio::spawn(bridge(incoming, outgoing));

    caller.until(|it| it.tone() == Some(Tone::Ringback) && called.is_ringing()).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/2 answers");
    called.off_hook();
    caller.until(|it| it.tone().is_none() && it.hears(&called) && called.hears(it)).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/2 hangs up");
    called.on_hook();
    caller.until(|it| it.tone() == Some(Tone::Busy)).await?;
    finish(stage, call, Cause::NORMAL_CLEARING).await.map(drop)
}

async fn busy(stage: &mut Stage) -> Outcome {
    let (lines, [caller, called]) = two_lines(stage).await?;
    stage.note("agw", "aln/2 goes off-hook");
    called.off_hook();
    sleep(MOMENT).await;
    let incoming = dial(stage, &lines, &caller, "5550002").await?;
    let outgoing = lines.dial(incoming.address().clone());
    let call = tokio::spawn(bridge(incoming, outgoing));
    caller.until(|it| it.tone() == Some(Tone::Busy)).await?;
    finish(stage, call, Cause::USER_BUSY).await.map(drop)
}
