//! The binary encoding.

mod hard_input;
mod names;

use mgc_codec::ber::{self, Codec, Item, Layout, Names};
use mgc_codec::message::Message;
use mgc_codec::package::Registry;

fn parse(text: &str) -> Message {
    text.parse().unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn hex(text: &str) -> Vec<u8> {
    (0..text.len()).step_by(2).map(|at| u8::from_str_radix(&text[at..at + 2], 16).unwrap()).collect()
}

fn encode(names: &Names, message: &Message) -> Result<Vec<u8>, ber::Error> {
    Codec::new(&Registry::default(), names).encode(message)
}

fn decode(names: &Names, octets: &[u8]) -> Result<Message, ber::Error> {
    Codec::new(&Registry::default(), names).decode(octets)
}

/// The names that `erlang.escript` uses.
fn erlang_names() -> Names {
    let layout = Layout::new().pattern("ds/{}/{}", (2, 8), &[8, 8]).unwrap();
    Names::default().layout(layout).id(Item::DigitMap, "dialplan0", 0)
}

/// Each message, with Erlang's octets for values as text and for values wrapped twice.
fn vectors() -> Vec<(Message, Vec<u8>, Vec<u8>)> {
    let (texts, octets) = (include_str!("messages.txt").lines(), include_str!("erlang.hex").lines());
    assert_eq!(texts.clone().count(), octets.clone().count());
    let vector = |(text, octets): (&str, &str)| {
        let (own, wrapped) = octets.split_once(' ').unwrap();
        (parse(&text.replace("\\n", "\n")), hex(own), hex(wrapped))
    };
    texts.zip(octets).map(vector).collect()
}

#[test]
fn we_write_the_octets_that_erlang_writes() {
    let differing: Vec<_> = (vectors().into_iter())
        .map(|(message, _, wrapped)| (encode(&erlang_names(), &message).unwrap(), wrapped, message))
        .filter(|(ours, theirs, _)| ours != theirs)
        .map(|(ours, theirs, message)| format!("{message}\n{ours:02x?}\n{theirs:02x?}"))
        .collect();
    assert!(differing.is_empty(), "{}", differing.join("\n"));
}

#[test]
fn we_read_what_erlang_writes_with_values_wrapped_once_or_twice() {
    for (message, own, wrapped) in vectors() {
        assert!(ber::is_binary(&wrapped) && !ber::is_binary(message.to_string().as_bytes()));
        assert_eq!(decode(&erlang_names(), &wrapped).unwrap(), message);
        assert_eq!(decode(&erlang_names(), &own).unwrap(), message);
    }
}

#[test]
fn wrapped_transactions_are_the_message() {
    let (registry, names) = (Registry::default(), erlang_names());
    let codec = Codec::new(&registry, &names);
    for (message, ..) in vectors().into_iter().filter(|it| !it.0.transactions().is_empty()) {
        let mut body = Vec::new();
        for transaction in message.transactions() {
            codec.encode_transaction(message.version, transaction, &mut body).unwrap();
        }
        assert_eq!(ber::wrap(message.version, &message.mid, &body), codec.encode(&message).unwrap());
    }
}

#[test]
fn the_rarer_forms_survive_a_round_trip() {
    for text in [
        "AU=0x00000001:0x00000002:0x0102030405060708090a0b0c !/1 MTP{0A0B} PN=1{}",
        "!/1 mg T=1{C=1{MF=a/1{MD[V18,SN],MX=H221{a/2},EB{al/on},SG,E,M{O{MGCInfo/db=00FF,nt/jit=$}}}}}",
        "!/1 mg T=1{C=1{MF=a/1{SG{al/ri{cad=[1,2]},tonegen/pt{tl=[dt,bt]}},E=1{al/*},M{O{nt/jit={1,2}}}}}}",
        "!/1 mg T=1{C=1{N=a/1{OE=1{g/sc{SigID=cg/rt,Meth=TO}},ER=500{}}}}",
        "!/1 mg P=1{C=1{AV=a/1{M,EB,SA{rtp/pl=0.2,rtp/dur=10}},AV=C{a/1,a/2},N=a/1,SC=a/1,ER=500{}}}",
        "!/2 mg T=1{C=1{W-AV=a/*{AT{E=1{al/on},SG{cg/rt},DM=dialplan,EB{al/of},M{ST=1{O{MO,nt/jit}}}}}}}",
        "!/2 [2001:db8::1]:2944 T=1{C=1{TP{a/1,a/2,OW,ST=2}}}",
        "!/3 mg T=1{C=1{CA{TP,PR},AV=[a/1,a/2]{AT{M{TS{SI=IV}}}}}}",
        "!/3 mg T=1{C=1{MF=a/1{E=1{al/on{NBRN{EM{SG{cg/rt},E=2{al/of{EM{SG{cg/dt}},NBIN}}}}}}}}}",
    ] {
        let (names, message) = (Names::default(), parse(text));
        assert_eq!(decode(&names, &encode(&names, &message).unwrap()).unwrap(), message);
    }
}

#[test]
fn what_an_older_peer_would_skip_is_refused() {
    let mut message = parse("!/3 mg T=1{C=1{MF=a/1{E=1{al/on{NBNN}}}}}");
    message.version.0 = 2;
    assert!(matches!(encode(&Names::default(), &message), Err(ber::Error::Unsupported(_))));
}
