//! Messages into blocks.

use mgc_core::Number;

use super::Block;
use super::code;
use super::message::{Amount, Caller, Charge, Format, Forwarding, Identity, LocalTime, Message};

const LONGEST_NUMBER: usize = 20;
const LONGEST_TEXT: usize = 252;

fn printable(text: &str, longest: usize) -> Vec<u8> {
    // No more characters than that can show, and a name from a peer can be of any length.
    let start: String =
        text.trim().chars().take(4 * longest).map(|it| if it.is_control() { ' ' } else { it }).collect();
    let ascii = deunicode::deunicode_with_tofu(&start, "?");
    let mut octets: Vec<u8> =
        ascii.trim().bytes().map(|it| if it.is_ascii_graphic() { it } else { b' ' }).take(longest).collect();
    octets.truncate(octets.trim_ascii_end().len());
    octets
}

fn digits(number: &Number) -> Vec<u8> {
    let can_show = number.len() <= LONGEST_NUMBER && !number.is_international();
    if can_show { number.as_str().into() } else { Vec::new() }
}

fn time_digits(time: LocalTime) -> Vec<u8> {
    time.parts().iter().flat_map(|part| [b'0' + part / 10, b'0' + part % 10]).collect()
}

/// What is shown, or else the letter of the reason.
fn shown<T>(identity: &Identity<T>, write: impl FnOnce(&T) -> Vec<u8>) -> Result<Vec<u8>, u8> {
    match identity {
        Identity::Shown(value) => Some(write(value)).filter(|octets| !octets.is_empty()).ok_or(b'O'),
        Identity::Private => Err(b'P'),
        Identity::Unavailable => Err(b'O'),
    }
}

#[derive(Default)]
struct Body(Vec<u8>);

impl Body {
    /// An empty value is left out.
    fn with(mut self, parameter: u8, value: &[u8]) -> Self {
        if !value.is_empty() {
            self.0.extend([parameter, value.len() as u8].iter().chain(value));
        }
        self
    }

    fn with_identity(self, [given, absent]: [u8; 2], identity: Result<Vec<u8>, u8>) -> Self {
        match identity {
            Ok(value) => self.with(given, &value),
            Err(reason) => self.with(absent, &[reason]),
        }
    }
}

fn call(caller: &Caller, format: Format) -> Block {
    let (time, number) = (caller.time.map(time_digits), shown(&caller.number, digits));
    if format == Format::Sdmf {
        // The time cannot be left out here.
        let body = [time.unwrap_or(b"01010000".into()), number.unwrap_or_else(|reason| vec![reason])];
        return Block::framed(code::SDMF_CALL, &body.concat());
    }
    let name = shown(&caller.name, |name| printable(name, if format == Format::Etsi { 50 } else { 15 }));
    let body = Body::default().with(code::TIME, &time.unwrap_or_default());
    let body = body
        .with_identity([code::NUMBER, code::NO_NUMBER], number)
        .with_identity([code::NAME, code::NO_NAME], name);
    let body = match &caller.redirection {
        Some(it) if format == Format::Etsi => {
            let from = it.from.as_ref().map(digits).unwrap_or_default();
            body.with(code::FORWARDING, &[it.reason as u8]).with(code::REDIRECTING_NUMBER, &from)
        }
        Some(it) if it.reason != Forwarding::Unknown => body.with(code::REDIRECTION, &[it.reason as u8]),
        _ => body,
    };
    Block::framed(code::CALL, &body.0)
}

fn charge(charge: &Charge) -> Body {
    let fits = |text: &str, width| {
        text.len() <= width && text.bytes().all(|it| it.is_ascii_digit() || b",.".contains(&it))
    };
    let (flags, amount) = match &charge.amount {
        Amount::Free => (code::FREE, "0".repeat(10)),
        Amount::Cost(cost) if fits(cost, 10) => (0, format!("{cost:0>10}")),
        Amount::Units(units @ ..100_000, price) if fits(price, 5) => {
            (code::UNITS, format!("{units:05}{price:0>5}"))
        }
        _ => (code::UNAVAILABLE, "-".repeat(10)),
    };
    let amount = amount.replace('.', ",");
    let mut cost = printable(&charge.currency, 3);
    cost.resize(3, b'-');
    cost.push(flags | if charge.is_subtotal { code::SUBTOTAL } else { 0 });
    cost.extend(amount.bytes());
    let seconds = charge.duration.map(|duration| duration.as_secs()).filter(|seconds| *seconds < 100 * 3600);
    let duration =
        seconds.map(|it| format!("{:02}{:02}{:02}", it / 3600, it / 60 % 60, it % 60)).unwrap_or_default();
    Body::default().with(code::COST, &cost).with(code::DURATION, duration.as_bytes())
}

impl Message {
    /// The block that says it.
    pub fn to_block(&self, format: Format) -> Block {
        let (kind, body) = match self {
            Self::Call(caller) => return call(caller, format),
            Self::Waiting { is_on, .. } if format == Format::Sdmf => {
                (code::SDMF_WAITING, Body(if *is_on { code::SDMF_ON } else { code::SDMF_OFF }.into()))
            }
            Self::Waiting { is_on, count } => {
                let lamp = Body::default().with(code::LAMP, &[if *is_on { 0xff } else { 0 }]);
                (code::WAITING, lamp.with(code::COUNT, count.as_slice()))
            }
            Self::Charge(it) => (code::CHARGE, charge(it)),
            // The first octet is the kind of text, of which zero says nothing.
            Self::Text(text) => (
                code::TEXT,
                Body::default()
                    .with(code::DISPLAY_TEXT, &[&[0], &printable(text, LONGEST_TEXT)[..]].concat()),
            ),
        };
        Block::framed(kind, &body.0)
    }
}
