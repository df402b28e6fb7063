//! The three cases of glare in H.248.25 6.5.1.

use mgc::{CallEvent, Digits, Signalling};
use mgc_sim::{Behaviour, Exchange, Tones, TrunkKind};

use super::basic::two_trunks;
use super::stage::{CONTROLLER, Outcome, STOPPED, Stage, expect, wait_for};
use super::trunks::hang_up;

super::flows! {
    "glare-yield" gateway_yields "Glare: the gateway does not control the circuit, and yields at once"
    "glare-timeout" nobody_yields "Glare: the gateway controls, and yields when the far end has not after 4 s"
    "glare-internal" seizures_cross "Glare: the two seizures cross between controller and gateway"
}

async fn gateway_yields(stage: &mut Stage) -> Outcome {
    glare(stage, false, false).await
}

async fn nobody_yields(stage: &mut Stage) -> Outcome {
    glare(stage, true, false).await
}

async fn seizures_cross(stage: &mut Stage) -> Outcome {
    glare(stage, false, true).await
}

async fn glare(stage: &mut Stage, gateway_controls: bool, crossing: bool) -> Outcome {
    let kind = TrunkKind::wink(Tones::Mf).controls_glare(gateway_controls);
    let (trunks, [first, second]) = two_trunks(stage, Signalling::wink(Digits::Mf), kind).await?;
    first.set_behaviour(Behaviour::default().winks(false).yields(false));
    stage.note(CONTROLLER, "dial 5551234");
    let mut outgoing = trunks.dial("5551234".parse()?);
    if crossing {
        outgoing.placed().await?;
    } else {
        first.until(Exchange::is_seized).await?;
    }
    stage.note("tgw", "the far end seizes ds/1/1 too");
    first.call("A5550001E");

    wait_for(&mut outgoing, CallEvent::Rerouted(second.id().clone())).await?;
    let incoming = trunks.incoming().await.ok_or(STOPPED)?;
    expect("the incoming call", incoming.address().called().as_str(), "5550001")?;
    incoming.answer();
    second.until(|it| it.received() == "A5551234E").await?;
    second.answer();
    wait_for(&mut outgoing, CallEvent::Answered).await?;
    stage.note(CONTROLLER, "both calls are up");
    expect("our digits on the first circuit", first.received(), "")?;
    hang_up(stage, &first, incoming).await?;
    hang_up(stage, &second, outgoing).await
}
