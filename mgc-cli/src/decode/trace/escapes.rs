//! Messages that are in a string, or whose line ends are escaped.

use super::edited::Edits;
use super::row::number;
use super::{Braces, headers, last_line, line_end};

/// Line ends, tabs and NULs as syslog, terminal programs and `cat -v` write them.
const SPELLED: &str = r"#0(?:00|11|12|15)|<(?:CR|LF|CRLF|NUL)>|\^[@IJM]";

pub(super) fn edits(text: &[u8], edits: &mut Edits<'_>) {
    let mut starts = headers(text).peekable();
    let (mut done, mut quote) = (0, None);
    while let Some(start) = starts.next() {
        let limit = starts.peek().copied().unwrap_or(text.len());
        let before = last_line(&text[done..start]);
        if before.len() < start - done {
            quote = None;
        }
        let opening = open_quote(before, &mut quote);
        let message = Message { text: &text[..limit], opening };
        (done, quote) = message.unescape(start, quote, edits);
    }
}

/// Follows the quotes of a line. Returns the text that opens the latest string, with its JSON key.
fn open_quote<'a>(line: &'a [u8], quote: &mut Option<u8>) -> &'a [u8] {
    let mut opening = &line[..0];
    for found in pattern!(r#"\\.|(?:"\w+" ?: ?)?"|(?:^|[\s=:(\[,])b?'$"#).find_iter(line) {
        match found.as_bytes() {
            [b'\\', ..] => {}
            [.., b'\''] => *quote = quote.or(Some(b'\'')),
            _ if quote.take().is_some() => {}
            other => (*quote, opening) = (Some(b'"'), other),
        }
    }
    opening
}

struct Message<'a> {
    /// Ends at the next header.
    text: &'a [u8],
    opening: &'a [u8],
}

impl Message<'_> {
    /// Returns how far it has read, and the quote that is still open there.
    fn unescape(&self, start: usize, quote: Option<u8>, edits: &mut Edits<'_>) -> (usize, Option<u8>) {
        let text = self.text;
        let mut end = text.len();
        if quote.is_none() {
            end = line_end(text, start);
            let unquoted = text[start..end].split(|byte| *byte == b'"').next().unwrap_or_default();
            if !pattern!(r"\\(?:[rn/]|x0[aAdD]|01[25]|u000[aAdD])|", SPELLED).is_match(unquoted) {
                return (start, None);
            }
        }
        let token = pattern!(
            r#"\\{1,8}(?:x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|[0-3][0-7]{2}|[0rnt"'/])|\\\\|""?|'|"#,
            SPELLED
        );
        let (mut at, mut braces, mut is_quoted) = (start, Braces::default(), false);
        while let Some(found) = token.find_at(&text[..end], at) {
            braces.count(&text[at..found.start()]);
            at = found.end();
            let mut buffer = [0; 4];
            let plain = match found.as_bytes() {
                [closing] if Some(*closing) == quote => {
                    let Some(next) = self.continuation(at).filter(|_| !braces.are_closed()) else {
                        let line_end = line_end(text, at);
                        edits.replace(found.start()..line_end, b"\n");
                        return (at, None);
                    };
                    let is_broken = self.opening.len() == 1 || text[..found.start()].ends_with(b"\\n");
                    edits.replace(found.start()..next, if is_broken { b"" } else { b"\n" });
                    at = next;
                    continue;
                }
                b"\"\"" if quote == Some(b'"') => b"\"",
                [b'\\', escape @ ..] => backslashed(escape, &mut buffer),
                // A string of digits may start with `#0`.
                other if is_quoted || other.len() <= 2 && !other.starts_with(b"^") => other,
                b"#012" | b"<LF>" | b"^J" => b"\n",
                b"#015" | b"<CR>" | b"^M" => b"\r",
                b"<CRLF>" => b"\r\n",
                b"#011" | b"^I" => b"\t",
                _ => b"\0",
            };
            is_quoted ^= plain == b"\"";
            edits.replace(found.range(), plain);
            // Wireshark shows each line's end, and then starts a new line.
            if quote.is_none() && at == end && plain == b"\n" && !braces.are_closed() {
                end = line_end(text, text.len() - text[end..].trim_ascii_start().len());
            }
        }
        (end, quote)
    }

    /// Where the next string starts, if it is adjacent as in C, or has the same key in the next JSON record.
    fn continuation(&self, from: usize) -> Option<usize> {
        let rest = &self.text[from..];
        let at = match self.opening {
            [] => return None,
            b"\"" => Some(rest.len() - rest.trim_ascii_start().len())
                .filter(|at| rest[*at..].starts_with(b"\""))?,
            key => rest.windows(key.len()).position(|it| it == key)?,
        };
        Some(from + at + self.opening.len())
    }
}

/// What follows a backslash. More of them mean that the text was escaped more than once.
fn backslashed<'a>(escape: &'a [u8], buffer: &'a mut [u8; 4]) -> &'a [u8] {
    let byte = match &escape[escape.iter().take_while(|byte| **byte == b'\\').count()..] {
        [] => b'\\',
        b"n" => b'\n',
        b"r" => b'\r',
        b"t" => b'\t',
        [b'u', digits @ ..] => {
            let character = number(digits, 16).and_then(|it| char::from_u32(it as u32));
            return character.unwrap_or(char::REPLACEMENT_CHARACTER).encode_utf8(buffer).as_bytes();
        }
        [b'x', digits @ ..] => number(digits, 16).unwrap_or(0) as u8,
        digits @ [b'0'..=b'3', ..] => number(digits, 8).unwrap_or(0) as u8,
        other => return other,
    };
    buffer[0] = byte;
    &buffer[..1]
}
