//! Blanks, words, numbers and faults.

use std::borrow::Cow;

use super::parser::{Parsed, Parser, Stop};
use crate::message::{Version, is_safe_char};
use crate::text::token::{Keyword, Token};

/// So many cannot overflow 64 bits.
const MAX_DECIMAL_DIGITS: usize = 19;

impl<'a, const STRICT: bool> Parser<'a, STRICT> {
    /// Stops at the next item.
    #[cold]
    pub(super) fn fail<T>(&mut self, expected: &'static str) -> Parsed<T> {
        self.peek();
        self.fault = (self.position, expected);
        Err(Stop)
    }

    /// Stops at the word just read.
    #[cold]
    pub(super) fn reject<T>(&mut self, expected: &'static str) -> Parsed<T> {
        self.fault = (self.word_start, expected);
        Err(Stop)
    }

    /// A rule about the word just read, which only the strict reader enforces.
    #[inline(always)]
    pub(super) fn require(&mut self, holds: impl FnOnce() -> bool, expected: &'static str) -> Parsed<()> {
        if STRICT && !holds() { self.reject(expected) } else { Ok(()) }
    }

    /// The word just read belongs to a later version than 1.
    #[inline(always)]
    pub(super) fn since(&mut self, version: Version) -> Parsed<()> {
        let known = self.version >= version;
        self.require(|| known, "only what the message's version defines")
    }

    /// The word just read names something that may be given once.
    #[inline(always)]
    pub(super) fn once(&mut self, already_given: bool) -> Parsed<()> {
        self.require(|| !already_given, "each item at most once")
    }

    /// The next byte that is no blank or comment; 0 at the end.
    #[inline(always)]
    pub(super) fn peek(&mut self) -> u8 {
        match self.input.byte(self.position) {
            byte if is_plain(byte) => byte,
            _ => self.skip_blanks(),
        }
    }

    #[cold]
    fn skip_blanks(&mut self) -> u8 {
        let mut position = self.position;
        let next = loop {
            match self.bytes.get(position) {
                Some(b' ' | b'\t' | b'\r' | b'\n') => position += 1,
                Some(b';') => {
                    let rest = &self.bytes[position..];
                    position += memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len());
                }
                Some(0) if !STRICT => position += 1,
                next => break next.copied().unwrap_or(0),
            }
        };
        self.position = position;
        next
    }

    #[inline(always)]
    pub(super) fn at_end(&mut self) -> bool {
        self.position == self.bytes.len() || self.peek() == 0 && self.position == self.bytes.len()
    }

    #[inline(always)]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let next = self.input.byte(self.position);
        if next == byte || !is_plain(next) && self.skip_blanks() == byte {
            self.position += 1;
            return true;
        }
        false
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, byte: u8) -> Parsed<()> {
        if self.input.byte(self.position) != byte && self.skip_blanks() != byte {
            return self.fail(punctuation(byte));
        }
        self.position += 1;
        Ok(())
    }

    /// Punctuation that the grammar gives no blanks on either side.
    pub(super) fn expect_unspaced(&mut self, byte: u8) -> Parsed<()> {
        self.expect(byte)?;
        self.unspaced(true, true)
    }

    /// For the strict reader: no blank stands on these sides of the punctuation just read.
    #[inline(always)]
    pub(super) fn unspaced(&mut self, before: bool, after: bool) -> Parsed<()> {
        if !STRICT {
            return Ok(());
        }
        let mark = self.position - 1;
        let is_blank = |index: usize| self.bytes.get(index).is_some_and(|byte| b" \t\r\n;".contains(byte));
        if before && is_blank(mark.saturating_sub(1)) || after && is_blank(mark + 1) {
            self.word_start = mark;
            return self.reject("no blank next to this mark");
        }
        Ok(())
    }

    /// Whether a `parmValue` follows, which makes the word just read a name and no keyword.
    #[inline(always)]
    pub(super) fn value_follows(&mut self) -> bool {
        matches!(self.peek(), b'=' | b'>' | b'<' | b'#')
    }

    /// The run of bytes that `accept` takes, after any blanks. It may be empty.
    #[inline(always)]
    pub(super) fn run(&mut self, mut accept: impl FnMut(u8) -> bool) -> &'a [u8] {
        self.peek();
        self.word_start = self.position;
        let rest = &self.bytes[self.position..];
        let length = rest.iter().position(|&byte| !accept(byte)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    /// The next run of `SafeChar`. It may be empty.
    #[inline(always)]
    pub(super) fn word(&mut self) -> &'a [u8] {
        self.pass_word();
        &self.bytes[self.word_start..self.position]
    }

    /// The same, for a caller that needs only where the word is.
    #[inline(always)]
    pub(super) fn pass_word(&mut self) {
        self.peek();
        (self.word_start, self.position) = (self.position, self.input.word_end(self.position));
    }

    /// Goes back to before the word just read.
    #[inline(always)]
    pub(super) fn unread(&mut self) {
        self.position = self.word_start;
    }

    #[inline(always)]
    pub(super) fn slice(&self, start: usize, end: usize) -> Cow<'a, str> {
        match self.text.get(start..end) {
            Some(text) => Cow::Borrowed(text),
            None => String::from_utf8_lossy(&self.bytes[start..end]),
        }
    }

    /// Makes something of the word just read, which is ASCII.
    #[inline(always)]
    pub(super) fn with_word<T>(&self, make: impl Fn(&str) -> T) -> T {
        let word = self.text.get(self.word_start..self.position);
        make(word.unwrap_or_else(|| self.word_after_bad_bytes()))
    }

    #[cold]
    fn word_after_bad_bytes(&self) -> &'a str {
        str::from_utf8(&self.bytes[self.word_start..self.position]).unwrap_or_default()
    }

    /// Reads a word, and gives the keyword that it spells.
    #[inline(always)]
    pub(super) fn token(&mut self) -> Option<Token> {
        // Most words of a compact message have one or two letters, and no blank before them.
        let start = self.position;
        let pair = self.input.bytes(start);
        let (token, end) = (Token::find_short(pair), start + 1 + usize::from(is_safe_char(pair[1])));
        if token.is_none() || is_safe_char(self.input.byte(end)) {
            return self.any_token();
        }
        (self.word_start, self.position) = (start, end);
        token
    }

    #[inline(never)]
    fn any_token(&mut self) -> Option<Token> {
        Token::find(self.word())
    }

    /// Reads the next word only if it is this keyword.
    #[inline(always)]
    pub(super) fn eat_token(&mut self, token: Token) -> bool {
        let found = self.token() == Some(token);
        if !found {
            self.unread();
        }
        found
    }

    pub(super) fn keyword<K: Keyword>(&mut self) -> Parsed<K> {
        self.token().and_then(K::from_token).map_or_else(|| self.reject(K::EXPECTED), Ok)
    }

    /// `= keyword`
    pub(super) fn assigned_keyword<K: Keyword>(&mut self) -> Parsed<K> {
        self.expect(b'=')?;
        self.keyword()
    }

    #[inline(always)]
    pub(super) fn number<T: TryFrom<u64>>(&mut self, expected: &'static str) -> Parsed<T> {
        let number = match self.input.digits(self.position) {
            (count @ 1..8, number) => {
                (self.word_start, self.position) = (self.position, self.position + count);
                Some(number.into())
            }
            _ => self.any_number(),
        };
        number.and_then(|number| T::try_from(number).ok()).map_or_else(|| self.reject(expected), Ok)
    }

    #[inline(never)]
    fn any_number(&mut self) -> Option<u64> {
        let digits = self.run(|byte| byte.is_ascii_digit());
        let append = |number: u64, byte: &u8| number * 10 + u64::from(byte & 0xf);
        (1..=MAX_DECIMAL_DIGITS).contains(&digits.len()).then(|| digits.iter().fold(0, append))
    }

    /// `= number`
    #[inline(always)]
    pub(super) fn assigned_number<T: TryFrom<u64>>(&mut self, expected: &'static str) -> Parsed<T> {
        self.expect(b'=')?;
        self.number(expected)
    }

    /// After a word that may be a keyword or a package's parameter: reads `= value` if `convert` takes the
    /// value, and otherwise nothing.
    pub(super) fn try_assigned<T>(&mut self, convert: impl FnOnce(&[u8]) -> Option<T>) -> Option<T> {
        let (position, word_start) = (self.position, self.word_start);
        let value = if self.eat(b'=') { convert(self.word()) } else { None };
        self.word_start = word_start;
        if value.is_none() {
            self.position = position;
        }
        value
    }
}

static PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([true; 256], 0);
    while byte <= b' ' as usize {
        (table[byte], byte) = (false, byte + 1);
    }
    table[b';' as usize] = false;
    table
};

/// Whether a byte is no blank, and starts no comment.
#[inline(always)]
fn is_plain(byte: u8) -> bool {
    PLAIN[usize::from(byte)]
}

fn punctuation(byte: u8) -> &'static str {
    match byte {
        b'=' => "`=`",
        b'{' => "`{`",
        b'}' => "`}`",
        b',' => "`,`",
        b':' => "`:`",
        b'/' => "`/`",
        b'[' => "`[`",
        b']' => "`]`",
        _ => "`>`",
    }
}

/// Decimal digits as a number, if they are that and it fits.
#[inline]
pub(super) fn decimal<T: TryFrom<u64>>(digits: &[u8]) -> Option<T> {
    if digits.is_empty() || digits.len() > MAX_DECIMAL_DIGITS {
        return None;
    }
    let append = |number: u64, byte: &u8| byte.is_ascii_digit().then(|| number * 10 + u64::from(byte - b'0'));
    T::try_from(digits.iter().try_fold(0, append)?).ok()
}
