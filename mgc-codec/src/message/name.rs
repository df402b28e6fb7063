//! Names: short, compared without case, and stored inline up to 24 bytes.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use compact_str::CompactString;

use crate::limits::MAX_NAME_LENGTH;

/// Text that cannot stand where it was meant to go.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not {expected}")]
pub struct InvalidText {
    text: String,
    expected: &'static str,
}

impl InvalidText {
    /// `expected` completes "... is not".
    pub fn new(text: &str, expected: &'static str) -> Self {
        Self { text: text.chars().take(80).collect(), expected }
    }
}

const SAFE_CHARS: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 128 {
        table[byte] = (byte as u8).is_ascii_alphanumeric();
        byte += 1;
    }
    let marks = b"+-&!_/'?@^`~*$\\()%|.";
    let mut index = 0;
    while index < marks.len() {
        table[marks[index] as usize] = true;
        index += 1;
    }
    table
};

/// `SafeChar` of H.248.1 B.2.
#[inline]
pub(crate) const fn is_safe_char(byte: u8) -> bool {
    SAFE_CHARS[byte as usize]
}

const fn is_word(text: &[u8]) -> bool {
    let mut index = 0;
    while index < text.len() {
        if !is_safe_char(text[index]) {
            return false;
        }
        index += 1;
    }
    !text.is_empty() && text.len() <= MAX_NAME_LENGTH
}

const fn is_item_name(text: &[u8]) -> bool {
    let mut slash = 0;
    while slash < text.len() && text[slash] != b'/' {
        slash += 1;
    }
    is_word(text) && slash > 0 && slash + 1 < text.len()
}

/// One word of a message. It keeps its spelling and compares without regard to case.
#[derive(Clone, Eq)]
pub struct Name(CompactString);

impl Name {
    /// A name known at compile time.
    ///
    /// # Panics
    /// If `text` is empty or holds a character that a name may not. In a `const` that is a compile error.
    pub const fn from_static(text: &'static str) -> Self {
        assert!(is_word(text.as_bytes()), "not an H.248 name");
        Self(CompactString::const_new(text))
    }

    /// For readers, which have checked the characters while finding the end of the word.
    #[inline]
    pub(crate) fn from_checked(text: &str) -> Self {
        Self(CompactString::new(text))
    }

    /// The name as it was spelt.
    #[inline]
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Name {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        if !is_word(text.as_bytes()) {
            return Err(InvalidText::new(text, "a name (no spaces, quotes, brackets or separators)"));
        }
        Ok(Self::from_checked(text))
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        eq_without_case(&self.0, &other.0)
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        let lower = |byte: u8| byte.to_ascii_lowercase();
        self.0.bytes().map(lower).cmp(other.0.bytes().map(lower))
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        hash_without_case(&self.0, state);
    }
}

/// Most names that differ do so in their length or their last byte, and most that are equal are spelt alike.
#[inline]
fn eq_without_case(one: &str, other: &str) -> bool {
    let last = |text: &str| text.as_bytes().last().map(|byte| byte | 0x20);
    one.len() == other.len() && last(one) == last(other) && (one == other || one.eq_ignore_ascii_case(other))
}

/// Eight bytes at a time, of which the last may overlap those before. The bit that tells the case is always set.
#[inline]
pub(super) fn hash_without_case(text: &str, state: &mut impl Hasher) {
    const CASE: u64 = u64::from_le_bytes([0x20; 8]);
    let (bytes, half) = (text.as_bytes(), |half: &[u8; 4]| u64::from(u32::from_le_bytes(*half)));
    let last = match (bytes.last_chunk::<8>(), bytes.first_chunk().zip(bytes.last_chunk())) {
        (Some(last), _) => {
            let earlier = bytes[..bytes.len() - 1].as_chunks().0;
            earlier.iter().for_each(|chunk| state.write_u64(u64::from_le_bytes(*chunk) | CASE));
            u64::from_le_bytes(*last)
        }
        (None, Some((first, last))) => half(first) | half(last) << 32,
        (None, None) => bytes.iter().fold(0, |word, byte| word << 8 | u64::from(*byte)),
    };
    // Names differ at their ends, and a multiplying hash spreads only the low bits.
    state.write_u64((last | CASE).swap_bytes());
    state.write_usize(bytes.len());
}

/// The id of a termination: `ROOT`, a path such as `ds/1/5`, or a wildcard (H.248.1 6.2.2, B.1).
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TerminationId(pub(crate) Name);

impl TerminationId {
    /// The gateway as a whole.
    pub const ROOT: Self = Self::from_static("ROOT");
    /// `*`: every termination except ROOT.
    pub const ALL: Self = Self::from_static("*");
    /// `$`: the gateway chooses, or creates, the termination.
    pub const CHOOSE: Self = Self::from_static("$");

    /// An id known at compile time.
    ///
    /// # Panics
    /// As [`Name::from_static`].
    pub const fn from_static(text: &'static str) -> Self {
        Self(Name::from_static(text))
    }

    /// The id as it was spelt.
    #[inline]
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// Whether this is `ROOT`, in any case.
    pub fn is_root(&self) -> bool {
        self.as_str().eq_ignore_ascii_case("ROOT")
    }

    /// Whether the id holds `*` or `$`, and so names no single termination.
    pub fn is_wildcard(&self) -> bool {
        self.as_str().bytes().any(|byte| byte == b'*' || byte == b'$')
    }

    /// Whether this id, in which `*` stands for any run of characters, covers `other` (H.248.1 B.1).
    /// No wildcard covers ROOT.
    pub fn matches(&self, other: &TerminationId) -> bool {
        if other.is_root() {
            return self.is_root();
        }
        let (pattern, text) = (self.as_str().as_bytes(), other.as_str().as_bytes());
        let (mut p, mut t, mut retry) = (0, 0, None);
        while t < text.len() {
            if pattern.get(p) == Some(&b'*') {
                p += 1;
                retry = Some((p, t));
            } else if pattern.get(p).is_some_and(|byte| byte.eq_ignore_ascii_case(&text[t])) {
                (p, t) = (p + 1, t + 1);
            } else if let Some((after_star, taken)) = retry {
                (p, t) = (after_star, taken + 1);
                retry = Some((p, t));
            } else {
                return false;
            }
        }
        pattern[p..].iter().all(|&byte| byte == b'*')
    }
}

impl FromStr for TerminationId {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        text.parse().map(Self).map_err(|_| InvalidText::new(text, "a termination id, such as ds/1/5"))
    }
}

/// The name of a property, event, signal or statistic with its package: `al/of`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ItemName(pub(crate) Name);

impl ItemName {
    /// A name known at compile time.
    ///
    /// # Panics
    /// If `text` is not of the form `package/item`. In a `const` that is a compile error.
    pub const fn from_static(text: &'static str) -> Self {
        assert!(is_item_name(text.as_bytes()), "not of the form package/item");
        Self(Name::from_static(text))
    }

    /// The whole name as it was spelt.
    #[inline]
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }

    /// The part before the slash.
    pub fn package(&self) -> &str {
        self.slash().map_or("", |at| &self.as_str()[..at])
    }

    /// The part after the slash.
    pub fn item(&self) -> &str {
        self.slash().map_or("", |at| &self.as_str()[at + 1..])
    }

    fn slash(&self) -> Option<usize> {
        self.as_str().bytes().position(|byte| byte == b'/')
    }
}

impl FromStr for ItemName {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        if !is_item_name(text.as_bytes()) {
            return Err(InvalidText::new(text, "a name of the form package/item"));
        }
        Ok(Self(Name::from_checked(text)))
    }
}

impl From<ItemName> for Name {
    fn from(name: ItemName) -> Self {
        name.0
    }
}

macro_rules! text_like {
    ($($type:ty),*) => {$(
        impl PartialEq<str> for $type {
            #[inline]
            fn eq(&self, other: &str) -> bool {
                eq_without_case(self.as_str(), other)
            }
        }

        impl PartialEq<&str> for $type {
            #[inline]
            fn eq(&self, other: &&str) -> bool {
                self == *other
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.as_str().fmt(f)
            }
        }

        super::serialize_as_text!($type);
    )*};
}
text_like!(Name, TerminationId, ItemName);

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn id(text: &str) -> TerminationId {
        text.parse().unwrap()
    }

    #[test]
    fn ids_that_differ_only_in_case_are_one_key() {
        let name = "Aln/6/31/Long_Name_Of_A_Line";
        let starts = (1..=name.len()).map(|length| &name[..length]);
        let ids: HashSet<_> =
            starts.flat_map(|it| [id(it), id(&it.to_lowercase()), id(&it.to_uppercase())]).collect();
        assert_eq!(ids.len(), name.len());
    }

    #[test]
    fn a_star_matches_between_what_precedes_and_what_follows() {
        for (pattern, text, expected) in [
            ("R13/3/*", "r13/3/2", true),
            ("R13/3/*", "R13/4/2", false),
            ("ds/*/1", "ds/12/1", true),
            ("ds/*/1", "ds/1/11", false),
            ("*", "aln/1", true),
            ("*", "root", false),
            ("aln/1", "aln/10", false),
        ] {
            assert_eq!(id(pattern).matches(&id(text)), expected, "{pattern} on {text}");
        }
    }

    #[test]
    fn a_name_cannot_hold_what_would_end_its_field() {
        for text in ["", "a b", "a}", "a,b", "a\"", "a;b", "a\n", "a=b", "é"] {
            assert!(text.parse::<Name>().is_err(), "{text:?}");
        }
        for text in ["al", "/of", "al/"] {
            assert!(text.parse::<ItemName>().is_err(), "{text:?}");
        }
    }
}
