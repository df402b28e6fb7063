//! A transit call for a switch with its own ISUP stack. The stack's messages are printed: `<` for one that it has
//! received, and `>` for one that it sends.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example isup_bearer`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::services::Bridge;
use mgc::{BearerConfig, BearerGroup, CallEvent, Cause, Direction};
use mgc_sim::TrunkKind;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, network) =
        simulate(&controller, |it| it.trunks("e1/{1..2}/{1..15}", TrunkKind::bearer())).await?;
    let west = BearerGroup::attach(&gateway, "e1/1/{1..15}", BearerConfig::default())?;
    let east = BearerGroup::attach(&gateway, "e1/2/{1..15}", BearerConfig::default())?;
    gateway.ready().await?;

    // The application maps each circuit identification code to a termination.
    println!("e1/1/7 < IAM");
    let incoming = west.receive("e1/1/7", "2125551234".parse()?).await?;
    let outgoing = east.dial(incoming.address().clone()).await?;
    let circuit = outgoing.termination().ok_or("the call has no circuit")?.to_string();

    println!("{circuit} > IAM, continuity check required");
    let far = network.exchange(&circuit)?;
    far.set_loopback(true);
    if !east.test_continuity(&circuit).await? {
        return Err("the circuit has failed its test".into());
    }
    println!("{circuit} > COT");
    far.set_loopback(false);

    // The bridge shows each event before it passes it on, which is when the other leg's message is due.
    let mut bridge = Bridge::new(incoming, outgoing);
    println!("{circuit} < ACM");
    east.report(&circuit, CallEvent::Alerting).await?;
    while let Some(event) = bridge.next_event().await {
        match event {
            (Direction::Outgoing, CallEvent::Alerting) => {
                println!("e1/1/7 > ACM\n{circuit} < ANM");
                east.report(&circuit, CallEvent::Answered).await?;
            }
            (Direction::Outgoing, CallEvent::Answered) => {
                println!("e1/1/7 > ANM\ne1/1/7 < REL");
                west.release("e1/1/7", Cause::NORMAL_CLEARING).await?;
            }
            (Direction::Incoming, CallEvent::Released(release)) => {
                println!("e1/1/7 > RLC\n{circuit} > REL, cause {}", release.cause.0)
            }
            _ => {}
        }
    }
    assert!(bridge.finished().await.outgoing.answered_at.is_some());
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
