//! A copy of the message with zeros after it, which can be read many bytes at a time with no check for its end.

use std::cell::Cell;

use wide::{CmpEq, CmpGt, i8x16};

use crate::limits::MAX_MESSAGE_SIZE;
use crate::message::is_safe_char;

const PADDING: usize = 64;
/// Every position is below this. Taking the remainder costs nothing, and shows the compiler that an index is in range.
const POSITIONS: usize = MAX_MESSAGE_SIZE + 1;

type Buffer = [u8; POSITIONS + PADDING];

thread_local! {
    /// Only the pages that messages reach ever take memory.
    static SPARE: Cell<Option<Box<Buffer>>> = const { Cell::new(None) };
}

#[derive(Clone, Copy)]
pub(super) struct Input<'a>(&'a Buffer);

/// The copy. Its buffer goes back to the thread when it is dropped.
pub(super) struct Padded {
    buffer: Option<Box<Buffer>>,
    length: usize,
}

impl Padded {
    /// Copies as many bytes as a message can have.
    #[inline(always)]
    pub(super) fn new(bytes: &[u8]) -> Self {
        let mut buffer = SPARE
            .try_with(Cell::take)
            .ok()
            .flatten()
            .or_else(|| vec![0; size_of::<Buffer>()].try_into().ok());
        let length = bytes.len().min(MAX_MESSAGE_SIZE);
        if let Some(buffer) = &mut buffer {
            buffer[..length].copy_from_slice(&bytes[..length]);
            buffer[length..length + PADDING].fill(0);
        }
        Self { buffer, length }
    }

    #[inline(always)]
    pub(super) fn input(&self) -> Input<'_> {
        Input(self.buffer.as_deref().expect("only dropping takes the buffer"))
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.input().0[..self.length]
    }

    /// The longest start that is UTF-8. It may include padding, since whole blocks are checked fastest.
    #[inline(always)]
    pub(super) fn text(&self) -> &str {
        let blocks = &self.input().0[..self.length.next_multiple_of(PADDING)];
        let valid =
            simdutf8::basic::from_utf8(blocks).ok().or_else(|| Some(blocks.utf8_chunks().next()?.valid()));
        valid.unwrap_or_default()
    }
}

impl Drop for Padded {
    #[inline(always)]
    fn drop(&mut self) {
        SPARE.try_with(|spare| spare.set(self.buffer.take())).ok();
    }
}

impl Input<'_> {
    /// The byte at a position; 0 at the end.
    #[inline(always)]
    pub(super) fn byte(self, position: usize) -> u8 {
        self.0[position % POSITIONS]
    }

    /// The bytes from a position on, with zeros past the end.
    #[inline(always)]
    pub(super) fn bytes<const N: usize>(self, position: usize) -> [u8; N] {
        let start = position % POSITIONS;
        *self.0[start..start + N].first_chunk().unwrap_or(&[0; N])
    }

    /// The end of the run of `SafeChar` that starts here.
    #[inline(always)]
    pub(super) fn word_end(self, mut position: usize) -> usize {
        loop {
            let chunk = i8x16::new(self.bytes(position).map(u8::cast_signed));
            let within = |it: i8x16, low: u8, high: u8| {
                it.cmp_gt(i8x16::splat(low as i8 - 1)) & i8x16::splat(high as i8 + 1).cmp_gt(it)
            };
            // Letters, digits, `-`, `.` and `/`. Other marks are rare, and are passed one at a time.
            let usual = within(chunk, b'-', b'9') | within(chunk | i8x16::splat(0x20), b'a', b'z');
            let mask = usual.move_mask();
            if mask == 0xffff {
                position += 16;
                continue;
            }
            position += mask.trailing_ones() as usize;
            if !is_safe_char(self.byte(position)) {
                return position;
            }
            position += 1;
        }
    }

    /// The position of the first `/` from `start` on, or one that is not before `end`.
    #[inline(always)]
    pub(super) fn slash(self, mut start: usize, end: usize) -> usize {
        loop {
            let chunk = i8x16::new(self.bytes(start).map(u8::cast_signed));
            let slashes = chunk.cmp_eq(i8x16::splat(b'/' as i8)).move_mask();
            if slashes != 0 || start + 16 >= end {
                return start + slashes.trailing_zeros() as usize;
            }
            start += 16;
        }
    }

    /// How many of the next eight bytes are digits before any other, and the number that those spell.
    #[inline(always)]
    pub(super) fn digits(self, position: usize) -> (usize, u32) {
        const EACH: u64 = u64::from_le_bytes([1; 8]);
        let values = u64::from_le_bytes(self.bytes(position)) ^ (EACH * u64::from(b'0'));
        // A carry out of one byte can only mark later ones, and those do not count.
        let others = (values.wrapping_add(EACH * (0x80 - 10)) | values) & (EACH * 0x80);
        let count = others.trailing_zeros() / 8;
        // With the digits at the top, neighbours are joined into pairs, fours and then one number.
        let digits = values.wrapping_shl(64 - 8 * count);
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
        (count as usize, (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_and_a_number_end_at_the_first_other_byte_whatever_their_length() {
        for (length, byte) in (1..40).flat_map(|length| (0..=255).map(move |byte| (length, byte))) {
            let text = [&b"9081726354".repeat(4)[..length], &[byte], b"7"].concat();
            let digits = text.iter().take(8).take_while(|byte| byte.is_ascii_digit()).count();
            let number = str::from_utf8(&text[..digits]).unwrap().parse().unwrap();
            let word = text.iter().take_while(|byte| is_safe_char(**byte)).count();
            let copy = Padded::new(&text);
            assert_eq!((copy.input().word_end(0), copy.input().digits(0)), (word, (digits, number)));
        }
    }
}
