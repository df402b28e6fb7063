//! Lists: their braces and commas, and collecting their items.

use super::parser::{Parsed, Parser};
use crate::limits::MAX_LIST_LENGTH;
use crate::message::Verb;
use crate::text::token::{Keyword, Token};

/// The room that a list starts with, which is cheaper to ask for than to grow into.
pub(super) const FEW: usize = 4;

impl<const STRICT: bool> Parser<'_, STRICT> {
    /// `item *(COMMA item)`
    #[inline(always)]
    pub(super) fn separated(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        for _ in 0..MAX_LIST_LENGTH {
            item(self)?;
            let goes_on = match self.input.byte(self.position) {
                b'}' => false,
                _ if self.eat(b',') => STRICT || self.peek() != b'}',
                _ => self.peek() != b'}' && self.comma_is_missing(),
            };
            if !goes_on {
                return Ok(());
            }
        }
        self.fail("at most 8192 entries in a list")
    }

    /// For the tolerant reader: another item of a list starts here, as a name with its `=`, or after a closing
    /// brace as a keyword, a package's item or a timestamp. A transaction does not count: then a brace is missing.
    #[cold]
    fn comma_is_missing(&mut self) -> bool {
        let saved = (self.position, self.word_start);
        let is_after_brace = self.bytes[..self.position].trim_ascii_end().ends_with(b"}");
        let (word, next) = (self.word(), self.peek());
        (self.position, self.word_start) = saved;
        let is_item = match Token::find(word) {
            Some(
                Token::Transaction | Token::Reply | Token::Pending | Token::ResponseAck | Token::Segment,
            ) => false,
            token => {
                !word.is_empty() && next == b'='
                    || is_after_brace && (token.is_some() || word.contains(&b'/') || next == b':')
            }
        };
        !STRICT && is_item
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
        self.braced_unless_empty(!STRICT, item)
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
        self.braced(|parser| item(parser).map(|item| append(&mut items, item)))?;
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

/// Appends an item that is built in its place, since moving a large one is slow. Making the list's first room here
/// is cheaper than letting it grow.
#[inline(always)]
pub(super) fn push<T>(list: &mut Vec<T>, make: impl FnOnce() -> T) -> &mut T {
    let index = list.len();
    if index == list.capacity() {
        if index == 0 { start_list(list, FEW) } else { list.reserve(1) }
    }
    // Knowing that there is room, the compiler keeps no copy aside.
    assert!(list.len() == index && index < list.capacity());
    list.push(make());
    &mut list[index]
}

/// Gives room to a list that has none yet.
#[inline(always)]
pub(super) fn start_list<T>(list: &mut Vec<T>, room: usize) {
    if list.capacity() == 0 {
        // The old list owns nothing, and the code to drop it would be large.
        std::mem::forget(std::mem::replace(list, Vec::with_capacity(room)));
    }
}

/// Appends an item that is built already.
#[inline(always)]
pub(super) fn append<T>(list: &mut Vec<T>, item: T) {
    push(list, || item);
}
