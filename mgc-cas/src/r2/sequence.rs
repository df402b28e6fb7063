//! The order in which a gateway collects an address: `seq` (H.248.29 A.2.5.1).

use std::fmt;
use std::str::FromStr;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{InvalidText, Name};

use crate::package::icasco::Part;

const PARTS: [(&str, Part); 8] = [
    ("si", Part::Calling),
    ("sc1", Part::FinalCategory),
    ("sc2", Part::Category),
    ("cc", Part::CountryCode),
    ("es", Part::Echo),
    ("disc", Part::Language),
    ("noc", Part::Circuit),
    ("ai", Part::Access),
];

/// One step of a [`Sequence`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Element {
    /// `di`: called digits, by the event's own digit map, or else up to I-15. They are always reported.
    Called,
    /// `di(name)`: the same, by a map that the gateway has.
    CalledByName(Name),
    /// `di({map})`: the same, by this map.
    CalledByMap(DigitMap),
    /// Any other part. Each may stand once.
    Part(Part),
    /// `N`: report what has been collected.
    Notify,
}

impl Element {
    pub(super) fn is_called(&self) -> bool {
        matches!(self, Self::Called | Self::CalledByName(_) | Self::CalledByMap(_))
    }

    fn read(token: &str) -> Option<Self> {
        let lower = token.to_ascii_lowercase();
        if let Some(inside) = lower.strip_prefix("di(").and_then(|_| token[3..].strip_suffix(')')) {
            return match inside.trim().strip_prefix('{').and_then(|map| map.strip_suffix('}')) {
                Some(map) => map.parse().ok().map(Self::CalledByMap),
                None => is_name(inside.trim()).then(|| inside.trim().parse().ok().map(Self::CalledByName))?,
            };
        }
        match &*lower {
            "di" => Some(Self::Called),
            "n" => Some(Self::Notify),
            // The Recommendation's own example has it, though its list does not.
            "sc" => Some(Self::Part(Part::FinalCategory)),
            _ => PARTS.iter().find(|(name, _)| *name == lower).map(|(_, part)| Self::Part(*part)),
        }
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Called => f.write_str("di"),
            Self::CalledByName(name) => write!(f, "di({name})"),
            Self::CalledByMap(map) => write!(f, "di({{{map}}})"),
            Self::Part(part) => f.write_str(&part.as_str().to_ascii_lowercase()),
            Self::Notify => f.write_str("N"),
        }
    }
}

/// What a gateway collects, in which order, and when it reports. The empty one means en bloc.
///
/// ```
/// # use mgc_cas::package::icasco::Part;
/// # use mgc_cas::r2::{Element, Sequence};
/// let sequence = Sequence::new([Element::CalledByMap("xxx".parse()?), Element::Part(Part::Calling), Element::Called])?;
/// assert_eq!(sequence, "di({xxx})/si/di".parse()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sequence(Vec<Element>);

impl Sequence {
    /// It fails if a part other than the called number stands twice, or a map's name is not a name.
    pub fn new(elements: impl IntoIterator<Item = Element>) -> Result<Self, InvalidText> {
        let sequence = Self(elements.into_iter().collect());
        let count = |part: Part| sequence.0.iter().filter(|element| **element == Element::Part(part)).count();
        let is_misnamed =
            |element: &Element| matches!(element, Element::CalledByName(name) if !is_name(name.as_str()));
        if PARTS.iter().any(|(_, part)| count(*part) > 1) || sequence.0.iter().any(is_misnamed) {
            let expected = "a sequence in which only di and N repeat, and maps have plain names";
            return Err(InvalidText::new(&sequence.to_string(), expected));
        }
        Ok(sequence)
    }

    /// Its steps.
    pub fn elements(&self) -> &[Element] {
        &self.0
    }

    pub(super) fn called_parts(&self) -> usize {
        self.0.iter().filter(|element| element.is_called()).count()
    }
}

impl FromStr for Sequence {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        let expected = "one of di, di(name), di({map}), si, sc1, sc2, cc, es, disc, noc, ai and N";
        let read = |token: &str| Element::read(token.trim()).ok_or_else(|| InvalidText::new(token, expected));
        let tokens = text.split('/').filter(|_| !text.trim().is_empty());
        Self::new(tokens.map(read).collect::<Result<Vec<_>, _>>()?)
    }
}

impl fmt::Display for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        super::maps::write_separated(f, &self.0, "/")
    }
}
