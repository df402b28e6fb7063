//! A standby controller takes over, with no call lost. Here the active one hands its gateways off, as for an upgrade.
//! The standby does the same for gateways that fail over to it by themselves.
//!
//! The gateways are simulated, on loopback UDP: `cargo run --example standby`.

mod outage;

use std::time::Duration;

use mgc::bridge;
use outage::{Outcome, Switch, call_in_progress};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let (active, network) = call_in_progress().await?;
    let standby = Switch::start("127.0.0.1:0".parse()?, network.addresses, true).await?;
    active.recovery.hand_off(standby.controller.mid(), Duration::from_secs(30)).await?;

    let outcome = standby.recovery.next().await.ok_or("the controller has stopped")?;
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
