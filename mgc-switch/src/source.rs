//! Text files as people save them. Every file that the switch or the command reads comes through here.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::OnceLock;

/// Bytes in one file, which is held in memory.
const MAX_SIZE: u64 = 512 << 20;
/// Bytes that tell what kind of file it is.
const START: u64 = 12;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
/// Ends a file that DOS tools have written.
const CONTROL_Z: u8 = 0x1a;

#[derive(Debug, thiserror::Error)]
#[error("cannot read {name}: {source}")]
pub struct ReadError {
    name: String,
    source: io::Error,
}

/// A file, or stdin for `-`, whose first bytes can be seen before it is read.
#[expect(missing_debug_implementations)]
pub struct Input {
    name: String,
    start: Vec<u8>,
    rest: Box<dyn Read>,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
        let open = || {
            let mut rest: Box<dyn Read> =
                if is_stdin { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
            let mut start = Vec::new();
            rest.by_ref().take(START).read_to_end(&mut start)?;
            Ok((start, rest))
        };
        match open() {
            Ok((start, rest)) => Ok(Self { name, start, rest }),
            Err(source) => Err(ReadError { name, source }),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// All of it, however long.
    pub fn into_stream(self) -> impl Read {
        io::Cursor::new(self.start).chain(self.rest)
    }

    pub fn into_bytes(self) -> Result<Vec<u8>, ReadError> {
        let name = self.name.clone();
        read_bounded(self.into_stream()).map_err(|source| ReadError { name, source })
    }
}

fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if reader.take(MAX_SIZE + 1).read_to_end(&mut bytes)? as u64 > MAX_SIZE {
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, "it is larger than 512 MiB"));
    }
    Ok(bytes)
}

/// A text file, turned into UTF-8 as far as it shows its encoding. Bytes of a code page stay as they are.
#[derive(Debug)]
pub struct Source {
    name: String,
    bytes: Vec<u8>,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        let input = Input::open(path)?;
        Ok(Self::new(input.name.clone(), input.into_bytes()?))
    }

    pub fn new(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        let bytes = from_wide(&bytes).map_or(bytes, String::into_bytes);
        Self::verbatim(name, tidy(&bytes))
    }

    /// Text from the wire, which no editor has touched.
    pub fn verbatim(name: impl Into<String>, bytes: Vec<u8>) -> Self {
        Self { name: name.into(), bytes, line_starts: OnceLock::new() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The number of the line that holds this offset, counted from 1, and the offset at which it starts.
    pub fn line_of(&self, offset: usize) -> (usize, usize) {
        let ends_line = |index: &usize| match self.bytes[*index] {
            b'\r' => self.bytes.get(index + 1) != Some(&b'\n'),
            byte => byte == b'\n',
        };
        let starts = self.line_starts.get_or_init(|| {
            [0].into_iter().chain((0..self.bytes.len()).filter(ends_line).map(|end| end + 1)).collect()
        });
        let number = starts.partition_point(|start| *start <= offset);
        (number, starts[number - 1])
    }
}

/// Decodes UTF-16 and UTF-32. They show by their byte-order mark, or by the NULs in their first characters.
fn from_wide(bytes: &[u8]) -> Option<String> {
    let (width, big_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, 1..=0x7f, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, 0, 0, 0, 1..=0x7f, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => (2, true),
        _ => return None,
    };
    let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    let units = bytes
        .chunks(width)
        .map(|unit| if big_endian { unit.iter().fold(0, append) } else { unit.iter().rfold(0, append) });
    let mend = |character: Option<char>| character.unwrap_or(char::REPLACEMENT_CHARACTER);
    Some(match width {
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(|result| mend(result.ok())).collect(),
        _ => units.map(|unit| mend(char::from_u32(unit))).collect(),
    })
}

/// Drops byte-order marks, which joining files leaves anywhere, and a final control-Z. Turns no-break spaces
/// outside quotes, which come with text pasted from a web page, into spaces.
fn tidy(bytes: &[u8]) -> Vec<u8> {
    let mut rest = bytes.strip_suffix(&[CONTROL_Z]).unwrap_or(bytes);
    let mut tidied = Vec::with_capacity(rest.len());
    let mut quoted = false;
    while let [byte, after @ ..] = rest {
        rest = if let Some(after) = rest.strip_prefix(BYTE_ORDER_MARK) {
            after
        } else if let Some(after) = rest.strip_prefix(NO_BREAK_SPACE).filter(|_| !quoted) {
            tidied.push(b' ');
            after
        } else {
            quoted = quoted != (*byte == b'"') && !b"\r\n".contains(byte);
            tidied.push(*byte);
            after
        };
    }
    tidied
}

/// Whether a terminal would act on the character, or reorder the text around it.
pub fn is_control(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with `\x1b` or `\u{202e}` for each control character not in `kept`, and `\xe9` for each byte that
/// is not UTF-8.
pub fn printable(bytes: &[u8], kept: &[char]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                _ if !is_control(character) || kept.contains(&character) => text.push(character),
                '\0'..='\x7f' => push_byte(&mut text, character as u8),
                _ => text.extend(character.escape_unicode()),
            }
        }
        chunk.invalid().iter().for_each(|byte| push_byte(&mut text, *byte));
    }
    text
}

fn push_byte(text: &mut String, byte: u8) {
    // Writing to a string cannot fail.
    let _ = write!(text, "\\x{byte:02x}");
}
