//! Punctuation, indentation, numbers and values.

use crate::message::{Parameter, ParameterValue, Timestamp, Value, Version};
use crate::text::Style;
use crate::text::token::{Keyword, Token};

pub(super) struct Writer<'a, const PRETTY: bool> {
    pub(super) out: &'a mut Vec<u8>,
    pub(super) version: Version,
    pub(super) braces_on_empty_signals: bool,
    depth: usize,
    /// Nothing has been written in the innermost braces yet.
    first: bool,
    /// The innermost braces stay on one line.
    inline: bool,
}

impl<'a, const PRETTY: bool> Writer<'a, PRETTY> {
    pub(super) fn new(out: &'a mut Vec<u8>, style: Style, version: Version) -> Self {
        let braces_on_empty_signals = style.braces_on_empty_signals;
        Self { out, version, braces_on_empty_signals, depth: 0, first: true, inline: false }
    }

    #[inline(always)]
    pub(super) fn byte(&mut self, byte: u8) {
        self.out.push(byte);
    }

    #[inline(always)]
    pub(super) fn text(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    pub(super) fn token(&mut self, token: Token) {
        self.text(token.spelling(PRETTY));
    }

    #[inline(always)]
    pub(super) fn relation(&mut self, sign: u8) {
        if PRETTY { self.out.extend_from_slice(&[b' ', sign, b' ']) } else { self.byte(sign) }
    }

    /// `Token =`
    #[inline(always)]
    pub(super) fn assign(&mut self, token: Token) {
        self.token(token);
        self.relation(b'=');
    }

    #[inline]
    pub(super) fn number(&mut self, number: impl Into<u32>) {
        let number = number.into();
        if number < 10 {
            return self.byte(b'0' + number as u8);
        }
        self.padded(number, number.ilog10() as usize + 1);
    }

    /// Exactly `width` digits, at most ten.
    #[inline]
    fn padded(&mut self, mut number: u32, width: usize) {
        const PAIRS: [[u8; 2]; 100] = {
            let (mut pairs, mut index) = ([[0; 2]; 100], 0);
            while index < 100 {
                pairs[index] = [b'0' + index as u8 / 10, b'0' + index as u8 % 10];
                index += 1;
            }
            pairs
        };
        let mut digits = [b'0'; 20];
        for pair in digits[..10].rchunks_exact_mut(2) {
            pair.copy_from_slice(&PAIRS[(number % 100) as usize]);
            number /= 100;
            if number == 0 {
                break;
            }
        }
        // Appending a fixed length and cutting it back is much cheaper than copying a variable one.
        let end = self.out.len() + width;
        self.out.extend_from_slice(&digits[10 - width..][..10]);
        self.out.truncate(end);
    }

    pub(super) fn timestamp(&mut self, timestamp: Timestamp) {
        let (date, time) = timestamp.digits();
        self.padded(date, 8);
        self.byte(b'T');
        self.padded(time, 8);
    }

    #[inline]
    pub(super) fn indent(&mut self) {
        self.out.resize(self.out.len() + 2 * self.depth, b' ');
    }

    /// Starts the next entry in the innermost braces.
    #[inline(always)]
    pub(super) fn next(&mut self) {
        let first = std::mem::replace(&mut self.first, false);
        if !first {
            self.byte(b',');
        }
        if PRETTY && !self.inline {
            self.byte(b'\n');
            self.indent();
        } else if PRETTY && !first {
            self.byte(b' ');
        }
    }

    /// Braces around entries, each on its own line in the pretty form.
    #[inline(always)]
    pub(super) fn block(&mut self, entries: impl FnOnce(&mut Self)) {
        self.braces(false, entries);
    }

    /// Braces around entries that stay on one line.
    #[inline(always)]
    pub(super) fn line(&mut self, entries: impl FnOnce(&mut Self)) {
        self.braces(true, entries);
    }

    #[inline(always)]
    pub(super) fn braces(&mut self, inline: bool, entries: impl FnOnce(&mut Self)) {
        let outer = self.inline;
        if PRETTY {
            self.inline |= inline;
            self.depth += 1;
            if self.out.last() != Some(&b' ') {
                self.byte(b' ');
            }
        }
        self.byte(b'{');
        self.first = true;
        entries(self);
        if PRETTY {
            self.depth -= 1;
            if !self.inline && !self.first {
                self.byte(b'\n');
                self.indent();
            }
            self.inline = outer;
        }
        self.byte(b'}');
        self.first = false;
    }

    /// Braces that are left out if there are no entries.
    #[inline(always)]
    pub(super) fn braces_if_any(&mut self, inline: bool, entries: impl FnOnce(&mut Self)) {
        let (start, mut empty) = (self.out.len(), false);
        self.braces(inline, |writer| {
            entries(writer);
            empty = writer.first;
        });
        if empty {
            self.out.truncate(start);
        }
    }

    #[inline(always)]
    pub(super) fn each<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        for item in items {
            self.next();
            write(self, item);
        }
    }

    pub(super) fn bracketed<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.byte(b'[');
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.text(if PRETTY { ", " } else { "," });
            }
            write(self, item);
        }
        self.byte(b']');
    }

    /// An entry that is a token alone.
    #[inline(always)]
    pub(super) fn flag(&mut self, token: Token, present: bool) {
        if present {
            self.next();
            self.token(token);
        }
    }

    /// An entry `Token = value`.
    #[inline(always)]
    pub(super) fn field<T>(&mut self, token: Token, value: Option<T>, write: impl FnOnce(&mut Self, T)) {
        if let Some(value) = value {
            self.next();
            self.assign(token);
            write(self, value);
        }
    }

    #[inline(always)]
    pub(super) fn keyword(&mut self, keyword: impl Keyword) {
        self.token(keyword.token());
    }

    #[inline]
    pub(super) fn value(&mut self, value: &Value) {
        if value.is_quoted() { self.quoted(value.as_str()) } else { self.text(value.as_str()) }
    }

    pub(super) fn quoted(&mut self, text: &str) {
        self.byte(b'"');
        self.text(text);
        self.byte(b'"');
    }

    #[inline]
    pub(super) fn parameters(&mut self, parameters: &[Parameter]) {
        self.each(parameters, |writer, parameter| {
            writer.text(parameter.name.as_str());
            writer.parameter_value(&parameter.value);
        });
    }

    pub(super) fn parameter_value(&mut self, value: &ParameterValue) {
        self.relation(match value {
            ParameterValue::Greater(_) => b'>',
            ParameterValue::Less(_) => b'<',
            ParameterValue::NotEqual(_) => b'#',
            _ => b'=',
        });
        match value {
            ParameterValue::Value(value)
            | ParameterValue::Greater(value)
            | ParameterValue::Less(value)
            | ParameterValue::NotEqual(value) => self.value(value),
            ParameterValue::List(values) => self.bracketed(values, Self::value),
            ParameterValue::Alternatives(values) => self.line(|writer| writer.each(values, Self::value)),
            ParameterValue::Range(ends) => {
                self.byte(b'[');
                self.value(&ends[0]);
                self.byte(b':');
                self.value(&ends[1]);
                self.byte(b']');
            }
        }
    }
}
