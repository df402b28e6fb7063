//! Termination ids as octets and wildcard fields (H.248.1 A.1).

use crate::message::{InvalidText, TerminationId, Value};

/// In a wildcard field: ALL rather than CHOOSE.
const ALL: u8 = 0x80;
/// In a wildcard field: this level and all below it.
const BELOW: u8 = 0x40;
const POSITION: u8 = 0x3f;
const ROOT: [u8; 8] = [0xff; 8];

/// Packed as one nibble, from 1. A zero nibble ends the id.
const SHORT: &[u8] = b"0123456789/";
/// Packed as two nibbles, from 0xc0.
const LONG: &[u8] = b"abcdefghijklmnopqrstuvwxyz_-.@";

/// How a gateway's termination ids map to octets. H.248.1 leaves this to provisioning.
///
/// The default packs the text of a short id into eight octets, which only this crate understands. For any
/// other gateway, give its patterns:
///
/// ```
/// # use mgc_codec::ber::Layout;
/// // ds/1/24 is 02 00 01 18.
/// let layout = Layout::new().pattern("aln/{}", (1, 8), &[24])?.pattern("ds/{}/{}", (2, 8), &[16, 8])?;
/// # Ok::<(), mgc_codec::message::InvalidText>(())
/// ```
///
/// Every layout knows `ROOT`, `*` and `$`. Octets that fit nothing read as `x` and their hexadecimal
/// digits, such as `x0A000001`, and that name is written as the same octets.
#[derive(Clone, Debug)]
pub struct Layout {
    patterns: Vec<Pattern>,
    packs_text: bool,
}

impl Default for Layout {
    fn default() -> Self {
        Self { patterns: Vec::new(), packs_text: true }
    }
}

/// A termination id on the wire.
pub(super) struct Wire {
    pub(super) wildcards: Vec<u8>,
    pub(super) id: Vec<u8>,
}

impl Layout {
    /// A layout with no patterns yet.
    pub fn new() -> Self {
        Self { patterns: Vec::new(), packs_text: false }
    }

    /// Adds a family of ids, in which each `{}` is a decimal number. On the wire, `prefix` (a value and its
    /// width in bits) comes first, then each number in its width from `levels`. The widths must add up to
    /// between one and eight whole octets. The first pattern that fits is used.
    pub fn pattern(mut self, text: &str, prefix: (u64, u8), levels: &[u8]) -> Result<Self, InvalidText> {
        let literals: Vec<String> = text.split("{}").map(str::to_owned).collect();
        let bits = levels.iter().chain([&prefix.1]).map(|&width| u32::from(width)).sum();
        let is_separator = |it: &String| it.starts_with(|c: char| !c.is_ascii_digit());
        let is_valid = literals.len() == levels.len() + 1
            && matches!(bits, 8..=64)
            && bits % 8 == 0
            && !levels.contains(&0)
            && u128::from(prefix.0) >> prefix.1 == 0
            && literals
                .iter()
                .enumerate()
                .skip(1)
                .all(|(at, it)| is_separator(it) || at == levels.len() && it.is_empty())
            && literals.join("0").parse::<TerminationId>().is_ok_and(|id| !id.is_wildcard());
        if !is_valid {
            return Err(InvalidText::new(text, "a pattern with a width for each {}, in 1 to 8 whole octets"));
        }
        self.patterns.push(Pattern { literals, prefix, levels: levels.to_vec(), bits });
        Ok(self)
    }

    pub(super) fn encode(&self, id: &TerminationId) -> Option<Wire> {
        let text = id.as_str();
        if id.is_root() {
            return Some(Wire { wildcards: Vec::new(), id: ROOT.to_vec() });
        }
        if let [mark @ (b'*' | b'$')] = text.as_bytes() {
            let bits = self.patterns.first().map_or(64, |pattern| pattern.bits);
            return Some(Wire { wildcards: vec![field(*mark, true, bits)], id: vec![0; bits as usize / 8] });
        }
        // Octets that would read back as another termination must not be sent. With no prefix, `t/*` is `*`.
        let named = self.patterns.iter().filter_map(|pattern| pattern.encode(text));
        let packed = std::iter::once_with(|| pack(text).filter(|_| self.packs_text)).flatten();
        numeric(text).or_else(|| {
            named
                .chain(packed)
                .find(|wire| self.name(wire).is_some_and(|it| *id == *it.as_str() || it == "*" || it == "$"))
        })
    }

    /// The id has one to eight octets.
    pub(super) fn decode(&self, wire: &Wire) -> Option<TerminationId> {
        let name = self.name(wire).unwrap_or_else(|| {
            let id = Value::octets(&wire.id);
            match wire.wildcards.first() {
                None => format!("x{id}"),
                Some(&first) => format!("x{id}_{}{}", Value::octets(&wire.wildcards), mark(first)),
            }
        });
        name.parse().ok()
    }

    fn name(&self, wire: &Wire) -> Option<String> {
        match wire.wildcards[..] {
            [] if wire.id == ROOT => return Some("ROOT".into()),
            [only] if only & BELOW != 0 && usize::from(only & POSITION) + 1 >= wire.id.len() * 8 => {
                return Some(mark(only).into());
            }
            _ => {}
        }
        let named = self.patterns.iter().find_map(|pattern| pattern.decode(wire));
        named
            .or_else(|| unpack(wire).filter(|_| self.packs_text))
            .filter(|name| numeric(name).is_none() && !name.eq_ignore_ascii_case("ROOT"))
    }
}

/// The wildcard field for a level with `bits` from its top to the end of the id.
fn field(mark: u8, below: bool, bits: u32) -> u8 {
    (if mark == b'*' { ALL } else { 0 }) | (if below { BELOW } else { 0 }) | (bits - 1) as u8
}

fn mark(field: u8) -> char {
    if field & ALL != 0 { '*' } else { '$' }
}

fn numeric(text: &str) -> Option<Wire> {
    let text = text.strip_prefix(['x', 'X'])?;
    let (id, wildcards) = match text.strip_suffix(['*', '$']) {
        Some(rest) => rest.split_once('_').filter(|(_, fields)| !fields.is_empty())?,
        None => (text, ""),
    };
    let wire = Wire { wildcards: super::tlv::hex(wildcards)?, id: super::tlv::hex(id)? };
    matches!(wire.id.len(), 1..=8).then_some(wire)
}

fn pack(text: &str) -> Option<Wire> {
    let stem = text.strip_suffix(['*', '$']).unwrap_or(text);
    let (mut id, mut free) = (0u64, 64u32);
    for byte in stem.bytes().map(|byte| byte.to_ascii_lowercase()) {
        let index = |table: &[u8]| table.iter().position(|&it| it == byte).map(|index| index as u64);
        let (code, width) = index(SHORT).map(|it| (it + 1, 4)).or_else(|| Some((index(LONG)? + 0xc0, 8)))?;
        free = free.checked_sub(width)?;
        id |= code << free;
    }
    let wildcards = match text.as_bytes().get(stem.len()) {
        Some(_) if free == 0 => return None,
        Some(&mark) => vec![field(mark, true, free)],
        None => Vec::new(),
    };
    Some(Wire { wildcards, id: id.to_be_bytes().to_vec() })
}

fn unpack(wire: &Wire) -> Option<String> {
    let mut id = u64::from_be_bytes(wire.id.as_slice().try_into().ok()?);
    if let Some(field) = wire.wildcards.first() {
        id &= (u64::MAX << (field & POSITION)) << 1;
    }
    let (mut text, mut rest) = (String::new(), id);
    while rest != 0 {
        let top = (rest >> 56) as usize;
        let (byte, width) =
            if top < 0xc0 { (SHORT.get((top >> 4).checked_sub(1)?)?, 4) } else { (LONG.get(top - 0xc0)?, 8) };
        text.push(char::from(*byte));
        rest <<= width;
    }
    text.extend(wire.wildcards.first().map(|&field| mark(field)));
    (!text.is_empty() && pack(&text)?.wildcards == wire.wildcards).then_some(text)
}

#[derive(Clone, Debug)]
struct Pattern {
    /// What stands before, between and after the levels.
    literals: Vec<String>,
    prefix: (u64, u8),
    levels: Vec<u8>,
    bits: u32,
}

impl Pattern {
    fn encode(&self, text: &str) -> Option<Wire> {
        let after = |text: &'_ str, literal: &str| {
            text.get(..literal.len())?.eq_ignore_ascii_case(literal).then_some(literal.len())
        };
        let mut rest = &text[after(text, &self.literals[0])?..];
        let mut free = self.bits - u32::from(self.prefix.1);
        let (mut id, mut wildcards) = (u128::from(self.prefix.0) << free, Vec::new());
        for (&width, literal) in self.levels.iter().zip(&self.literals[1..]) {
            let top = free;
            free -= u32::from(width);
            if let [mark @ (b'*' | b'$'), tail @ ..] = rest.as_bytes() {
                let below = tail.is_empty() && !literal.is_empty();
                wildcards.push(field(*mark, below, top));
                rest = &rest[1..];
                if below {
                    break;
                }
            } else {
                let (digits, tail) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
                id |= digits.parse::<u128>().ok().filter(|number| number >> width == 0)? << free;
                rest = tail;
            }
            rest = &rest[after(rest, literal)?..];
        }
        rest.is_empty()
            .then(|| Wire { wildcards, id: id.to_be_bytes()[16 - self.bits as usize / 8..].to_vec() })
    }

    fn decode(&self, wire: &Wire) -> Option<String> {
        let id = wire.id.iter().fold(0u128, |sum, &octet| sum << 8 | u128::from(octet));
        let mut free = self.bits - u32::from(self.prefix.1);
        if wire.id.len() * 8 != self.bits as usize || id >> free != u128::from(self.prefix.0) {
            return None;
        }
        let (mut text, mut used) = (self.literals[0].clone(), 0);
        for (&width, literal) in self.levels.iter().zip(&self.literals[1..]) {
            let wildcard = wire.wildcards.iter().find(|&&field| u32::from(field & POSITION) + 1 == free);
            free -= u32::from(width);
            if let Some(&field) = wildcard {
                text.push(mark(field));
                used += 1;
                if field & BELOW != 0 {
                    break;
                }
            } else {
                text += &((id >> free) & ((1 << width) - 1)).to_string();
            }
            text += literal;
        }
        (used == wire.wildcards.len()).then_some(text)
    }
}
