//! A Brazilian R2 trunk, en bloc: collect calls are refused, and a toll-free number is accepted without charge.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example r2_en_bloc`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::r2::{CollectCalls, R2, R2Address, Variant};
use mgc::{Charging, TrunkConfig, TrunkGroup};
use mgc_sim::{Exchange, R2Call, R2Outcome, R2Variant, TrunkKind};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, carrier) =
        simulate(&controller, |it| it.trunks("e1/{1..2}", TrunkKind::r2(R2Variant::Brazil))).await?;
    let signalling = R2::new(Variant::brazil()).collect_calls(CollectCalls::Refuse);
    let trunks =
        TrunkGroup::attach(&gateway, "e1/{1..2}", TrunkConfig::new(signalling).dial_plan("xxxx".parse()?))?;
    trunks.ready().await?;

    // In Brazil, category II-8 marks a collect call and II-4 a payphone.
    let (collect, payphone) = (carrier.exchange("e1/1")?, carrier.exchange("e1/2")?);
    collect.call_r2(R2Call::to("2001").category(8));
    payphone.call_r2(R2Call::to("0800").from("1130001234").category(4));

    let call = trunks.incoming().await.ok_or("the controller has stopped")?;
    let category = call.address().detail().and_then(R2Address::category);
    println!("a call to {} from {:?}, {category:?}", call.address().called(), call.address().calling());
    call.accept(if call.address().called() == &"0800" { Charging::Free } else { Charging::Charged });
    call.answer();

    payphone.until(Exchange::is_answered).await?;
    assert_eq!(payphone.r2_outcome(), Some(R2Outcome::FreeUncharged));
    assert_eq!(collect.r2_outcome(), Some(R2Outcome::Unallocated));
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
