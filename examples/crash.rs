//! A controller dies during a call. The next one knows nothing, and gets the call back from the gateways.
//!
//! The gateways are simulated, on loopback UDP: `cargo run --example crash`.

mod outage;

use mgc::{Shutdown, bridge};
use outage::{Outcome, Switch, call_in_progress};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let (first, network) = call_in_progress().await?;
    // To the gateways this is a crash: they are told nothing.
    first.controller.shutdown(Shutdown::LeaveCalls).await;

    let second = Switch::start(first.controller.local_address(), network.addresses, false).await?;
    let outcome = second.recovery.next().await.ok_or("the controller has stopped")?;
    println!("{}", outcome.decision);
    let (incoming, outgoing) = outcome.into_pair().map_err(|_| "no call was adopted")?;
    println!("call {} is back", incoming.id());
    assert!(network.phone.hears(&network.exchange));

    network.phone.on_hook();
    println!("it lasted {:?}", bridge(incoming, outgoing).await.incoming.duration);
    network.exchange.until(|_| network.gateways.iter().all(|gateway| gateway.contexts() == 0)).await?;
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
