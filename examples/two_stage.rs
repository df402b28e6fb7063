//! Two-stage dialling: a caller on a trunk is asked for an extension, and is put through to it.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example two_stage`.

mod common;

use std::time::Duration;

use common::{Outcome, controller, simulate};
use mgc::services::{Sound, Tone};
use mgc::{Address, BridgeRecord, Call, Digits, LineConfig, Lines, Signalling, TrunkGroup, bridge};
use mgc_sim::{Phone, Tones, TrunkKind};

/// A gateway without announcements gives dial tone for the prompt.
async fn put_through(call: Call, lines: &Lines) -> Outcome<BridgeRecord> {
    call.answer();
    loop {
        let prompt = Sound::announcement("extension", 1)?.or(Tone::Dial);
        let extension = call.collect("1xx".parse()?, Some(prompt)).await?;
        if extension.is_match {
            return Ok(bridge(call, lines.dial(Address::new(extension.digits))).await);
        }
        call.play(Tone::WrongInput).await?;
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, office) = simulate(&controller, |it| {
        it.lines("aln/1")
            .trunks("ds/1", TrunkKind::wink(Tones::Mf))
            .announcement("extension", Duration::from_secs(2))
    })
    .await?;
    let lines = Lines::attach(&gateway, "aln/1", LineConfig::new("1xx")?.first_number("101".parse()?))?;
    let trunks = TrunkGroup::attach(&gateway, "ds/1", Signalling::wink(Digits::Mf))?;
    gateway.ready().await?;

    let (caller, phone) = (office.exchange("ds/1")?, office.phone("aln/1")?);
    let people = async {
        caller.call("A5550000E");
        caller.until(|it| it.announcement().is_some()).await?;
        caller.press("101");
        phone.until(Phone::is_ringing).await?;
        phone.off_hook();
        caller.until(|it| it.tone().is_none() && it.hears(&phone)).await?;
        phone.on_hook();
        Outcome::Ok(())
    };
    let switch = async { put_through(trunks.incoming().await.ok_or("no call")?, &lines).await };
    let (record, ()) = tokio::try_join!(switch, people)?;
    println!("{} was put through to {}", record.incoming.address.called(), record.outgoing.address.called());
    assert!(record.outgoing.answered_at.is_some());
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
