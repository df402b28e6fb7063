//! A vendor's package, declared outside the crate.

use mgc_codec::message::{Command, Events, RequestId, Signals};
use mgc_codec::package::{Bounded, Registry, al};

use crate::command;

#[allow(dead_code, unreachable_pub)]
mod acme {
    use mgc_codec::package::Bounded;

    mgc_codec::package! {
        package("acme", 0x8001), version 1, extends mgc_codec::package::al::PACKAGE;
        enums {
            /// A lamp's colour.
            Colour { Red("red", 1), Grey("grey" | "gray", 2), }
        }
        properties {
            Volume("vol", 1): Bounded<1, 9>, LocalControl, ReadWrite;
            Serial("sn", 2): u32, TerminationState, ReadOnly;
        }
        events {
            Key("key", 0x10) {
                request { optional { keys("kl", 1): Vec<u32>, } }
                observed { required { key("k" | "key", 1): u32, } optional { colour("c", 2): Colour, } }
            }
        }
        signals {
            Lamp("lamp", 0x10): OnOff { required { colour("c", 1): Colour, } optional { blink("b", 2): bool, } }
        }
        statistics {
            Presses("n", 1): u64;
        }
    }
}

fn registry() -> Registry {
    let mut registry = Registry::default();
    registry.add(&acme::PACKAGE);
    registry
}

#[test]
fn builders_write_the_declared_names() {
    let built = Command::modify("a".parse().unwrap())
        .with(Events::new(RequestId(1)).with(acme::event::Key::new().keys(vec![1, 2])))
        .with(Signals::from(acme::signal::Lamp::new(acme::Colour::Grey).blink(false).blink(true)));
    assert_eq!(built, command("MF=a{E=1{acme/key{kl=[1,2]}},SG{acme/lamp{c=grey,b=on}}}"));
    assert_eq!(registry().check(&built), Ok(()));
    let volume = Bounded::new(9).unwrap();
    assert_eq!(acme::property::Volume::read(&[acme::property::Volume::set(volume)]), Ok(Some(volume)));
}

#[test]
fn observed_events_read_any_case_and_alias_and_say_what_is_wrong() {
    let notify = command("N=a{OE=1{ACME/Key{KEY=4,c=GRAY},acme/key{c=blue},al/of}}");
    let events = &notify.observed_events().unwrap().events;
    let [good, bad] = [0, 1].map(|index| acme::observed::Key::of(&events[index]).unwrap());
    assert_eq!((good.key(), good.colour()), (Ok(4), Ok(Some(acme::Colour::Grey))));
    assert_eq!((bad.key().unwrap_err().code().0, bad.colour().unwrap_err().code().0), (457, 449));
    assert!(acme::observed::Key::of(&events[2]).is_none());
}

/// The codes are those of H.248.8.
#[test]
fn a_check_gives_the_error_that_a_gateway_would() {
    for (descriptor, code) in [
        ("E=1{acme/nope}", Some(451)),
        ("SG{acme/nope}", Some(452)),
        ("M{O{acme/nope=1}}", Some(450)),
        ("SG{acme/lamp}", Some(457)),
        ("SG{acme/lamp{c=red,z=1}}", Some(446)),
        ("SG{acme/lamp{c=blue}}", Some(449)),
        ("E=1{acme/key{EM{SG{acme/lamp{c=blue}}}}}", Some(449)),
        ("M{O{acme/vol=10}}", Some(449)),
        ("M{TS{acme/vol=1}}", Some(455)),
        ("M{TS{acme/sn=1}}", Some(534)),
        ("M{O{acme/vol=$}}", None),
        ("E=1{acme/*,acme/of{strict=state},unknown/thing{x=1}}", None),
    ] {
        let error = registry().check(&command(&format!("MF=a{{{descriptor}}}"))).err();
        assert_eq!(error.map(|error| error.code().0), code, "{descriptor}");
    }
}

/// 6.2.3
#[test]
fn an_inherited_item_is_renamed_to_the_package_that_defines_it() {
    let mut given = command("N=a{OE=1{acme/of,acme/key,other/of},SA{rtp/dur=1,tdmc/os=2,rtp/jit=3}}");
    given.descriptors.iter_mut().for_each(|descriptor| registry().normalize_descriptor(descriptor));
    assert_eq!(given, command("N=a{OE=1{al/of,acme/key,other/of},SA{nt/dur=1,nt/os=2,rtp/jit=3}}"));
    assert!(al::observed::OffHook::of(&given.observed_events().unwrap().events[0]).is_some());
}
