//! Overlap sending in Feature Group D: the circuit is seized and ANI is sent while the caller still dials.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example overlap`.

mod common;

use std::time::Duration;

use common::{Outcome, controller, simulate};
use mgc::mf::{InfoDigits, MfAddress};
use mgc::{Address, CallEvent, Signalling, TrunkGroup};
use mgc_sim::Step::{OffHook, Pause, Receive, Wink};
use mgc_sim::{Behaviour, Tones, TrunkKind};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, carrier) =
        simulate(&controller, |it| it.trunks("ds/1/1", TrunkKind::wink(Tones::Mf))).await?;
    let trunks = TrunkGroup::attach(&gateway, "ds/1/1", Signalling::fgd())?;
    trunks.ready().await?;
    let (far_end, ringing) = (carrier.exchange("ds/1/1")?, Pause(Duration::from_millis(300)));
    far_end.set_behaviour(Behaviour::default().script([Wink, Receive, Receive, Wink, ringing, OffHook]));

    // The area code is enough to pick the route.
    let address = "212".parse::<Address>()?.with_complete(false).with_calling("9195550000".parse()?);
    let mut call = trunks.dial(address.with_detail(MfAddress::new().with_info(InfoDigits::HOTEL)));
    for digits in ["555", "12", "34"] {
        tokio::time::sleep(Duration::from_millis(500)).await;
        call.send_digits(digits.parse()?)?;
    }
    call.end_digits()?;

    while call.next_event().await.ok_or("the call was not answered")? != CallEvent::Answered {}
    println!("answered; the carrier got {:?}", far_end.fields());
    assert_eq!(far_end.fields(), ["A069195550000E", "A2125551234E"]);
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
