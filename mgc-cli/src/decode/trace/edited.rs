//! A text that is changed in passes, and knows where its bytes came from.

use std::borrow::Cow;
use std::ops::Range;

pub(in super::super) struct Edited<'a> {
    bytes: Cow<'a, [u8]>,
    /// For each pass, the offsets after each change: in its output, and in its input.
    passes: Vec<Vec<(u32, u32)>>,
}

/// The changes of one pass, made from the start of the text to its end.
pub(super) struct Edits<'a> {
    input: &'a [u8],
    output: Vec<u8>,
    done: usize,
    ends: Vec<(u32, u32)>,
}

impl Edits<'_> {
    /// A range that reaches back into an earlier one is left alone.
    pub(super) fn replace(&mut self, range: Range<usize>, with: &[u8]) {
        let Some(kept) = self.input.get(self.done..range.start) else { return };
        self.output.extend_from_slice(kept);
        self.output.extend_from_slice(with);
        self.done = range.end;
        // A text has at most 512 MiB.
        self.ends.push((self.output.len() as u32, range.end as u32));
    }
}

impl<'a> Edited<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes: bytes.into(), passes: Vec::new() }
    }

    pub(super) fn apply(&mut self, pass: fn(&[u8], &mut Edits<'_>)) {
        let mut edits = Edits { input: &self.bytes, output: Vec::new(), done: 0, ends: Vec::new() };
        pass(&self.bytes, &mut edits);
        let Edits { input, mut output, done, ends } = edits;
        if !ends.is_empty() {
            output.extend_from_slice(&input[done..]);
            self.bytes = output.into();
            self.passes.push(ends);
        }
    }

    pub(in super::super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Where these bytes were before the first pass.
    pub(in super::super) fn origin(&self, span: Range<usize>) -> Range<usize> {
        let start = self.passes.iter().rfold(span.start, |offset, ends| {
            let earlier = &ends[..ends.partition_point(|(output, _)| *output as usize <= offset)];
            earlier.last().map_or(offset, |(output, input)| offset - *output as usize + *input as usize)
        });
        start..start + span.len()
    }
}
