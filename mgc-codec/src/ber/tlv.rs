//! Tags, lengths and the primitive types of X.690.

use std::borrow::Cow;

use super::{Error, Result};
use crate::limits::MAX_LIST_LENGTH;
use crate::message::Value;

pub(super) const BOOLEAN: u8 = 0x01;
pub(super) const INTEGER: u8 = 0x02;
pub(super) const OCTETS: u8 = 0x04;
pub(super) const ENUMERATED: u8 = 0x0a;
pub(super) const UTF8: u8 = 0x0c;
pub(super) const IA5: u8 = 0x16;
pub(super) const SEQUENCE: u8 = 0x30;
pub(super) const CONTEXT: u8 = 0x80;
pub(super) const CONSTRUCTED: u8 = 0x20;

/// Indefinite lengths within one another. Each level scans its contents again, so this bounds the work.
const MAX_DEPTH: usize = 96;
/// Constructed strings within one another.
const MAX_STRING_DEPTH: usize = 8;
/// One more than the highest field number in Annex A.
const FIELDS: usize = 11;

/// Reads an identifier and a length, which is `None` if indefinite, and moves `at` past them.
pub(super) fn header(bytes: &[u8], at: &mut usize) -> Option<(u8, Option<usize>)> {
    let mut next = || bytes.get(*at).copied().inspect(|_| *at += 1);
    let tag = next()?;
    // Annex A has no tag number above 30, so the number itself is of no interest.
    while tag & 0x1f == 0x1f && next()? & 0x80 != 0 {}
    let length = match next()? {
        short @ ..0x80 => usize::from(short),
        0x80 => return (tag & CONSTRUCTED != 0).then_some((tag, None)),
        0xff => return None,
        long => {
            (0..long & 0x7f).try_fold(0usize, |sum, _| Some(sum.checked_mul(256)? + usize::from(next()?)))?
        }
    };
    Some((tag, Some(length)))
}

/// One element, whose contents are known to be present.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) tag: u8,
    body: &'a [u8],
    offset: usize,
    body_offset: usize,
}

impl<'a> Node<'a> {
    /// The element at `at`, which moves past it. `base` is the offset of `bytes` in the message.
    pub(super) fn read(bytes: &'a [u8], at: &mut usize, base: usize) -> Result<Self> {
        let offset = base + *at;
        let step = |at: &mut usize| {
            let start = base + *at;
            let found = header(bytes, at).ok_or(Error::malformed(start, "a tag and a length"))?;
            match found {
                (_, Some(length)) if length > bytes.len() - *at => {
                    Err(Error::malformed(start, "as many octets as the length says"))
                }
                _ => Ok(found),
            }
        };
        let (tag, length) = step(at)?;
        let start = *at;
        *at += length.unwrap_or(0);
        let (mut end, mut open) = (*at, usize::from(length.is_none()));
        while open > 0 {
            end = *at;
            match step(at)? {
                (0, Some(0)) => open -= 1,
                (_, Some(length)) => *at += length,
                (_, None) if open < MAX_DEPTH => open += 1,
                _ => return Err(Error::malformed(base + end, "less nesting")),
            }
        }
        Ok(Self { tag, body: &bytes[start..end], offset, body_offset: base + start })
    }

    /// The element that fills `bytes` exactly.
    pub(super) fn whole(bytes: &'a [u8]) -> Option<Self> {
        let mut at = 0;
        Self::read(bytes, &mut at, 0).ok().filter(|_| at == bytes.len())
    }

    pub(super) fn error(self, expected: &'static str) -> Error {
        Error::malformed(self.offset, expected)
    }

    /// The number of a context-specific tag; for any other class, one that no field has.
    pub(super) fn number(self) -> u8 {
        if self.tag & 0xc0 == CONTEXT { self.tag & 0x1f } else { u8::MAX }
    }

    pub(super) fn each(self, mut visit: impl FnMut(Self) -> Result<()>) -> Result<()> {
        if self.tag & CONSTRUCTED == 0 {
            return Err(self.error("a constructed element"));
        }
        let (mut at, mut count) = (0, 0);
        while at < self.body.len() {
            let child = Self::read(self.body, &mut at, self.body_offset)?;
            count += 1;
            if count > MAX_LIST_LENGTH {
                return Err(child.error("a shorter list"));
            }
            visit(child)?;
        }
        Ok(())
    }

    /// A SEQUENCE OF.
    pub(super) fn list<T>(self, mut read: impl FnMut(Self) -> Result<T>) -> Result<Vec<T>> {
        self.known(|child| read(child).map(Some))
    }

    /// A SEQUENCE OF CHOICE, without the alternatives that `read` does not know.
    pub(super) fn known<T>(self, mut read: impl FnMut(Self) -> Result<Option<T>>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        self.each(|child| read(child).map(|item| items.extend(item)))?;
        Ok(items)
    }

    /// A SEQUENCE. Fields that nobody asks for are extensions, and so are skipped.
    pub(super) fn fields(self) -> Result<Fields<'a>> {
        let mut found = [None; FIELDS];
        self.each(|child| {
            match found.get_mut(usize::from(child.number())).and_then(|it| it.replace(child)) {
                Some(_) => Err(child.error("each field at most once")),
                None => Ok(()),
            }
        })?;
        Ok(Fields { offset: self.offset, found })
    }

    /// The alternative inside a tagged CHOICE.
    pub(super) fn choice(self) -> Result<Self> {
        let mut at = 0;
        let inner = Self::read(self.body, &mut at, self.body_offset)?;
        let is_alone = self.tag & CONSTRUCTED != 0 && at == self.body.len();
        if is_alone { Ok(inner) } else { Err(self.error("one alternative")) }
    }

    pub(super) fn integer<T: TryFrom<i128>>(self) -> Result<T> {
        let (0, 1..=16) = (self.tag & CONSTRUCTED, self.body.len()) else {
            return Err(self.error("an integer"));
        };
        let sign = if self.body[0] < 0x80 { 0 } else { -1 };
        let fold = |start: i128| self.body.iter().fold(start, |sum, &octet| sum << 8 | i128::from(octet));
        // Some encoders leave out the zero that keeps a large unsigned number positive.
        T::try_from(fold(sign))
            .or_else(|_| T::try_from(fold(0)))
            .map_err(|_| self.error("an integer in range"))
    }

    pub(super) fn boolean(self) -> Result<bool> {
        match (self.tag & CONSTRUCTED, self.body) {
            (0, [octet]) => Ok(*octet != 0),
            _ => Err(self.error("a boolean")),
        }
    }

    pub(super) fn enumerated<T: Clone>(self, table: &[T]) -> Result<T> {
        table.get(self.integer::<usize>()?).cloned().ok_or(self.error("a known value of the enumeration"))
    }

    /// Calls `visit` with each primitive piece of a string.
    fn pieces(self, depth: usize, visit: &mut impl FnMut(&'a [u8])) -> Result<()> {
        if self.tag & CONSTRUCTED == 0 {
            visit(self.body);
            return Ok(());
        }
        if depth == MAX_STRING_DEPTH {
            return Err(self.error("less nesting"));
        }
        self.each(|piece| piece.pieces(depth + 1, visit))
    }

    pub(super) fn octets(self) -> Result<Cow<'a, [u8]>> {
        if self.tag & CONSTRUCTED == 0 {
            return Ok(self.body.into());
        }
        let mut joined = Vec::new();
        self.pieces(0, &mut |piece| joined.extend_from_slice(piece))?;
        Ok(joined.into())
    }

    pub(super) fn array<const N: usize>(self, expected: &'static str) -> Result<[u8; N]> {
        self.octets()?.as_ref().try_into().map_err(|_| self.error(expected))
    }

    /// A string that `parse` accepts.
    pub(super) fn text<T>(self, expected: &'static str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        parse(&String::from_utf8_lossy(&self.octets()?)).ok_or(self.error(expected))
    }

    /// The entries of `table` whose bits are set in a BIT STRING.
    pub(super) fn bits<T: Copy>(self, table: &[T]) -> Result<Vec<T>> {
        let mut octets = Vec::new();
        self.pieces(0, &mut |piece| {
            if let [unused, whole @ .., last] = piece {
                octets.extend_from_slice(whole);
                octets.push(last & 0xffu8.checked_shl((*unused).into()).unwrap_or(0));
            }
        })?;
        let is_set = |bit: &usize| octets.get(bit / 8).is_some_and(|octet| octet & (0x80 >> (bit % 8)) != 0);
        Ok((0..table.len()).filter(is_set).map(|bit| table[bit]).collect())
    }
}

/// The fields of a SEQUENCE, by their automatic tags.
pub(super) struct Fields<'a> {
    offset: usize,
    found: [Option<Node<'a>>; FIELDS],
}

impl<'a> Fields<'a> {
    pub(super) fn has(&self, number: usize) -> bool {
        self.found[number].is_some()
    }

    pub(super) fn need(&self, number: usize, expected: &'static str) -> Result<Node<'a>> {
        self.found[number].ok_or(Error::malformed(self.offset, expected))
    }

    pub(super) fn maybe<T>(
        &self,
        number: usize,
        read: impl FnOnce(Node<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.found[number].map(read).transpose()
    }

    /// A list, empty if it is absent.
    pub(super) fn list<T>(&self, number: usize, read: impl FnMut(Node<'a>) -> Result<T>) -> Result<Vec<T>> {
        Ok(self.maybe(number, |node| node.list(read))?.unwrap_or_default())
    }
}

/// Appends a primitive element.
pub(super) fn put(out: &mut Vec<u8>, tag: u8, body: &[u8]) {
    let start = open(out, tag);
    out.extend_from_slice(body);
    close(out, start);
}

/// Appends an integer in the fewest octets.
pub(super) fn put_integer(out: &mut Vec<u8>, tag: u8, number: i128) {
    let spare_bits = if number < 0 { number.leading_ones() } else { number.leading_zeros() } - 1;
    put(out, tag, &number.to_be_bytes()[spare_bits as usize / 8..]);
}

/// Starts an element, for [`close`] to end.
pub(super) fn open(out: &mut Vec<u8>, tag: u8) -> usize {
    out.extend([tag, 0]);
    out.len()
}

pub(super) fn close(out: &mut Vec<u8>, start: usize) {
    let length = out.len() - start;
    if length < 0x80 {
        out[start - 1] = length as u8;
    } else {
        let octets = &length.to_be_bytes()[length.leading_zeros() as usize / 8..];
        out[start - 1] = 0x80 | octets.len() as u8;
        out.splice(start..start, octets.iter().copied());
    }
}

/// The octets that these hexadecimal digits spell, with no `0x`.
pub(super) fn hex(text: &str) -> Option<Vec<u8>> {
    text.bytes().all(|byte| byte.is_ascii_hexdigit()).then(|| Value::from_checked(text).to_octets())?
}
