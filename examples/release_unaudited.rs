//! The example of H.248.45 5.6.4. After a crash, other signalling (an ISUP release, say) names a circuit that has not
//! been audited. Its block leads to the line on the other gateway, and both are cleared.
//!
//! The gateways are simulated, on loopback UDP: `cargo run --example release_unaudited`.

mod outage;

use mgc::Shutdown;
use outage::{Outcome, Switch, call_in_progress};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let (first, network) = call_in_progress().await?;
    first.controller.shutdown(Shutdown::LeaveCalls).await;

    let second = Switch::start(first.controller.local_address(), network.addresses, false).await?;
    for decision in second.recovery.release(&second.gateways[1], &"ds/1".parse()?).await? {
        println!("{decision}");
    }
    network.exchange.until(|it| !it.is_seized()).await?;
    network.phone.until(|_| network.gateways[0].contexts() == 0).await?;
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
