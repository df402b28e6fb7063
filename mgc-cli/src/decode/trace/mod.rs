//! Getting messages out of what logs, mail, terminals and analysers put around them.

/// A regular expression over bytes, compiled at its first use.
macro_rules! pattern {
    ($($part:expr),+) => {{
        static PATTERN: std::sync::LazyLock<regex::bytes::Regex> = std::sync::LazyLock::new(|| {
            regex::bytes::Regex::new(&["(?-u)", $($part),+].concat()).expect("the pattern is valid")
        });
        &*PATTERN
    }};
}

mod dump;
mod edited;
mod escapes;
mod noise;
mod prefix;
mod row;

use std::ops::Range;

pub(super) use dump::dumps;
use edited::Edited;

/// The start of a text message, with its slash perhaps escaped.
const HEADER: &str = r"(?i:(?:MEGACO|!)\\?/\d\d?[\s\\#.;^<&]|\b(?:Authentication|AU)\s*=\s*0x[0-9a-f]{8}:)";

/// The text without what was put around and into its messages. Other lines stay.
pub(super) fn unwrap(text: &[u8]) -> Edited<'_> {
    let mut text = Edited::new(text);
    let passes = [
        noise::dollars,
        noise::terminal,
        noise::encoding,
        noise::html,
        noise::framing,
        escapes::edits,
        prefix::edits,
        noise::dots,
        noise::typography,
    ];
    for pass in passes {
        text.apply(pass);
    }
    text
}

/// Where messages start. A header that an error's text quotes starts none.
pub(super) fn headers(text: &[u8]) -> impl Iterator<Item = usize> {
    let quoting = pattern!(r#"=\s*\d+\s*\{\s*\\*"[^"\r\n]*$"#);
    let starts = pattern!(HEADER).find_iter(text).map(|header| header.start());
    starts.filter(|at| !quoting.is_match(&text[at.saturating_sub(128)..*at]))
}

/// The first start of a transaction, an action or a command.
pub(super) fn message_part(text: &[u8]) -> Option<Range<usize>> {
    pattern!(r"(?i)\b[a-z]+\s*=\s*[\w/$*-]+\s*\{|^\s*(?:T|P|PN|K|Transaction\w*|Reply|Pending)\s*[={]")
        .find(text)
        .map(|it| it.range())
}

/// Whether the text has a time of day, or the marks of mail, Markdown, tshark or ngrep.
pub(super) fn is_log(text: &[u8]) -> bool {
    pattern!(r"(?m)\d:\d\d:\d\d|\[ *\d+\.\d{3,}\]|^(?:Subject|Follow): |^```|:\d+ -> ").is_match(text)
}

/// Whether a message that can be read as it stands needs unwrapping all the same, since SDP takes any text.
pub(super) fn has_wrapped_sdp(message: &[u8]) -> bool {
    pattern!(r"v=0[.\\#^<=&$]|\x1b\[").is_match(message)
}

/// Whether the text has rows of a hex dump, or a hex stream.
pub(super) fn is_dump(text: &[u8]) -> bool {
    pattern!(r"(?:[[:xdigit:]]{2}[ :]?){14}").is_match(text)
}

/// Where the line that holds this offset ends.
fn line_end(text: &[u8], from: usize) -> usize {
    text[from..].iter().position(|byte| b"\r\n".contains(byte)).map_or(text.len(), |at| from + at)
}

/// What precedes the end of the text in its last line.
fn last_line(text: &[u8]) -> &[u8] {
    text.rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or(text)
}

/// Counts braces, to tell whether a message goes on.
#[derive(Default)]
struct Braces {
    opened: usize,
    closed: usize,
}

impl Braces {
    fn count(&mut self, text: &[u8]) {
        self.opened += text.iter().filter(|byte| **byte == b'{').count();
        self.closed += text.iter().filter(|byte| **byte == b'}').count();
    }

    fn are_closed(&self) -> bool {
        self.opened > 0 && self.closed >= self.opened
    }
}
