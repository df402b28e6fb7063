//! Call waiting: a busy line hears a tone, and changes between its two calls with the hook flash.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example call_waiting`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::{Address, CallEvent, LineConfig, Lines, OnHold};
use mgc_sim::Phone;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, street) = simulate(&controller, |it| it.lines("aln/1")).await?;
    let config = LineConfig::new("xxxx")?.call_waiting(true);
    let lines = Lines::attach(&gateway, "aln/1", config)?;
    lines.ready().await?;
    let phone = street.phone("aln/1")?;

    let mut first = lines.ring(phone.id(), Address::default());
    phone.until(Phone::is_ringing).await?;
    phone.off_hook();
    while first.next_event().await.ok_or("the call has ended")? != CallEvent::Answered {}

    // To the application, a call that waits is one that rings.
    let mut second = lines.ring(phone.id(), Address::default());
    assert_eq!(second.next_event().await, Some(CallEvent::Alerting));
    phone.flash();
    assert_eq!(second.next_event().await, Some(CallEvent::Answered));

    // When the second party has gone, the line is back with the first.
    drop(second);
    for expected in [true, false] {
        let Some(CallEvent::Special(news)) = first.next_event().await else { return Err("no news".into()) };
        println!("the first call: {news:?}");
        assert_eq!(news.get(), Some(&OnHold(expected)));
    }
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
