//! The text encoding (H.248.1 Annex B), versions 1 to 3, with long and short tokens.
//!
//! ```
//! use mgc_codec::text::{self, Style};
//!
//! let message = text::decode(b"MEGACO/1 <mg1> Transaction = 7 { Context = - { Modify = aln/1 } }")?;
//! assert_eq!(text::encode(&message, Style::COMPACT), b"!/1 <mg1>\nT=7{C=-{MF=aln/1}}");
//! # Ok::<(), text::DecodeError>(())
//! ```

mod error;
mod read;
mod token;
mod write;

use std::fmt;
use std::str::FromStr;

pub use error::DecodeError;
#[doc(hidden)]
pub use write::{Descriptors, Draft, StreamParts, write_header, write_request, write_transaction};

use crate::message::{Action, Command, Descriptor, InvalidText, Message, Mid};

/// How closely a message must follow the grammar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reader {
    /// Reads whatever has one clear meaning: a trailing NUL, empty braces, a missing or trailing comma, a
    /// missing ServiceChange reason, a repeated parameter (the last one counts), the tokens of a later
    /// version, and the like.
    #[default]
    Tolerant,
    /// Holds a message to the ABNF of the version in its header, and to the rules in the ABNF's comments.
    /// Both spellings of an empty Signals descriptor pass, since the editions of H.248.1 disagree.
    Strict,
}

impl Reader {
    /// Reads exactly one message.
    pub fn decode(self, bytes: &[u8]) -> Result<Message, DecodeError> {
        self.read(bytes, false, &mut 0)
    }

    /// Reads the first of several messages that follow each other, as in a log. Also returns how many
    /// bytes it took, up to the start of the next.
    pub fn decode_first(self, bytes: &[u8]) -> Result<(Message, usize), DecodeError> {
        let mut length = 0;
        Ok((self.read(bytes, true, &mut length)?, length))
    }

    fn read(self, bytes: &[u8], more_follow: bool, length: &mut usize) -> Result<Message, DecodeError> {
        match self {
            Self::Tolerant => read::message::<false>(bytes, more_follow, length),
            Self::Strict => read::message::<true>(bytes, more_follow, length),
        }
    }
}

/// Reads one message with the [tolerant](Reader::Tolerant) reader.
pub fn decode(bytes: &[u8]) -> Result<Message, DecodeError> {
    Reader::Tolerant.decode(bytes)
}

/// Reads the inside of a transaction request: one or more actions.
///
/// ```
/// let actions = mgc_codec::text::decode_actions("Context = - { AuditValue = ROOT { Audit { Packages } } }")?;
/// assert_eq!(actions.len(), 1);
/// # Ok::<(), mgc_codec::text::DecodeError>(())
/// ```
pub fn decode_actions(text: &str) -> Result<Vec<Action>, DecodeError> {
    read::actions(text.as_bytes())
}

/// How a message is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pretty: bool,
    braces_on_empty_signals: bool,
}

impl Style {
    /// Short tokens and no blanks.
    pub const COMPACT: Self = Self { pretty: false, braces_on_empty_signals: false };
    /// Long tokens, indented.
    pub const PRETTY: Self = Self { pretty: true, braces_on_empty_signals: false };

    /// Writes an empty Signals descriptor as `Signals {}`, as RFC 3525 has it, and not as the bare
    /// `Signals` of later editions.
    #[must_use]
    pub const fn braces_on_empty_signals(mut self, braces: bool) -> Self {
        self.braces_on_empty_signals = braces;
        self
    }
}

/// Writes a message.
pub fn encode(message: &Message, style: Style) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(if style.pretty { 1024 } else { 512 });
    encode_into(message, style, &mut bytes);
    bytes
}

/// Appends a message to a buffer.
pub fn encode_into(message: &Message, style: Style, buffer: &mut Vec<u8>) {
    write::message(message, style, buffer);
}

impl FromStr for Message {
    type Err = DecodeError;

    fn from_str(text: &str) -> Result<Self, DecodeError> {
        decode(text.as_bytes())
    }
}

impl FromStr for Mid {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        read::mid(text).ok_or_else(|| {
            InvalidText::new(text, "an mId, such as [192.0.2.1]:2944, <mg.example.net> or mg1")
        })
    }
}

macro_rules! display_as_text {
    ($($type:ty: $write:path),*) => {$(
        /// The compact text encoding; `{:#}` gives the pretty one.
        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mut bytes = Vec::new();
                $write(self, if f.alternate() { Style::PRETTY } else { Style::COMPACT }, &mut bytes);
                f.write_str(&String::from_utf8_lossy(&bytes))
            }
        }
    )*};
}
display_as_text!(Message: write::message, Action: write::action, Command: write::command, Descriptor: write::descriptor);
