//! Bytes that are written as text: hex dumps, hex streams and base64.

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::edited::Edited;
use super::noise;
use super::row::{self, Row};

/// Bytes that the `*` of `hexdump` and `od` may stand for: for each byte of the text, and in all.
const MAX_REPEATS: [usize; 2] = [64, 64 << 20];
/// Bytes in a row of the usual dumps.
const MAX_ROW: usize = 32;

pub(in super::super) struct Dump {
    /// Where in the text.
    pub(in super::super) span: Range<usize>,
    pub(in super::super) bytes: Vec<u8>,
}

struct Block {
    dump: Dump,
    /// The digits of the first offset.
    base: Option<Vec<u8>>,
    /// Of the offsets, the likeliest first.
    radixes: [u32; 3],
    group: usize,
    /// The length of the latest row. An empty line counts as one, in a dump without offsets.
    row: usize,
    repeats: bool,
}

/// The dumps whose bytes are of a known kind, in the order of the text. `starts` says whether bytes start
/// something new.
pub(in super::super) fn dumps(text: &[u8], starts: impl Fn(&[u8]) -> bool) -> Vec<Dump> {
    let mut text = Edited::new(text);
    text.apply(noise::terminal);
    let origin = |at| text.origin(at..at).start;
    let placed = |dump: Dump| Dump { span: origin(dump.span.start)..origin(dump.span.end), ..dump };
    find(text.bytes(), starts).into_iter().map(placed).collect()
}

fn find(text: &[u8], starts: impl Fn(&[u8]) -> bool) -> Vec<Dump> {
    let is_known = |bytes: &[u8]| starts(bytes) || super::headers(bytes).next().is_some();
    let mut found = Vec::new();
    let mut keep = |block: Option<Block>| found.extend(block.and_then(|it| it.finish(is_known)));
    let (mut block, mut end, mut spare) =
        (None::<Block>, 0, text.len().saturating_mul(MAX_REPEATS[0]).min(MAX_REPEATS[1]));
    for line in text.split_inclusive(|byte| b"\r\n".contains(byte)) {
        let span = end..end + line.len();
        end = span.end;
        if line == b"\n" && text[..span.start].ends_with(b"\r") {
            continue;
        }
        let row = row::parse(line, block.as_ref().map(|it| it.dump.bytes.len()));
        if let Some(open) = &mut block
            && open.goes_on(line.trim_ascii(), row.as_ref(), &starts, &mut spare)
        {
            open.dump.span.end = end;
            continue;
        }
        keep(block.take());
        block = row.map(|Row { offset, bytes, group }| Block {
            row: bytes.len(),
            dump: Dump { span, bytes },
            base: offset.map(<[u8]>::to_vec),
            // `od` counts in seven octal digits. `hexdump` has as many, and groups of two bytes.
            radixes: if offset.is_some_and(|it| it.len() == 7) && group != 2 {
                [8, 16, 10]
            } else {
                [16, 8, 10]
            },
            group,
            repeats: false,
        });
    }
    keep(block);
    if found.is_empty() { base64(text).filter(|it| is_known(&it.bytes)).collect() } else { found }
}

impl Block {
    /// Takes the line, if it belongs to this dump.
    fn goes_on(
        &mut self,
        line: &[u8],
        row: Option<&Row<'_>>,
        starts: impl Fn(&[u8]) -> bool,
        spare: &mut usize,
    ) -> bool {
        if line.is_empty() || line == b"*" {
            self.repeats |= line == b"*";
            if self.base.is_none() {
                self.row = 0;
            }
            return true;
        }
        let belongs = match (row.and_then(|it| it.offset), &self.base) {
            (Some(offset), Some(_)) => self.seek(offset, spare),
            // The last line of `hexdump` and `od` is the length.
            (None, Some(base)) => return line.len() == base.len() && self.seek(line, spare),
            (None, None) => row.is_some_and(|row| self.takes(&row.bytes, starts)),
            (Some(_), None) => false,
        };
        if let (true, Some(row)) = (belongs, row) {
            self.dump.bytes.extend(&row.bytes);
            self.row = row.bytes.len();
        }
        belongs
    }

    /// Without offsets, a line is either the next row or the next packet. A row may start as a packet does by chance.
    fn takes(&self, row: &[u8], starts: impl Fn(&[u8]) -> bool) -> bool {
        let is_text = |bytes: &[u8]| bytes.iter().take(MAX_ROW).all(|it| matches!(it, 0 | 9..=13 | 32..=126));
        if row.len() <= MAX_ROW {
            row.len() <= self.row || !starts(row)
        } else {
            !starts(row) && (is_text(row) || !is_text(&self.dump.bytes))
        }
    }

    /// Makes the bytes reach this offset, if the dump can go on there.
    fn seek(&mut self, offset: &[u8], spare: &mut usize) -> bool {
        let (bytes, base) = (&mut self.dump.bytes, self.base.as_deref().unwrap_or_default());
        let length = bytes.len();
        let target = |radix: &u32| row::number(offset, *radix)?.checked_sub(row::number(base, *radix)?);
        if std::mem::take(&mut self.repeats) {
            let fits = |it: &usize| *it > length && it - length <= *spare;
            let Some(target) = self.radixes.iter().filter_map(target).find(fits) else { return false };
            *spare -= target - length;
            (length..target).for_each(|at| bytes.push(bytes[at - self.row]));
            return true;
        }
        if let Some(index) = self.radixes.iter().position(|radix| target(radix) == Some(length)) {
            self.radixes.swap(0, index);
            return true;
        }
        // The last group is padded.
        self.radixes.iter().filter_map(target).any(|it| it < length && length - it < self.group)
    }

    /// `hexdump`, `od` and `xxd -e` write the bytes of a group in reverse.
    fn finish(mut self, is_known: impl Fn(&[u8]) -> bool) -> Option<Dump> {
        let mut reversed = self.dump.bytes.clone();
        reversed.chunks_mut(self.group).for_each(<[u8]>::reverse);
        // A capture's magic number is known in either order, so the version after it decides.
        let is_swapped = matches!(self.dump.bytes[..], [0xa1, 0xb2, _, _, 0, 4, 0, 2, ..]);
        if is_swapped || !is_known(&self.dump.bytes) {
            self.dump.bytes = reversed;
        }
        is_known(&self.dump.bytes).then_some(self.dump)
    }
}

fn base64(text: &[u8]) -> impl Iterator<Item = Dump> {
    let runs = pattern!(r"(?:[A-Za-z0-9+/]{60,76}\r?\n[ \t]*)+[A-Za-z0-9+/]*=*|[A-Za-z0-9+/]{20,}=*");
    runs.find_iter(text).filter_map(|run| {
        let digits: Vec<u8> = run.as_bytes().iter().copied().filter(|it| !it.is_ascii_whitespace()).collect();
        Some(Dump { span: run.range(), bytes: STANDARD.decode(digits).ok()? })
    })
}
