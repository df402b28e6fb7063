//! R2 in transit with overlap: the next circuit is seized after three digits, while the rest still come in.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example r2_overlap`.

mod common;

use std::time::Duration;

use common::{Outcome, controller, simulate};
use mgc::r2::{R2, Register, Variant};
use mgc::{TrunkGroup, bridge};
use mgc_sim::{Behaviour, Exchange, R2Call, R2Variant, TrunkKind};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, network) =
        simulate(&controller, |it| it.trunks("e1/{1..2}", TrunkKind::r2(R2Variant::Itu))).await?;
    let signalling = R2::new(Variant::itu()).register(Register::Overlap).first_digits(3);
    let inward = TrunkGroup::attach(&gateway, "e1/1", signalling.clone())?;
    let onward = TrunkGroup::attach(&gateway, "e1/2", signalling)?;
    gateway.ready().await?;

    let (caller, called) = (network.exchange("e1/1")?, network.exchange("e1/2")?);
    called.set_behaviour(Behaviour::default().answers_after(Duration::from_millis(300)));
    caller.call_r2(R2Call::to("5551234").from("4460"));

    let incoming = inward.incoming().await.ok_or("the controller has stopped")?;
    println!("routing on {}", incoming.address().called());
    let outgoing = onward.dial(incoming.address().clone());
    // The bridge passes on the other digits, the result and the answer.
    tokio::spawn(bridge(incoming, outgoing));

    caller.until(Exchange::is_answered).await?;
    assert_eq!(called.r2_received().called, "5551234");
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
