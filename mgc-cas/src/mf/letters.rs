//! Fields as digit map symbols.
//!
//! Each primed KP is the same pair of tones as the equally primed ST. Only its place in the field tells them
//! apart, so a gateway may report either letter in either place.

use mgc_core::{Address, Number};

use super::fields::{InfoDigits, Kp, MfAddress, Routing, St};
use crate::Stage;

const KP: [Kp; 4] = [Kp::Plain, Kp::Prime, Kp::DoublePrime, Kp::TriplePrime];
const ST: [St; 4] = [St::Plain, St::Prime, St::DoublePrime, St::TriplePrime];

/// A gateway's letters for the four forms of KP, and then those of ST.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Letters(pub(crate) [char; 8]);

impl Letters {
    /// The digit map pattern of any one field.
    pub(crate) fn pattern(self) -> String {
        let without =
            |place: usize| ('A'..='H').filter(|letter| *letter != self.0[place]).collect::<String>();
        format!("[{}]x.[{}]", without(4), without(0))
    }

    /// One field of an address; `None` if that cannot be sent.
    pub(crate) fn write(self, stage: Stage, address: &Address, routing: Option<&Routing>) -> Option<String> {
        let plain = MfAddress::default();
        let fields = address.detail().unwrap_or(&plain);
        let calling =
            address.calling().filter(|number| !number.is_international()).map_or("", Number::as_str);
        let usual = if calling.is_empty() { InfoDigits::ANI_FAILURE } else { InfoDigits::ORDINARY };
        let info = fields.info.unwrap_or(usual).get();
        let route;
        let (start, info, digits, end): (_, &[u8], _, _) = match stage {
            Stage::Called => (fields.called_start, &[], address.called().as_str(), fields.called_end),
            Stage::Ani => (Kp::Plain, &[info / 10, info % 10], calling, fields.ani_end),
            // The field has room for one digit. A call to an emergency centre must not fail for the other.
            Stage::CamaAni => {
                (Kp::Plain, &[if info < 10 { info } else { usual.get() }], calling, fields.ani_end)
            }
            Stage::PseudoAni => {
                (Kp::Plain, &[], fields.pseudo_ani.as_ref().map_or("", Number::as_str), St::Plain)
            }
            Stage::Routing => {
                route = fields.routing.as_ref().or(routing)?.to_string();
                (Kp::Plain, &[], &route[..], fields.routing_end)
            }
            _ => return None,
        };
        let mut field = String::with_capacity(digits.len() + 4);
        field.push(self.0[start as usize]);
        field.extend(info.iter().map(|digit| char::from(b'0' + digit)));
        field.push_str(digits);
        field.push(self.0[4 + end as usize]);
        digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(field)
    }

    /// Takes one field off the front of `symbols`, and adds it to the address.
    pub(crate) fn read(self, stage: Stage, symbols: &mut &str, address: Address) -> Option<Address> {
        let place = |letter: char| self.0.iter().position(|it| it.eq_ignore_ascii_case(&letter));
        let start = place(symbols.chars().next()?).filter(|place| *place != 4)?;
        let (digits, rest) = symbols[1..].split_at(symbols[1..].find(|it: char| !it.is_ascii_digit())?);
        let end = ST[place(rest.chars().next()?).filter(|place| *place != 0)? % 4];
        *symbols = &rest[1..];

        let mut fields: MfAddress = address.detail().cloned().unwrap_or_default();
        let mut address = address;
        match stage {
            Stage::Called => {
                (fields.called_start, fields.called_end) = (KP[start % 4], end);
                address = address.with_called(digits.parse().ok()?);
            }
            // A bare KP ST is how some offices say that they have no number.
            Stage::Ani | Stage::CamaAni if digits.is_empty() => fields.ani_end = end,
            Stage::Ani | Stage::CamaAni => {
                let (info, calling) = digits.split_at_checked(if stage == Stage::Ani { 2 } else { 1 })?;
                (fields.info, fields.ani_end) = (InfoDigits::new(info.parse().ok()?), end);
                if !calling.is_empty() {
                    address = address.with_calling(calling.parse().ok()?);
                }
            }
            Stage::PseudoAni => fields.pseudo_ani = digits.parse().ok().filter(|_| !digits.is_empty()),
            Stage::Routing => (fields.routing, fields.routing_end) = (Some(digits.parse().ok()?), end),
            Stage::Wink | Stage::OffHook | Stage::WinkOrHold => return None,
        }
        Some(address.with_detail(fields))
    }
}
