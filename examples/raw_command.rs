//! Any command can be sent beside the calls. This one asks a gateway which packages a line has.
//!
//! The gateway is simulated, on loopback UDP: `cargo run --example raw_command`.

mod common;

use common::{Outcome, controller, simulate};
use mgc::message::Descriptor;
use mgc::text::decode_actions;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let controller = controller().await?;
    let (gateway, _simulated) = simulate(&controller, |it| it.lines("aln/1")).await?;
    gateway.ready().await?;

    let reply = gateway
        .transact(decode_actions("Context = - { AuditValue = aln/1 { Audit { Packages } } }")?)
        .await?;
    let mut descriptors = reply.commands().flat_map(|result| &result.descriptors);
    let Some(Descriptor::Packages(packages)) = descriptors.next() else {
        return Err(format!("no packages in {reply:?}").into());
    };
    for package in packages {
        println!("{} version {}", package.name, package.version);
    }
    Ok(())
}

#[test]
fn runs() -> Outcome {
    main()
}
