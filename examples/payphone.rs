//! A metered call: a tariff for the number dialled, and the count of its pulses in the record.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example payphone`.

mod common;

use std::time::Duration;

use common::{Outcome, controller, simulate};
use mgc::metering::{Meter, Metered, Tariff};
use mgc::{LineConfig, Lines};
use mgc_sim::Tone;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, street) = simulate(&controller, |it| it.lines("aln/1")).await?;
    let config = LineConfig::new("xxxx")?.answer_supervision(true);
    let lines = Lines::attach(&gateway, "aln/1", config)?;
    lines.ready().await?;
    let phone = street.phone("aln/1")?;

    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await?;
    phone.dial("2001");
    let mut call = lines.incoming().await.ok_or("the controller has stopped")?;

    // Two pulses buy the first second, and then there are two a second.
    let second = Duration::from_secs(1);
    call.send_special(Meter::Tariff(Tariff::free().with_burst(2).then(second, Tariff::every(second / 2)?)))?;
    call.answer();
    phone.until(|it| it.pulses() == 4).await?;
    phone.on_hook();

    let record = call.finished().await;
    let metered = record.detail::<Metered>().ok_or("the call was not metered")?;
    println!("{:.1?}: {metered:?}", record.duration);
    assert_eq!(metered.counted, Some(phone.pulses()));
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
