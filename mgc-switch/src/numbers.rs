//! A call's numbers, as the switch stores them in its `MGCInfo/db` block.
//!
//! The octets are a version, the lengths of the called and the calling number, and then the keys of both, two to an
//! octet. In version 2, which only a `+` needs, an octet after the version says which numbers have one. An outgoing leg
//! has the octet 3 and the id of the call before all that.
//! The octets stay on live gateways, so every version that was released must stay readable.

use mgc::{Address, Number, Uuid};

const VERSION: u8 = 1;
const WITH_ID: u8 = 3;
const WITH_PLUS: u8 = 2;
const KEYS: &[u8; 16] = b"0123456789*#ABCD";

#[derive(Debug, PartialEq, Eq)]
pub struct Numbers {
    pub called: Number,
    pub calling: Option<Number>,
}

impl Numbers {
    pub fn of(address: &Address) -> Self {
        Self { called: address.called().clone(), calling: address.calling().cloned() }
    }

    /// `None` if a number has a symbol that is no key.
    pub fn pack(&self) -> Option<Vec<u8>> {
        let (called, calling) = (self.called.as_str(), self.calling.as_ref().map_or("", Number::as_str));
        let pluses = u8::from(called.starts_with('+')) | u8::from(calling.starts_with('+')) << 1;
        let [called, calling] = [called, calling].map(|number| number.trim_start_matches('+'));
        let nibble = |key| KEYS.iter().position(|known| *known == key).map(|index| index as u8);
        let nibbles: Vec<u8> = called.bytes().chain(calling.bytes()).map(nibble).collect::<Option<_>>()?;
        let mut octets = if pluses == 0 { vec![VERSION] } else { vec![WITH_PLUS, pluses] };
        octets.extend([u8::try_from(called.len()).ok()?, u8::try_from(calling.len()).ok()?]);
        octets.extend(nibbles.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&0)));
        Some(octets)
    }

    /// For the outgoing leg of the call that has this id.
    pub fn pack_with(&self, call: Uuid) -> Option<Vec<u8>> {
        Some([&[WITH_ID][..], call.as_bytes(), &self.pack()?].concat())
    }

    /// The id of the call, if the octets are from [`pack_with`](Self::pack_with).
    pub fn call_id(octets: &[u8]) -> Option<Uuid> {
        let (id, numbers) = octets.strip_prefix(&[WITH_ID])?.split_first_chunk()?;
        Self::unpack_plain(numbers).map(|_| Uuid::from_bytes(*id))
    }

    /// `None` if none were stored, or if the octets are another application's.
    pub fn unpack(octets: &[u8]) -> Option<Self> {
        Self::unpack_plain(if octets.first() == Some(&WITH_ID) { octets.get(17..)? } else { octets })
    }

    fn unpack_plain(octets: &[u8]) -> Option<Self> {
        let (pluses, called, calling, packed) = match octets {
            [VERSION, called, calling, packed @ ..] => (0, called, calling, packed),
            [WITH_PLUS, pluses @ 1..=3, called, calling, packed @ ..] => (*pluses, called, calling, packed),
            _ => return None,
        };
        let (middle, end) = (usize::from(*called), usize::from(*called) + usize::from(*calling));
        if packed.len() != end.div_ceil(2) {
            return None;
        }
        let nibbles = packed.iter().flat_map(|octet| [octet >> 4, octet & 0xf]);
        let keys: String = nibbles.map(|nibble| char::from(KEYS[usize::from(nibble)])).collect();
        let number = |bit: u8, keys| format!("{}{keys}", if pluses & bit == 0 { "" } else { "+" }).parse();
        let calling = (end > middle).then(|| number(2, &keys[middle..end])).transpose().ok()?;
        Some(Self { called: number(1, &keys[..middle]).ok()?, calling })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_form_has_two_keys_to_an_octet() {
        let cases: [(_, _, &[u8]); 4] = [
            ("+44", Some("1"), &[2, 1, 2, 1, 0x44, 0x10]),
            ("44", Some("+1"), &[2, 2, 2, 1, 0x44, 0x10]),
            ("*90#D", Some("0012"), &[1, 5, 4, 0xa9, 0x0b, 0xf0, 0x01, 0x20]),
            ("07", None, &[1, 2, 0, 0x07]),
        ];
        for (called, calling, octets) in cases {
            let numbers =
                Numbers { called: called.parse().unwrap(), calling: calling.map(|it| it.parse().unwrap()) };
            assert_eq!(numbers.pack().unwrap(), octets);
            assert_eq!(Numbers::unpack(octets), Some(numbers));
        }
    }

    #[test]
    fn an_outgoing_leg_has_the_id_of_its_call_before_the_numbers() {
        let (id, numbers) =
            (Uuid::from_bytes([7; 16]), Numbers { called: "07".parse().unwrap(), calling: None });
        let octets = [&[3][..], &[7; 16], &[1, 2, 0, 0x07]].concat();
        assert_eq!(numbers.pack_with(id).unwrap(), octets);
        assert_eq!((Numbers::call_id(&octets), Numbers::unpack(&octets)), (Some(id), Some(numbers)));
    }

    #[test]
    fn other_octets_give_no_numbers() {
        for octets in [&[][..], &[2, 2, 0, 0x07], &[1, 3, 0, 0x07], &[1, 2, 0, 0x07, 0], &[1, 255, 255]] {
            assert_eq!(Numbers::unpack(octets), None);
        }
    }
}
