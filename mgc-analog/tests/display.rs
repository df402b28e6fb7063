//! Display blocks. The first is the example of H.248.23 6.5; the others follow spandsp and Asterisk.

use std::time::{Duration, SystemTime};

use mgc_analog::display::*;
use mgc_core::Address;

fn block(hex: &str) -> Block {
    Block::raw(
        (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

fn from(number: &str, name: &str) -> Address {
    Address::default().with_calling(number.parse().unwrap()).with_calling_name(name)
}

fn shown(address: &Address, format: Format) -> Caller {
    let Ok(Message::Call(caller)) = Message::Call(Caller::of(address, None)).to_block(format).read() else {
        panic!("no caller")
    };
    caller
}

#[test]
fn known_blocks_are_written_byte_for_byte_and_read_back() {
    let call = |address: Address, [month, day, hour, minute]: [u8; 4]| {
        Message::Call(Caller::of(&address, LocalTime::new(month, day, hour, minute)))
    };
    let lamp = |is_on, count| Message::Waiting { is_on, count };
    let john_doe = "802001083035313831363135020A3931393535353030303007084A6F686E20446F65D8";
    let known = [
        (call(from("9195550000", "John Doe"), [5, 18, 16, 15]), Format::Mdmf, john_doe),
        (call(from("9195550000", "John Doe"), [5, 18, 16, 15]), Format::Etsi, john_doe),
        (
            call(Address::default().with_calling("5551234567".parse().unwrap()), [1, 2, 3, 4]),
            Format::Sdmf,
            "041230313032303330343535353132333435363755",
        ),
        (
            call(from("555", "X").with_withheld(true), [1, 2, 3, 4]),
            Format::Mdmf,
            "8010010830313032303330340401500801502F",
        ),
        (lamp(true, None), Format::Mdmf, "82030B01FF70"),
        (lamp(false, None), Format::Etsi, "82030B01006F"),
        (lamp(true, Some(89)), Format::Etsi, "82060B01FF13015900"),
        (lamp(true, None), Format::Sdmf, "060342424231"),
        (lamp(false, None), Format::Sdmf, "06036F6F6FAA"),
    ];
    for (message, format, hex) in known {
        assert_eq!(message.to_block(format).to_string(), hex);
        assert_eq!(block(hex).read(), Ok(message));
    }
}

#[test]
fn a_name_is_transliterated_and_cut_and_a_number_that_is_too_long_is_unavailable() {
    let name = |name: &str, format| shown(&from("1", name), format).name;
    assert_eq!(name(" José Müller-Łukasiewicz", Format::Mdmf), Identity::Shown("Jose Muller-Luk".into()));
    assert_eq!(name("Ñandú\r\nStraße", Format::Etsi), Identity::Shown("Nandu  Strasse".into()));
    assert_eq!(name(&"я".repeat(10_000), Format::Etsi), Identity::Shown("ia".repeat(25)));
    assert_eq!(name(" \t", Format::Mdmf), Identity::Unavailable);
    for format in [Format::Sdmf, Format::Mdmf, Format::Etsi] {
        assert_eq!(shown(&from(&"1".repeat(21), ""), format).number, Identity::Unavailable);
        assert_eq!(shown(&from("1", "").with_withheld(true), format).number, Identity::Private);
    }
}

#[test]
fn a_redirection_has_each_formats_own_parameters() {
    let redirection = Redirection::new(Forwarding::NoReply, "42".parse().ok());
    let message = Message::Call(Caller::of(&Address::default().with_detail(redirection.clone()), None));
    let body = |format| message.to_block(format).open().unwrap().1[6..].to_vec();
    assert_eq!(
        (body(Format::Etsi), body(Format::Mdmf)),
        (b"\x15\x01\x02\x1a\x0242".into(), b"\x05\x01\x02".into())
    );
    assert_eq!(message.to_block(Format::Etsi).read(), Ok(message));
}

#[test]
fn a_charge_has_its_fixed_fields_and_an_amount_that_does_not_fit_is_not_cut() {
    let mut charge = Charge::new("EUR", Amount::Cost("0,45".into()));
    (charge.is_subtotal, charge.duration) = (true, Some(Duration::from_secs(3725)));
    let written = Message::Charge(charge.clone()).to_block(Format::Etsi);
    assert_eq!(written.open(), Ok((0x86, &b"\x20\x0eEUR\x020000000,45\x23\x06010205"[..])));
    assert_eq!(written.read(), Ok(Message::Charge(charge)));
    let read = |amount| Message::Charge(Charge::new("EUR", amount)).to_block(Format::Etsi).read().unwrap();
    for amount in [Amount::Free, Amount::Units(12, "0,10".into())] {
        assert_eq!(read(amount.clone()), Message::Charge(Charge::new("EUR", amount)));
    }
    for amount in [Amount::Cost("12345678,90".into()), Amount::Units(100_000, "1".into())] {
        assert_eq!(read(amount), Message::Charge(Charge::new("EUR", Amount::Unavailable)));
    }
}

#[test]
fn a_text_fills_a_block_and_no_more() {
    let written = Message::Text("é".repeat(300)).to_block(Format::Etsi);
    assert_eq!((written.as_bytes().len(), written.read()), (258, Ok(Message::Text("e".repeat(252)))));
}

#[test]
fn a_broken_block_says_what_is_wrong() {
    let errors = [
        ("82030B01FF71", BlockError::Checksum),
        ("82040B01FF6F", BlockError::Length),
        ("", BlockError::Length),
        ("82030B02FF6F", BlockError::Parameter(0x0b)),
        ("81007F", BlockError::UnknownType(0x81)),
    ];
    for (hex, error) in errors {
        assert_eq!(block(hex).read(), Err(error), "{hex}");
    }
    assert_eq!(Block::new(0x84, &[0; 256]), Err(BlockError::TooLong));
}

#[test]
fn local_time_crosses_midnight_and_the_year() {
    // 2024-01-01 00:30 UTC
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_704_069_000);
    assert_eq!(LocalTime::at(time, -3 * 3600).unwrap().parts(), [12, 31, 21, 30]);
    assert_eq!(LocalTime::at(time, 19_800).unwrap().parts(), [1, 1, 6, 0]);
}
