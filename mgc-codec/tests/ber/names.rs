//! Termination ids, digit map names, and items without a declared id.

use super::*;

fn modify(id: &str, descriptors: &str) -> Message {
    parse(&format!("!/1 mg T=1{{C=-{{MF={id}{{{descriptors}}}}}}}"))
}

fn again(names: &Names, message: &Message) -> Message {
    decode(names, &encode(names, message).unwrap()).unwrap()
}

#[test]
fn the_default_layout_keeps_short_ids_and_their_wildcards() {
    let ids = "ROOT * $ aln/12 ds/1/24 rtp/123456789 e1/2 ds/1/* ds/* rtp/$ a* x0A000001 x0A00_87*";
    for message in ids.split(' ').map(|id| modify(id, "SG")) {
        assert_eq!(again(&Names::default(), &message), message);
    }
    let error = encode(&Names::default(), &modify("much/too/long", "SG")).unwrap_err();
    assert!(error.to_string().contains("much/too/long"));
}

#[test]
fn wildcards_are_those_of_the_examples_in_annex_a() {
    let names = Names::default().layout(Layout::new().pattern("t/{}/{}/{}", (0, 0), &[8, 8, 8]).unwrap());
    for (id, expected) in [
        ("t/1/30/85", "a0008103011e55"),
        ("t/1/30/*", "a0030401878103011e00"),
        ("t/$/30/$", "a0060401170401078103001e00"),
        ("t/1/$", "a00304014f8103010000"),
        ("t/*", "a0030401d78103000000"),
    ] {
        let (octets, expected) = (encode(&names, &modify(id, "SG")).unwrap(), hex(expected));
        assert!(octets.windows(expected.len()).any(|it| it == expected), "{id}");
        assert_eq!(decode(&names, &octets).unwrap(), modify(if id == "t/*" { "*" } else { id }, "SG"));
    }
    assert!(encode(&names, &modify("t/1/1/256", "SG")).is_err());
    assert!(Layout::new().pattern("t/{}", (0, 0), &[7]).is_err());
}

#[test]
fn a_digit_map_and_its_use_keep_one_name() {
    let with = |name: &str| modify("a/1", &format!("E=1{{dd/ce{{DM={name}}}}},DM={name}{{xx}}"));
    assert_eq!(again(&Names::default(), &with("dialplan")), with("dialplan"));
    let text = again(&Names::default(), &with("other")).to_string();
    let name = &text[text.find("=dm").unwrap() + 1..][..6];
    assert_eq!(parse(&text), with(name));
    assert_eq!(again(&Names::default(), &with(name)), with(name));
}

#[test]
fn an_item_without_an_id_is_named_in_the_error_until_it_is_given_one() {
    let message = modify("ROOT", "E=1{it/ito{mit=100}}");
    assert!(encode(&Names::default(), &message).unwrap_err().to_string().starts_with("it/ito/mit "));
    assert_eq!(again(&Names::default().id(Item::Event, "it/ito/mit", 1), &message), message);
}

#[test]
fn an_unknown_item_gets_a_numeric_name_that_encodes_back() {
    let names = (Names::default().id(Item::Package, "door", 0x8001).id(Item::Signal, "door/open", 2))
        .id(Item::Signal, "door/open/side", 3)
        .id(Item::Signal, "door/open/side/back", 4)
        .id(Item::Signal, "door/open/s", 5);
    let message = modify("a/1", "SG{door/open{side=back,s=9}}");
    assert_eq!(again(&names, &message), message);
    let octets = encode(&names, &message).unwrap();
    let unknown = decode(&Names::default(), &octets).unwrap();
    assert_eq!(unknown, modify("a/1", "SG{x8001/x0002{x0003=ber_0A0104,x0005=9}}"));
    assert_eq!(encode(&Names::default(), &unknown).unwrap(), octets);
}
