//! The features of H.248.23 and H.248.26.

use std::time::Duration;

use mgc::display::Format;
use mgc::metering::{Meter, Metered, Tariff};
use mgc::{Address, CallEvent, Cause, bridge};
use mgc_sim::Phone;
use tokio::time::sleep;

use super::basic::{MOMENT, dial, finish, two_lines, two_lines_with};
use super::stage::{CONTROLLER, Outcome, Stage, expect, wait_for};

super::flows! {
    "caller-id" caller_id "H.248.23 6.5: a line rings, and shows the caller's number and name"
    "call-waiting" call_waiting "H.248.23 6.5: a second call is shown, and each flash changes between the two"
    "message-waiting" message_waiting "H.248.23 6.5: a line's message lamp is turned on and off"
    "payphone" payphone "H.248.26 6.5: a metered call, with answer supervision, bursts and a change of tariff"
}

fn john_doe() -> Outcome<Address> {
    Ok("5550001".parse::<Address>()?.with_calling("9195550000".parse()?).with_calling_name("John Doe"))
}

async fn shows_john_doe(stage: &Stage, phone: &Phone) -> Outcome {
    phone.until(|it| it.display().name.as_deref() == Some("John Doe")).await?;
    stage.note("agw", "aln/1 shows John Doe");
    expect("the number", phone.display().number.as_deref(), Some("9195550000"))
}

async fn caller_id(stage: &mut Stage) -> Outcome {
    let (lines, [phone, _]) = two_lines_with(stage, |it| it.caller_id(Format::Mdmf)).await?;
    stage.note(CONTROLLER, "John Doe calls aln/1");
    let mut call = lines.dial(john_doe()?);
    shows_john_doe(stage, &phone).await?;
    phone.off_hook();
    wait_for(&mut call, CallEvent::Answered).await?;
    sleep(MOMENT).await;
    phone.on_hook();
    expect("the cause", call.finished().await.release.map(|it| it.cause), Some(Cause::NORMAL_CLEARING))
}

async fn call_waiting(stage: &mut Stage) -> Outcome {
    let (lines, [phone, other]) =
        two_lines_with(stage, |it| it.caller_id(Format::Mdmf).call_waiting(true)).await?;
    let incoming = dial(stage, &lines, &phone, "5550002").await?;
    let outgoing = lines.dial(incoming.address().clone());
    let first = tokio::spawn(bridge(incoming, outgoing));
    other.until(Phone::is_ringing).await?;
    other.off_hook();
    phone.until(|it| it.tone().is_none() && it.hears(&other)).await?;
    // The controller has yet to learn of the answer, and only an answered call can have another waiting.
    sleep(MOMENT).await;

    stage.note(CONTROLLER, "John Doe calls aln/1, over RTP");
    let mut second = lines.dial(john_doe()?);
    second.local_sdp().await?;
    shows_john_doe(stage, &phone).await?;
    stage.note("agw", "aln/1 flashes, and answers him");
    phone.flash();
    wait_for(&mut second, CallEvent::Answered).await?;
    phone.until(|it| !it.hears(&other)).await?;
    sleep(MOMENT).await;
    stage.note("agw", "aln/1 flashes, and goes back to aln/2");
    phone.flash();
    phone.until(|it| it.hears(&other)).await?;
    second.release(Cause::NORMAL_CLEARING);
    sleep(MOMENT).await;
    phone.on_hook();
    finish(stage, first, Cause::NORMAL_CLEARING).await.map(drop)
}

async fn message_waiting(stage: &mut Stage) -> Outcome {
    let (lines, [phone, _]) = two_lines(stage).await?;
    for is_on in [true, false] {
        stage.note(CONTROLLER, if is_on { "a message has come" } else { "it has been heard" });
        lines.message_waiting(phone.id(), is_on).await?;
        expect("the lamp", phone.display().message_waiting, is_on)?;
    }
    Ok(())
}

async fn payphone(stage: &mut Stage) -> Outcome {
    let second = Duration::from_secs(1);
    let tariff = Tariff::every(second)?.with_burst(2).then(second * 3 / 2, Tariff::every(second / 2)?);
    let (lines, [phone, _]) =
        two_lines_with(stage, |it| it.tariff(tariff).answer_supervision(true).report_every(5)).await?;
    let mut call = dial(stage, &lines, &phone, "95551234").await?;
    stage.note(CONTROLLER, "the called party answers");
    call.answer();
    phone.until(|it| it.is_reversed() && it.pulses() == 6).await?;
    stage.note(CONTROLLER, "a service costs two more pulses");
    call.send_special(Meter::Burst(2))?;
    phone.until(|it| it.pulses() == 10).await?;
    stage.note("agw", "aln/1 hangs up");
    phone.on_hook();
    let metered = call.finished().await.detail::<Metered>().copied().unwrap_or_default();
    stage.note(CONTROLLER, format!("call record: {} pulses", metered.at_least));
    expect("the pulses", (metered.counted, metered.agrees()), (Some(phone.pulses()), true))
}
