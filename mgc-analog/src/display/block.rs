//! The octets of a block, and its checksum.

use std::fmt;

/// Octets in a raw block: five whole messages, as ADSI sends at once.
const LONGEST: usize = 5 * 258;

/// Octets that are no block, or not one that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BlockError {
    /// A body has at most 255 octets, and a raw block 1,290.
    #[error("the block is too long")]
    TooLong,
    /// Its length octet does not fit its size.
    #[error("the block's length is wrong")]
    Length,
    /// Its octets do not add up to zero.
    #[error("the block's checksum is wrong")]
    Checksum,
    /// It is of this type, which is not known.
    #[error("blocks of type {0:#04x} are not known")]
    UnknownType(u8),
    /// The parameter of this type is missing, cut short or malformed.
    #[error("parameter {0:#04x} of the block is missing or malformed")]
    Parameter(u8),
}

/// What `andisp` carries: a type, a length, a body and a checksum. It is displayed in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block(Vec<u8>);

fn sum(octets: &[u8]) -> u8 {
    octets.iter().fold(0, |sum, octet| sum.wrapping_add(*octet))
}

impl Block {
    /// Frames a body of any type, such as one of ADSI.
    pub fn new(kind: u8, body: &[u8]) -> Result<Self, BlockError> {
        if body.len() > 255 { Err(BlockError::TooLong) } else { Ok(Self::framed(kind, body)) }
    }

    /// For bodies that are known to fit.
    pub(super) fn framed(kind: u8, body: &[u8]) -> Self {
        let mut octets = [&[kind, body.len() as u8], body].concat();
        octets.push(sum(&octets).wrapping_neg());
        Self(octets)
    }

    /// Octets to be sent as they are.
    pub fn raw(octets: impl Into<Vec<u8>>) -> Result<Self, BlockError> {
        Some(Self(octets.into())).filter(|block| block.0.len() <= LONGEST).ok_or(BlockError::TooLong)
    }

    /// The octets.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The type and the body, if the length and the checksum are right.
    pub fn open(&self) -> Result<(u8, &[u8]), BlockError> {
        match &self.0[..] {
            [kind, length, body @ .., _] if usize::from(*length) == body.len() => {
                (sum(&self.0) == 0).then_some((*kind, body)).ok_or(BlockError::Checksum)
            }
            _ => Err(BlockError::Length),
        }
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|octet| write!(f, "{octet:02X}"))
    }
}
