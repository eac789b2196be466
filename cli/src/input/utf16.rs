//! Turns UTF-16 into UTF-8 as it is read, so that patterns match the text and not its encoding.

use super::Remark;
use encoding_rs::{Decoder, UTF_16LE};
use std::io::{self, Cursor, Read};

const READ_BYTES: usize = 32 << 10;

/// Whether the bytes after a byte-order mark are text. Other data starts with those two bytes too.
pub fn is_text(start: &[u8]) -> bool {
    let unit = if start.starts_with(b"\xff\xfe") { u16::from_le_bytes } else { u16::from_be_bytes };
    let units = start.as_chunks().0.iter().copied().map(unit);
    // One may be half of a pair that the sample cuts, and one a flaw.
    char::decode_utf16(units).filter(|c| matches!(c, Err(_) | Ok('\0'))).count() <= 2
}

/// Whether the bytes are ASCII in UTF-16, without a byte-order mark.
pub fn is_unmarked_text(start: &[u8]) -> bool {
    const TELLING_UNITS: usize = 8;
    let is_text = |unit: u16| matches!(unit, 9 | 10 | 13 | 0x20..0x7f);
    let Some(units) = start.as_chunks().0.get(..TELLING_UNITS) else { return false };
    let orders = [u16::from_le_bytes, u16::from_be_bytes];
    orders.iter().any(|unit| units.iter().copied().map(unit).all(is_text))
}

pub struct Utf8<R> {
    reader: R,
    /// It takes the byte order from the mark, and is gone at the end of the input.
    decoder: Option<Decoder>,
    text: Cursor<Vec<u8>>,
    remark: Remark,
}

impl<R> Utf8<R> {
    pub fn new(reader: R, remark: Remark) -> Self {
        Self { reader, decoder: Some(UTF_16LE.new_decoder()), text: Cursor::default(), remark }
    }
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64
            && let Some(decoder) = &mut self.decoder
        {
            let mut units = [0; READ_BYTES];
            let length = self.reader.read(&mut units)?;
            let mut text = vec![0; decoder.max_utf8_buffer_length(length).unwrap_or_default()];
            let (.., written, has_flaws) =
                decoder.decode_to_utf8(&units[..length], &mut text, length == 0);
            text.truncate(written);
            self.text = Cursor::new(text);
            self.decoder.take_if(|_| length == 0);
            if has_flaws {
                let words =
                    "some of it is not UTF-16, and was scanned as U+FFFD; --raw scans the bytes";
                self.remark.set(|| words.into());
            }
        }
        self.text.read(buffer)
    }
}
