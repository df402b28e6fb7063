//! Caller ID with a distinctive ring, and then the message lamp for the call that nobody answered.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example caller_id`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::display::Format;
use mgc::{Address, LineConfig, Lines, RingPattern};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, street) = simulate(&controller, |it| it.lines("aln/1")).await?;
    let config = LineConfig::new("xxxx")?.caller_id(Format::Mdmf).utc_offset(|_| -5 * 3600);
    let lines = Lines::attach(&gateway, "aln/1", config)?;
    lines.ready().await?;
    let phone = street.phone("aln/1")?;

    let caller = Address::default().with_calling("9195550000".parse()?).with_calling_name("Bücher & Café");
    let call = lines.ring(phone.id(), caller.with_detail(RingPattern::new(2).ok_or("no such pattern")?));
    phone.until(|it| it.display().name.is_some()).await?;
    println!("{:?}", phone.display());
    assert_eq!((phone.display().name.as_deref(), phone.ring_pattern()), (Some("Bucher & Cafe"), Some(2)));
    drop(call);

    lines.message_waiting(phone.id(), true).await?;
    assert!(phone.display().message_waiting);
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
