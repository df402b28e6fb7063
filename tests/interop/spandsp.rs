//! Our display blocks, through spandsp's modem and its ADSI receiver.

use std::process::Command;
use std::time::Duration;

use mgc::Address;
use mgc::display::*;

use crate::tools::{run, scratch, source};

#[test]
#[ignore = "needs spandsp"]
fn spandsp_reads_our_blocks_to_the_same_fields() {
    let program = scratch("adsi");
    run(Command::new("cc")
        .args(["-Wall", "-Wextra", "-Werror", "-o"])
        .arg(&program)
        .arg(source("adsi.c"))
        .arg("-lspandsp"));
    let read = |block: &Block, format| {
        run(Command::new(&program)
            .arg(if format == Format::Etsi { "clip" } else { "class" })
            .arg(block.to_string()))
    };

    let caller = Address::default()
        .with_calling("9195550000".parse().unwrap())
        .with_calling_name("José Müller-Łukasiewicz");
    let call = |address: &Address| Message::Call(Caller::of(address, LocalTime::new(5, 18, 16, 15)));
    let forwarded = caller.clone().with_detail(Redirection::new(Forwarding::Busy, "42".parse().ok()));
    let mut charge = Charge::new("EUR", Amount::Units(12, "0,10".into()));
    charge.duration = Some(Duration::from_secs(61));
    let (time, number) = ((0x01, &b"05181615"[..]), (0x02, &b"9195550000"[..]));
    // The type of the message comes first, with no value.
    type Fields<'a> = &'a [(u8, &'a [u8])];
    let cases: [(Message, Format, Fields); 9] = [
        (call(&caller), Format::Mdmf, &[(0x80, b""), time, number, (0x07, b"Jose Muller-Luk")]),
        (call(&caller), Format::Sdmf, &[(0x04, b""), (0, b"051816159195550000")]),
        (
            call(&caller.clone().with_withheld(true)),
            Format::Mdmf,
            &[(0x80, b""), time, (0x04, b"P"), (0x08, b"P")],
        ),
        (call(&Address::default()), Format::Etsi, &[(0x80, b""), time, (0x04, b"O"), (0x08, b"O")]),
        (
            call(&forwarded),
            Format::Etsi,
            &[(0x80, b""), time, number, (0x07, b"Jose Muller-Lukasiewicz"), (0x15, b"\x01"), (0x1a, b"42")],
        ),
        (
            Message::Waiting { is_on: true, count: Some(3) },
            Format::Etsi,
            &[(0x82, b""), (0x0b, b"\xff"), (0x13, b"\x03")],
        ),
        (Message::Waiting { is_on: false, count: None }, Format::Sdmf, &[(0x06, b""), (0, b"ooo")]),
        (
            Message::Charge(charge),
            Format::Etsi,
            &[(0x86, b""), (0x20, b"EUR\x100001200,10"), (0x23, b"000101")],
        ),
        (Message::Text("Olá".into()), Format::Etsi, &[(0x89, b""), (0x50, b"\0Ola")]),
    ];
    for (message, format, fields) in cases {
        let hex = |octets: &[u8]| Block::raw(octets).unwrap().to_string();
        let expected: String =
            fields.iter().map(|(kind, value)| format!("{kind:02X}:{}\n", hex(value))).collect();
        assert_eq!(read(&message.to_block(format), format), expected, "{message:?}");
    }
    // So the checksums above were really checked.
    assert_eq!(read(&Block::raw([0x82, 0x03, 0x0b, 0x01, 0xff, 0x71]).unwrap(), Format::Mdmf), "");
}
