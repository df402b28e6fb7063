//! A phone on one gateway dials 9 and a number, and the call leaves on a trunk of another.
//!
//! The gateways are simulated, on loopback UDP: `cargo run --example line_to_trunk`.

mod common;

use std::time::Duration;

use common::{Outcome, controller, simulate};
use mgc::{Digits, LineConfig, Lines, Signalling, TrunkGroup, bridge};
use mgc_sim::{Tone, Tones, TrunkKind};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (agw, phones) = simulate(&controller, |it| it.lines("aln/{1..8}")).await?;
    let (tgw, carrier) =
        simulate(&controller, |it| it.trunks("ds/1/{1..24}", TrunkKind::wink(Tones::Mf))).await?;

    // The softswitch.
    let lines = Lines::attach(&agw, "aln/{1..8}", LineConfig::new("9xxxxxxx")?)?;
    let pstn = TrunkGroup::attach(&tgw, "ds/1/{1..24}", Signalling::wink(Digits::Mf))?;
    pstn.ready().await?;
    let call = tokio::spawn(async move {
        let incoming = lines.incoming().await?;
        let number = incoming.address().called().strip(1);
        let outgoing = pstn.dial(incoming.address().clone().with_called(number));
        Some(bridge(incoming, outgoing).await)
    });

    // The people.
    let (phone, far_end) = (phones.phone("aln/1")?, carrier.exchange("ds/1/1")?);
    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await?;
    phone.dial("95551234");
    far_end.until(|it| it.received() == "A5551234E").await?;
    far_end.answer();
    phone.until(|it| it.hears(&far_end) && far_end.hears(it)).await?;
    tokio::time::sleep(Duration::from_millis(500)).await;
    phone.on_hook();

    let record = call.await?.ok_or("the controller has stopped")?.incoming;
    println!("a call to {} lasted {:.1?}", record.address.called(), record.duration);
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
