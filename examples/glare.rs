//! Both ends seize the same circuit. The application has nothing to do about it: the incoming call is
//! offered, and the outgoing one moves to the next circuit.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example glare`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::{CallEvent, Cause, Digits, Signalling, TrunkGroup};
use mgc_sim::{Behaviour, Tones, TrunkKind};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, carrier) =
        simulate(&controller, |it| it.trunks("ds/1/{1..2}", TrunkKind::wink(Tones::Mf))).await?;
    let trunks = TrunkGroup::attach(&gateway, "ds/1/{1..2}", Signalling::wink(Digits::Mf))?;
    trunks.ready().await?;
    carrier.exchange("ds/1/2")?.set_behaviour(Behaviour::default().answers_after(Default::default()));

    let mut outgoing = trunks.dial("5551234".parse()?);
    carrier.exchange("ds/1/1")?.call("A5550001E");

    let incoming = trunks.incoming().await.ok_or("the controller has stopped")?;
    println!("a call to {} has come in on {:?}", incoming.address().called(), incoming.termination());
    incoming.answer();

    while let Some(event) = outgoing.next_event().await {
        match event {
            CallEvent::Rerouted(circuit) => println!("our call has moved to {circuit}"),
            CallEvent::Answered => outgoing.release(Cause::NORMAL_CLEARING),
            _ => {}
        }
    }
    assert!(outgoing.finished().await.answered_at.is_some());
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
