//! Blanks, words, numbers, lists and faults.

use std::borrow::Cow;

use super::{Parsed, Parser, Stop};
use crate::limits::{MAX_LIST_LENGTH, MAX_NAME_LENGTH};
use crate::message::{ItemName, Name, TerminationId, Verb, Version, is_safe_char};
use crate::text::token::{Keyword, Token};

/// The room that a list starts with, which is cheaper to ask for than to grow into.
pub(super) const FEW: usize = 4;

/// So many cannot overflow 64 bits.
const MAX_DECIMAL_DIGITS: usize = 19;

impl<'a> Parser<'a> {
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
        if self.strict && !holds() { self.reject(expected) } else { Ok(()) }
    }

    /// The word just read belongs to a later version than 1.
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
        match self.bytes.get(self.position) {
            Some(&byte) if byte > b' ' && byte != b';' => byte,
            _ => self.skip_blanks(),
        }
    }

    fn skip_blanks(&mut self) -> u8 {
        let mut position = self.position;
        let next = loop {
            match self.bytes.get(position) {
                Some(b' ' | b'\t' | b'\r' | b'\n') => position += 1,
                Some(b';') => {
                    let rest = &self.bytes[position..];
                    position += memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len());
                }
                Some(0) if !self.strict => position += 1,
                next => break next.copied().unwrap_or(0),
            }
        };
        self.position = position;
        next
    }

    pub(super) fn at_end(&mut self) -> bool {
        self.peek();
        self.position == self.bytes.len()
    }

    #[inline(always)]
    pub(super) fn eat(&mut self, byte: u8) -> bool {
        let found = match self.bytes.get(self.position) {
            Some(&next) if next == byte => true,
            Some(&next) if next > b' ' && next != b';' => return false,
            _ => self.skip_blanks() == byte,
        };
        self.position += usize::from(found);
        found
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, byte: u8) -> Parsed<()> {
        if self.eat(byte) { Ok(()) } else { self.fail(punctuation(byte)) }
    }

    /// Punctuation that the grammar gives no blanks on either side.
    pub(super) fn expect_unspaced(&mut self, byte: u8) -> Parsed<()> {
        self.expect(byte)?;
        self.unspaced(true, true)
    }

    /// For the strict reader: no blank stands on these sides of the punctuation just read.
    #[inline(always)]
    pub(super) fn unspaced(&mut self, before: bool, after: bool) -> Parsed<()> {
        if !self.strict {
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
        self.peek();
        self.word_start = self.position;
        let rest = &self.bytes[self.position..];
        let length = word_length(rest);
        self.position += length;
        &rest[..length]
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

    /// Reads a word, and gives the keyword that it spells.
    #[inline(always)]
    pub(super) fn token(&mut self) -> Option<Token> {
        // Most words of a compact message have one or two letters, and no blank before them.
        let start = self.position;
        if let Some(&[first, second, third]) = self.bytes.get(start..start + 3)
            && first.is_ascii_alphabetic()
        {
            if !is_safe_char(second) {
                (self.word_start, self.position) = (start, start + 1);
                return Token::find(&[first]);
            } else if !is_safe_char(third) {
                (self.word_start, self.position) = (start, start + 2);
                return Token::find(&[first, second]);
            }
        }
        self.any_token()
    }

    fn any_token(&mut self) -> Option<Token> {
        Token::find(self.word())
    }

    /// Reads the next word only if it is this keyword.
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
        let mut number = 0u64;
        let digits = self.run(|byte| {
            let digit = byte.wrapping_sub(b'0');
            if digit < 10 {
                number = number.wrapping_mul(10).wrapping_add(digit.into());
            }
            digit < 10
        });
        let fits = (1..=MAX_DECIMAL_DIGITS).contains(&digits.len());
        T::try_from(number).ok().filter(|_| fits).map_or_else(|| self.reject(expected), Ok)
    }

    /// `= number`
    #[inline]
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

    #[inline(always)]
    fn word_as_name(&mut self, word: &[u8], expected: &'static str) -> Parsed<Name> {
        if word.is_empty() || word.len() > MAX_NAME_LENGTH {
            return self.reject(expected);
        }
        Ok(Name::from_checked(&self.slice(self.word_start, self.word_start + word.len())))
    }

    /// Any word, as a name.
    #[inline]
    pub(super) fn any_name(&mut self, expected: &'static str) -> Parsed<Name> {
        let word = self.word();
        self.word_as_name(word, expected)
    }

    /// `NAME`
    #[inline]
    pub(super) fn name(&mut self, expected: &'static str) -> Parsed<Name> {
        let word = self.word();
        self.require(|| is_name(word), expected)?;
        self.word_as_name(word, expected)
    }

    /// `pkgdName`
    #[inline(always)]
    pub(super) fn item_name(&mut self, expected: &'static str) -> Parsed<ItemName> {
        let word = self.word();
        let slash = word.iter().position(|&byte| byte == b'/').unwrap_or(0);
        if slash == 0 || slash + 1 == word.len() {
            return self.reject(expected);
        }
        let (package, item) = (&word[..slash], &word[slash + 1..]);
        self.require(|| word == b"*/*" || is_name(package) && (item == b"*" || is_name(item)), expected)?;
        self.word_as_name(word, expected).map(ItemName)
    }

    #[inline(always)]
    pub(super) fn termination_id(&mut self) -> Parsed<TerminationId> {
        let word = self.word();
        self.require(|| matches!(word, b"$" | b"*") || is_path_name(word), "a termination id")?;
        self.word_as_name(word, "a termination id").map(TerminationId)
    }

    /// `item *(COMMA item)`
    #[inline(always)]
    pub(super) fn separated(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        for _ in 0..MAX_LIST_LENGTH {
            item(self)?;
            let goes_on = match self.peek() {
                b',' => {
                    self.position += 1;
                    self.strict || self.peek() != b'}'
                }
                b'}' => false,
                _ => self.comma_is_missing(),
            };
            if !goes_on {
                return Ok(());
            }
        }
        self.fail("at most 8192 entries in a list")
    }

    /// For the tolerant reader: another item of a list starts here, since the one before has closed its braces or
    /// this one is a name with its `=`. A transaction does not count, for then it is a brace that is missing.
    #[cold]
    fn comma_is_missing(&mut self) -> bool {
        let saved = (self.position, self.word_start);
        let is_after_brace = self.bytes[..self.position].trim_ascii_end().ends_with(b"}");
        let (word, next) = (self.word(), self.peek());
        (self.position, self.word_start) = saved;
        let starts_transaction = matches!(
            Token::find(word),
            Some(Token::Transaction | Token::Reply | Token::Pending | Token::ResponseAck | Token::Segment)
        );
        !self.strict && !word.is_empty() && !starts_transaction && (is_after_brace || next == b'=')
    }

    /// Whether a command or an Error starts here. Nothing is consumed.
    #[cold]
    pub(super) fn command_follows(&mut self) -> bool {
        let saved = (self.position, self.word_start);
        let token = self.word().rsplit(|byte| *byte == b'-').next().and_then(Token::find);
        let is_assigned = self.peek() == b'=';
        (self.position, self.word_start) = saved;
        is_assigned && token.is_some_and(|it| it == Token::Error || Verb::from_token(it).is_some())
    }

    /// `LBRKT item *(COMMA item) RBRKT`. The tolerant reader also takes empty braces.
    #[inline(always)]
    pub(super) fn braced(&mut self, item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.braced_unless_empty(!self.strict, item)
    }

    #[inline(always)]
    pub(super) fn braced_unless_empty(
        &mut self,
        may_be_empty: bool,
        item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        self.expect(b'{')?;
        if !may_be_empty || self.peek() != b'}' {
            self.separated(item)?;
        }
        if self.eat(b'}') { Ok(()) } else { self.fail("`,` or `}`") }
    }

    /// The same, where the braces may be left out.
    #[inline(always)]
    pub(super) fn maybe_braced(&mut self, item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        if self.peek() == b'{' { self.braced(item) } else { Ok(()) }
    }

    /// Collects a list in braces.
    #[inline(always)]
    pub(super) fn braced_list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::with_capacity(FEW);
        self.braced(|parser| item(parser).map(|item| items.push(item)))?;
        Ok(items)
    }

    /// Collects a list in square brackets.
    pub(super) fn bracketed_list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.expect(b'[')?;
        self.separated(|parser| item(parser).map(|item| items.push(item)))?;
        if self.eat(b']') { Ok(items) } else { self.fail("`,` or `]`") }
    }
}

/// Eight bytes at a time, which spares a check for the end at each.
#[inline(always)]
fn word_length(text: &[u8]) -> usize {
    let mut length = 0;
    while let Some(chunk) = text[length..].first_chunk::<8>() {
        match chunk.iter().position(|byte| !is_safe_char(*byte)) {
            Some(end) => return length + end,
            None => length += 8,
        }
    }
    length + text[length..].iter().take_while(|byte| is_safe_char(**byte)).count()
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

/// `NAME`
pub(super) fn is_name(word: &[u8]) -> bool {
    word.len() <= 64
        && word.first().is_some_and(u8::is_ascii_alphabetic)
        && word.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// `pathNAME`
pub(super) fn is_path_name(word: &[u8]) -> bool {
    let made_of = |part: &[u8], marks: &[u8]| {
        !part.is_empty() && part.iter().all(|byte| byte.is_ascii_alphanumeric() || marks.contains(byte))
    };
    let mut parts = word.strip_prefix(b"*").unwrap_or(word).splitn(2, |&byte| byte == b'@');
    word.len() <= 64
        && parts.next().is_some_and(|path| made_of(path, b"/*_$") && path[0].is_ascii_alphabetic())
        && parts.next().is_none_or(|domain| made_of(domain, b"-*."))
}

/// `extensionParameter`
pub(super) fn is_extension(word: &[u8]) -> bool {
    matches!(word, [b'x' | b'X', b'-' | b'+', rest @ ..]
        if (1..=6).contains(&rest.len()) && rest.iter().all(u8::is_ascii_alphanumeric))
}
