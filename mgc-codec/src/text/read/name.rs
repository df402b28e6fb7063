//! Names and termination ids.

use super::parser::{Parsed, Parser};
use crate::limits::MAX_NAME_LENGTH;
use crate::message::{ItemName, Name, TerminationId};

impl<const STRICT: bool> Parser<'_, STRICT> {
    #[inline(always)]
    fn word_as_name(&mut self, expected: &'static str) -> Parsed<Name> {
        self.check_name_length(expected).map(|()| self.checked_name())
    }

    #[inline(always)]
    fn check_name_length(&mut self, expected: &'static str) -> Parsed<()> {
        if (1..=MAX_NAME_LENGTH).contains(&(self.position - self.word_start)) {
            Ok(())
        } else {
            self.reject(expected)
        }
    }

    /// The word just read, once it has been checked. Checking first lets a caller build the name in its place.
    #[inline(always)]
    pub(super) fn checked_name(&self) -> Name {
        self.with_word(Name::from_checked)
    }

    /// A rule about the spelling of the word just read, which only the strict reader enforces.
    #[inline(always)]
    fn require_word(&mut self, holds: impl FnOnce(&[u8]) -> bool, expected: &'static str) -> Parsed<()> {
        let (bytes, word) = (self.bytes, self.word_start..self.position);
        self.require(|| holds(&bytes[word]), expected)
    }

    /// Any word, as a name.
    pub(super) fn any_name(&mut self, expected: &'static str) -> Parsed<Name> {
        self.pass_word();
        self.word_as_name(expected)
    }

    /// `NAME`
    pub(super) fn name(&mut self, expected: &'static str) -> Parsed<Name> {
        self.pass_word();
        self.name_just_read(expected)
    }

    #[inline(always)]
    pub(super) fn name_just_read(&mut self, expected: &'static str) -> Parsed<Name> {
        self.require_word(is_name, expected)?;
        self.word_as_name(expected)
    }

    /// `pkgdName`
    #[inline(always)]
    pub(super) fn item_name(&mut self, expected: &'static str) -> Parsed<ItemName> {
        self.pass_word();
        self.item_name_just_read(expected)
    }

    #[inline(always)]
    pub(super) fn item_name_just_read(&mut self, expected: &'static str) -> Parsed<ItemName> {
        self.check_item_name(expected).map(|()| ItemName(self.checked_name()))
    }

    #[inline(always)]
    pub(super) fn check_item_name(&mut self, expected: &'static str) -> Parsed<()> {
        let slash = self.input.slash(self.word_start, self.position);
        if slash == self.word_start || slash + 1 >= self.position {
            return self.reject(expected);
        }
        let package = slash - self.word_start;
        let is_valid = |word: &[u8]| {
            let item = &word[package + 1..];
            word == b"*/*" || is_name(&word[..package]) && (item == b"*" || is_name(item))
        };
        self.require_word(is_valid, expected)?;
        self.check_name_length(expected)
    }

    #[inline(always)]
    pub(super) fn termination_id(&mut self) -> Parsed<TerminationId> {
        self.pass_word();
        self.check_termination_id().map(|()| TerminationId(self.checked_name()))
    }

    #[inline(always)]
    pub(super) fn check_termination_id(&mut self) -> Parsed<()> {
        self.require_word(|word| matches!(word, b"$" | b"*") || is_path_name(word), "a termination id")?;
        self.check_name_length("a termination id")
    }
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
