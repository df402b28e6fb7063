//! Compressed streams, and the limit on how far they expand.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read};

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// Bytes that any file may expand to.
const FREE: u64 = 1 << 30;
/// Further bytes for each byte of the file. Deflate reaches 1,032.
const MAX_RATIO: u64 = 2000;
/// For the dictionary of xz, in KiB. `xz -9` needs 65 MiB.
const MAX_DICTIONARY: u32 = 128 << 10;

#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Lz4,
}

impl Compression {
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Self::Bzip2,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => Self::Lz4,
            _ => return None,
        })
    }

    /// Streams that follow each other, as `cat` and parallel compressors leave them, are read as one.
    pub(super) fn expand<'a>(self, input: impl Read + 'a) -> Box<dyn Read + 'a> {
        let input = BufReader::new(input);
        match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(input)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(input, true, MAX_DICTIONARY)),
            Self::Zstd => Box::new(Zstd { input, frame: FrameDecoder::new() }),
            Self::Lz4 => Box::new(Lz4(lz4_flex::frame::FrameDecoder::new(input))),
        }
    }
}

struct Zstd<R> {
    input: R,
    frame: FrameDecoder,
}

impl<R: BufRead> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            let step = if !self.frame.is_finished() {
                self.frame.decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1)).map(drop)
            } else if self
                .frame
                .get_checksum_from_data()
                .is_some_and(|sum| Some(sum) != self.frame.get_calculated_checksum())
            {
                return Err(io::Error::other("the checksum of a zstd frame is wrong"));
            } else if self.input.fill_buf()?.is_empty() {
                return Ok(0);
            } else {
                self.frame.reset(&mut self.input)
            };
            match step {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?;
                }
                other => other.map_err(io::Error::other)?,
            }
        }
        self.frame.read(buffer)
    }
}

struct Lz4<R: Read>(lz4_flex::frame::FrameDecoder<R>);

impl<R: BufRead> Read for Lz4<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(buffer)?;
            if count > 0 || buffer.is_empty() || self.0.get_mut().fill_buf()?.is_empty() {
                return Ok(count);
            }
        }
    }
}

/// How many more bytes may come out of the layers of one file.
pub(super) struct Allowance(Cell<u64>);

impl Allowance {
    pub(super) fn new() -> Self {
        Self(Cell::new(FREE))
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0.get() == 0
    }

    /// Wraps the file itself.
    pub(super) fn earn(&self, input: impl Read) -> impl Read {
        Counted(input, |count| {
            self.0.set(self.0.get().saturating_add(count * MAX_RATIO));
            Ok(())
        })
    }

    /// Wraps what is unpacked from it.
    pub(super) fn spend(&self, input: impl Read) -> impl Read {
        Counted(input, |count| {
            self.0.set(self.0.get().saturating_sub(count));
            if self.is_spent() {
                return Err(io::Error::other("it expands to more than 2,000 times its size"));
            }
            Ok(())
        })
    }
}

struct Counted<R, F>(R, F);

impl<R: Read, F: Fn(u64) -> io::Result<()>> Read for Counted<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1(count as u64).map(|()| count)
    }
}

/// Whether the bytes start a capture, a compressed file or a zip archive.
pub(super) fn is_container(start: &[u8]) -> bool {
    mgc_capture::is_capture(start) || Compression::of(start).is_some() || is_zip(start)
}

pub(super) fn is_zip(start: &[u8]) -> bool {
    matches!(start, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expansion_stops_at_the_ratio() {
        let allowance = Allowance(Cell::new(0));
        io::copy(&mut allowance.earn(&[0; 10][..]), &mut io::sink()).unwrap();
        let mut endless = allowance.spend(io::repeat(0));
        assert!(endless.read_exact(&mut [0; 19_999]).is_ok());
        assert!(endless.read_exact(&mut [0; 2]).is_err());
    }
}
