//! A vendor's package is declared once, and then written, checked and read with types.
//!
//! `cargo run --example vendor_package`. `ControllerBuilder::package` makes it known to a controller.

use mgc::message::{Command, Events, RequestId, Signals};
use mgc::package::Registry;
use mgc::text::decode_actions;

#[allow(dead_code, unreachable_pub)]
mod acme {
    mgc::package! {
        package("acme", 0x8001), version 1;
        enums {
            /// A lamp's colour.
            Colour { Red("red", 1), Green("green", 2), }
        }
        events {
            Key("key", 1) { observed { required { number("n", 1): u32, } } }
        }
        signals {
            Lamp("lamp", 1): OnOff { required { colour("c", 1): Colour, } }
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut registry = Registry::default();
    registry.add(&acme::PACKAGE);

    // `Gateway::transact` sends a command such as this.
    let command = Command::modify("aln/1".parse()?)
        .with(Events::new(RequestId(1)).with(acme::event::Key::new()))
        .with(Signals::from(acme::signal::Lamp::new(acme::Colour::Green)));
    assert_eq!(registry.check(&command), Ok(()));
    assert_eq!(
        command,
        decode_actions("C=-{MF=aln/1{E=1{acme/key},SG{acme/lamp{c=green}}}}")?[0].commands[0]
    );

    let report =
        decode_actions("Context = - { Notify = aln/1 { ObservedEvents = 1 { acme/key { n = 7 } } } }")?;
    let observed = report[0].commands[0].observed_events().ok_or("no events")?;
    let key = observed.events.iter().find_map(acme::observed::Key::of).ok_or("no key")?;
    assert_eq!(key.number()?, 7);
    println!("key {} was pressed", key.number()?);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
