//! Annex B of H.248.29: the controller is the register, so a carrier's own tones need no change in the gateway.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example r2_generic`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::r2::{Category, Meaning, Pace, R2, R2Address, Register, Tone, Variant};
use mgc::{Address, CallEvent, Charging, TrunkGroup};
use mgc_sim::R2Request::{CallingNumber, Digit, Repeat};
use mgc_sim::{Behaviour, R2Register, R2Variant, TrunkKind};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, carrier) =
        simulate(&controller, |it| it.trunks("e1/1", TrunkKind::r2(R2Variant::Mexico))).await?;
    // This carrier has II-2 for an ordinary subscriber.
    let variant =
        Variant::mexico().with(Meaning::Category(Category::Ordinary), Tone::new(2).ok_or("no such tone")?);
    let trunks =
        TrunkGroup::attach(&gateway, "e1/1", R2::new(variant).register(Register::Generic(Pace::Sequence)))?;
    trunks.ready().await?;

    // It also asks for a digit again, and for the caller in the middle of the number.
    let far_end = carrier.exchange("e1/1")?;
    let habits = R2Register::default().length(7).requests([Digit, Digit, Repeat(1), CallingNumber]);
    far_end.set_behaviour(Behaviour::default().register(habits));

    let address = "5551234".parse::<Address>()?.with_calling("4460".parse()?);
    let mut call = trunks.dial(address.with_detail(R2Address::new().with_category(Category::Ordinary)));
    assert_eq!(call.next_event().await, Some(CallEvent::Accepted(Charging::Charged)));

    println!("{}", far_end.r2_signals().iter().map(|signal| format!("{signal} ")).collect::<String>());
    assert_eq!((&*far_end.r2_received().called, far_end.r2_received().category), ("5551234", Some(2)));
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
