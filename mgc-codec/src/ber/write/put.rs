//! Writes tagged fields. A tag below 0x1f is a field's number; [`ITEM`] is an entry of a SEQUENCE OF.

use crate::ber::tlv::{self, CONSTRUCTED, CONTEXT};
use crate::ber::{Codec, Error, Result};
use crate::limits::MAX_LIST_LENGTH;
use crate::message::Version;

pub(super) const ITEM: u8 = tlv::SEQUENCE;

pub(in crate::ber) struct Writer<'a> {
    pub(super) codec: Codec<'a>,
    pub(super) version: Version,
    pub(super) out: &'a mut Vec<u8>,
}

pub(super) fn index<T: PartialEq>(table: &[T], entry: &T) -> Result<u8> {
    let found = table.iter().position(|it| it == entry).map(|index| index as u8);
    found.ok_or(Error::Unsupported("an extension to a method, a modem type or a multiplex type"))
}

impl<'a> Writer<'a> {
    pub(in crate::ber) fn new(codec: Codec<'a>, version: Version, out: &'a mut Vec<u8>) -> Self {
        Self { codec, version, out }
    }

    /// Refuses what an older peer would skip as an unknown extension, and so silently not do.
    pub(super) fn since(&self, version: u8, is_used: bool, what: &'static str) -> Result<()> {
        refuse(is_used && self.version.0 < version, what)
    }

    pub(super) fn nest(&mut self, tag: u8, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let start = tlv::open(self.out, if tag == ITEM { ITEM } else { CONTEXT | CONSTRUCTED | tag });
        write(self)?;
        tlv::close(self.out, start);
        Ok(())
    }

    pub(super) fn maybe<T>(
        &mut self,
        tag: u8,
        value: Option<T>,
        write: impl FnOnce(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        value.map_or(Ok(()), |value| self.nest(tag, |w| write(w, value)))
    }

    /// Writes the entries of a list, which bring their own tags.
    pub(super) fn each<T>(
        &mut self,
        items: &[T],
        mut write: impl FnMut(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        refuse(items.len() > MAX_LIST_LENGTH, "so long a list")?;
        items.iter().try_for_each(|item| write(self, item))
    }

    /// A SEQUENCE OF SEQUENCE.
    pub(super) fn list<T>(
        &mut self,
        tag: u8,
        items: &[T],
        mut write: impl FnMut(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        self.nest(tag, |w| w.each(items, |w, item| w.nest(ITEM, |w| write(w, item))))
    }

    /// The same, left out if it is empty.
    pub(super) fn optional_list<T>(
        &mut self,
        tag: u8,
        items: &[T],
        write: impl FnMut(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        if items.is_empty() { Ok(()) } else { self.list(tag, items, write) }
    }

    /// A SEQUENCE OF OCTET STRING.
    pub(super) fn strings(&mut self, tag: u8, strings: &[impl AsRef<[u8]>]) -> Result<()> {
        self.nest(tag, |w| {
            w.each(strings, |w, string| {
                tlv::put(w.out, tlv::OCTETS, string.as_ref());
                Ok(())
            })
        })
    }

    /// A SEQUENCE OF INTEGER or ENUMERATED.
    pub(super) fn numbers<T>(
        &mut self,
        tag: u8,
        kind: u8,
        items: &[T],
        number: impl Fn(&T) -> Result<i128>,
    ) -> Result<()> {
        self.nest(tag, |w| w.each(items, |w, item| number(item).map(|it| tlv::put_integer(w.out, kind, it))))
    }

    // The primitive fields cannot fail. They return a result so that they can end a closure.

    pub(super) fn octets(&mut self, tag: u8, octets: impl AsRef<[u8]>) -> Result<()> {
        tlv::put(self.out, CONTEXT | tag, octets.as_ref());
        Ok(())
    }

    pub(super) fn integer(&mut self, tag: u8, number: Option<impl Into<i128>>) -> Result<()> {
        if let Some(number) = number {
            tlv::put_integer(self.out, CONTEXT | tag, number.into());
        }
        Ok(())
    }

    pub(super) fn boolean(&mut self, tag: u8, value: Option<bool>) -> Result<()> {
        value.map_or(Ok(()), |value| self.octets(tag, [if value { 0xff } else { 0 }]))
    }

    pub(super) fn flag(&mut self, tag: u8, is_set: bool) -> Result<()> {
        if is_set { self.octets(tag, []) } else { Ok(()) }
    }

    pub(super) fn enumerated<T: PartialEq>(&mut self, tag: u8, table: &[T], value: Option<&T>) -> Result<()> {
        self.integer(tag, value.map(|it| index(table, it)).transpose()?)
    }

    /// A BIT STRING, left out if no bit is set.
    pub(super) fn bits<T: PartialEq>(&mut self, tag: u8, table: &[T], set: &[T]) -> Result<()> {
        let word = set.iter().try_fold(0u16, |word, it| index(table, it).map(|bit| word | 0x8000 >> bit))?;
        let unused = word.trailing_zeros() as u8 % 8;
        match word.to_be_bytes() {
            [0, 0] => Ok(()),
            [high, 0] => self.octets(tag, [unused, high]),
            [high, low] => self.octets(tag, [unused, high, low]),
        }
    }
}

pub(super) fn refuse(is_used: bool, what: &'static str) -> Result<()> {
    if is_used { Err(Error::Unsupported(what)) } else { Ok(()) }
}
