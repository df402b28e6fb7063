//! What happens during a call.

use std::time::Duration;

use mgc::services::{Media, Played, Quality, Sound, Tone as Asked, set_media};
use mgc::{Address, BridgeRecord, Call, CallEvent, Cause, Flash, LineConfig, Lines, bridge, connect};
use mgc_sim::{Connection, Exchange, ModemTone, Phone, Tone};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::basic::{MOMENT, dial, finish, one_trunk, two_lines};
use super::stage::{CONTROLLER, Outcome, STOPPED, Stage, expect, wait_for};

super::flows! {
    "prompt" prompt "A caller hears stutter dial tone and an announcement, keys in a PIN, and is sent DTMF"
    "three-way" three_way "A line flashes, calls out, and flashes again to let all three talk"
    "transfer" transfer "A line flashes, calls out, and hangs up, which connects the other two"
    "hold" hold "A party is put on hold, the call changes its codec, and the gateway reports poor quality"
    "fax" fax "A fax takes a call to T.38, and its end takes the call back to speech"
    "modem" modem "A modem's answer tone turns the echo cancellers off"
}

async fn prompt(stage: &mut Stage) -> Outcome {
    let (gateway, simulated) =
        stage.gateway("agw", |it| it.lines("aln/1").announcement("pin", Duration::from_secs(1))).await?;
    let (lines, phone) =
        (Lines::attach(&gateway, "aln/1", LineConfig::new("0")?)?, simulated.phone("aln/1")?);
    lines.ready().await?;
    lines.set_dial_tone(phone.id(), Asked::StutterDial).await?;
    stage.note("agw", "aln/1 goes off-hook, and dials 0");
    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::MessageWaiting)).await?;
    phone.dial("0");
    let mut call = lines.incoming().await.ok_or(STOPPED)?;
    expect("the announcement", call.play(Sound::announcement("pin", 1)?).await?, Played::Whole)?;
    let pin = call.collect("xx".parse()?, Some(Asked::Dial.into()));
    phone.until(|it| it.tone() == Some(Tone::Dial)).await?;
    stage.note("agw", "aln/1 keys in 42");
    phone.press("42");
    expect("the PIN", pin.await?.digits.as_str(), "42")?;
    call.answer();
    call.send_keys("1".parse()?).await?;
    expect("the keys heard", phone.keys(), "1")?;
    phone.on_hook();
    expect("the cause", call.finished().await.release.map(|it| it.cause), Some(Cause::NORMAL_CLEARING))
}

/// `aln/1` has put `aln/2` on hold, and talks to the far end of a trunk.
async fn enquire(stage: &mut Stage) -> Outcome<([Phone; 2], Exchange, [JoinHandle<BridgeRecord>; 2])> {
    let (gateway, simulated) =
        stage.gateway("agw", |it| it.lines("aln/{1..2}").max_terminations_per_context(3)).await?;
    let config = LineConfig::new("xxxx")?.flash(Flash::ThreeWay).transfers(true);
    let lines = Lines::attach(&gateway, "aln/{1..2}", config)?;
    let (phone, other) = (simulated.phone("aln/1")?, simulated.phone("aln/2")?);
    let (trunks, exchange) = one_trunk(stage).await?;
    lines.ready().await?;

    let incoming = dial(stage, &lines, &phone, "1002").await?;
    let first = tokio::spawn(bridge(incoming, lines.ring(other.id(), Address::default())));
    other.until(Phone::is_ringing).await?;
    other.off_hook();
    sleep(MOMENT).await;
    stage.note("agw", "aln/1 flashes, and dials 2000");
    phone.flash();
    phone.until(|it| it.tone() == Some(Tone::RecallDial)).await?;
    phone.dial("2000");
    let second = tokio::spawn(bridge(lines.incoming().await.ok_or(STOPPED)?, trunks.dial("2000".parse()?)));
    exchange.until(|it| it.received() == "A2000E").await?;
    exchange.answer();
    exchange.until(|it| it.hears(&phone)).await?;
    sleep(MOMENT).await;
    Ok(([phone, other], exchange, [first, second]))
}

async fn three_way(stage: &mut Stage) -> Outcome {
    let ([phone, other], exchange, [first, second]) = enquire(stage).await?;
    stage.note("agw", "aln/1 flashes, and all three talk");
    phone.flash();
    other.until(|it| it.hears(&phone) && it.hears(&exchange) && exchange.hears(it)).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/1 flashes, which drops the third party");
    phone.flash();
    finish(stage, second, Cause::NORMAL_CLEARING).await?;
    expect("whether the first two talk", phone.hears(&other), true)?;
    [phone, other].iter().for_each(Phone::on_hook);
    finish(stage, first, Cause::NORMAL_CLEARING).await.map(drop)
}

async fn transfer(stage: &mut Stage) -> Outcome {
    let ([phone, other], exchange, [first, second]) = enquire(stage).await?;
    stage.note("agw", "aln/1 hangs up, and aln/2 talks to the far end");
    phone.on_hook();
    other.until(|it| it.hears(&exchange) && exchange.hears(it)).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/2 hangs up");
    other.on_hook();
    finish(stage, first, Cause::NORMAL_CLEARING).await?;
    finish(stage, second, Cause::NORMAL_CLEARING).await.map(drop)
}

/// A line has dialled, and a trunk on another gateway has been seized for it.
async fn call_out(stage: &mut Stage) -> Outcome<(Phone, Exchange, Call, Call)> {
    let ((lines, [phone, _]), (trunks, exchange)) = (two_lines(stage).await?, one_trunk(stage).await?);
    let (incoming, mut outgoing) = (dial(stage, &lines, &phone, "0").await?, trunks.dial("0".parse()?));
    exchange.until(|it| it.received() == "A0E").await?;
    exchange.answer();
    wait_for(&mut outgoing, CallEvent::Answered).await?;
    Ok((phone, exchange, incoming, outgoing))
}

async fn hold(stage: &mut Stage) -> Outcome {
    let (phone, exchange, mut incoming, outgoing) = call_out(stage).await?;
    connect(&incoming, &outgoing).await?;
    incoming.answer();
    stage.note(CONTROLLER, "aln/1 is on hold for a moment");
    incoming.hold(true).await?;
    expect("whether it is heard", exchange.hears(&phone), false)?;
    incoming.play(Sound::from(Asked::OnHold).lasting(MOMENT)).await?;
    incoming.hold(false).await?;
    stage.note(CONTROLLER, "the call changes to A-law");
    set_media(&incoming, &outgoing, Media::Codecs(vec!["PCMA".into()])).await?;
    expect("the audio", phone.connection(&exchange), Some(Connection::Audio(8)))?;
    incoming.report_quality(20).await?;
    stage.note("agw", "the network loses packets");
    phone.lose_quality(35);
    let Some(CallEvent::Special(alert)) = incoming.next_event().await else { return Err("no alert".into()) };
    phone.on_hook();
    expect("the alert", alert.get::<Quality>().copied(), Some(Quality::Poor(Some(35))))
}

/// A bridged call whose far end sends this tone.
async fn data_call(
    stage: &mut Stage,
    tone: ModemTone,
) -> Outcome<(Phone, Exchange, JoinHandle<BridgeRecord>)> {
    let (phone, exchange, incoming, outgoing) = call_out(stage).await?;
    let call = tokio::spawn(bridge(incoming, outgoing));
    sleep(MOMENT).await;
    stage.note("tgw", format!("the far end sends {tone:?}"));
    exchange.send_tone(tone);
    Ok((phone, exchange, call))
}

async fn fax(stage: &mut Stage) -> Outcome {
    let (phone, exchange, call) = data_call(stage, ModemTone::V21Flag).await?;
    phone.until(|it| it.connection(&exchange) == Some(Connection::T38)).await?;
    sleep(MOMENT).await;
    stage.note("tgw", "the fax is over");
    exchange.end_fax();
    phone.until(|it| it.hears(&exchange) && exchange.hears(it)).await?;
    phone.on_hook();
    finish(stage, call, Cause::NORMAL_CLEARING).await.map(drop)
}

async fn modem(stage: &mut Stage) -> Outcome {
    let (phone, exchange, call) = data_call(stage, ModemTone::AnsAmBar).await?;
    sleep(2 * MOMENT).await;
    expect("whether they talk", phone.hears(&exchange) && exchange.hears(&phone), true)?;
    phone.on_hook();
    finish(stage, call, Cause::NORMAL_CLEARING).await.map(drop)
}
