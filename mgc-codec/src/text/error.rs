//! Why a message could not be read, and what could be saved of it.

use std::fmt;

use crate::message::{ErrorCode, ErrorDescriptor, Message, Reply, Request};

/// A message that could not be read: where, what was expected there, and what came before.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {}, column {}: expected {}, found {}", .0.line, .0.column, .0.expected, .0.found)]
pub struct DecodeError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    offset: usize,
    line: usize,
    column: usize,
    expected: &'static str,
    found: Found,
    code: ErrorCode,
    is_truncated: bool,
    intact: Option<Message>,
    broken_request: Option<Request>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Found(Vec<u8>);

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.as_slice() {
            [] => f.write_str("the end of the message"),
            [quote @ (b'"' | b'\'')] => write!(f, "`{}`", char::from(*quote)),
            bytes => write!(f, "`{}`", bytes.escape_ascii()),
        }
    }
}

impl DecodeError {
    pub(super) fn new(input: &[u8], offset: usize, expected: &'static str, code: ErrorCode) -> Self {
        let (before, after) = input.split_at(offset.min(input.len()));
        let line_start = before.iter().rposition(|byte| b"\r\n".contains(byte)).map_or(0, |end| end + 1);
        let ends_line = |index: &usize| match before[*index] {
            b'\r' => input.get(index + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        let word = after.iter().take(32).take_while(|&&byte| crate::message::is_safe_char(byte)).count();
        Self(Box::new(Details {
            offset: before.len(),
            line: 1 + (0..before.len()).filter(ends_line).count(),
            column: 1 + String::from_utf8_lossy(&before[line_start..]).chars().count(),
            expected,
            found: Found(after[..word.max(1).min(after.len())].to_vec()),
            code,
            is_truncated: false,
            intact: None,
            broken_request: None,
        }))
    }

    /// The same for a fault of syntax, which may be that the input ends too soon.
    pub(super) fn of_syntax(input: &[u8], offset: usize, expected: &'static str, code: ErrorCode) -> Self {
        let mut error = Self::new(input, offset, expected, code);
        let is_padding = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0;
        error.0.is_truncated = match &input[error.0.offset..] {
            [b'"', rest @ ..] => !rest.contains(&b'"'),
            rest => rest.iter().skip_while(|byte| crate::message::is_safe_char(**byte)).all(is_padding),
        };
        error
    }

    pub(super) fn with_salvage(mut self, intact: Message, broken_request: Option<Request>) -> Self {
        self.0.intact = Some(intact);
        self.0.broken_request = broken_request;
        self
    }

    /// The position in bytes, counted from 0.
    pub fn offset(&self) -> usize {
        self.0.offset
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.0.line
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.0.column
    }

    /// What should have stood there.
    pub fn expected(&self) -> &str {
        self.0.expected
    }

    /// What stood there instead, in backquotes and printable ASCII, or "the end of the message".
    pub fn found(&self) -> impl fmt::Display {
        &self.0.found
    }

    /// The code to answer with: 400, 403, 422 or 442 by the depth of the fault (H.248.1 8.2.2), 413 for too
    /// many transactions, and 448 from the strict reader for a repeated descriptor.
    pub fn code(&self) -> ErrorCode {
        self.0.code
    }

    /// Whether the input ends inside the message, with no fault before its last word or string. A whole copy may
    /// follow, so the [broken request](Self::broken_request) should not be executed.
    #[doc(hidden)]
    #[doc(hidden)]
    pub fn is_truncated(&self) -> bool {
        self.0.is_truncated
    }

    /// The header and the whole transactions before the fault, if the header could be read.
    pub fn intact(&self) -> Option<&Message> {
        self.0.intact.as_ref()
    }

    /// The request that the fault is in, if it is in one, with the commands that were whole.
    /// Its id is 0 if that could not be read.
    pub fn broken_request(&self) -> Option<&Request> {
        self.0.broken_request.as_ref()
    }

    /// The error to send back. It names the position and repeats nothing of the input.
    pub fn to_descriptor(&self) -> ErrorDescriptor {
        let Details { line, column, expected, code, .. } = *self.0;
        ErrorDescriptor::new(code, &format!("line {line}, column {column}: expected {expected}"))
    }

    /// Adds this error to the reply to the whole commands of the [broken request](Self::broken_request),
    /// where H.248.1 8.2.2 puts it: after the last result, or alone if there is none.
    pub fn complete_reply(&self, reply: &mut Reply) {
        match reply.actions.last_mut() {
            Some(action) => action.error.get_or_insert_with(|| self.to_descriptor()),
            None => reply.error.get_or_insert_with(|| self.to_descriptor()),
        };
    }
}
