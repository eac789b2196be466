//! The part of a block that PCRE2 is given.
//!
//! PCRE2's own handling of invalid UTF-8 differs between its interpreter and its JIT code, checks the
//! rest of the block at each call, and hides text from a lookbehind. So in UTF-8 mode it only ever
//! gets one part of the block whose characters are valid.

#![forbid(unsafe_code)]

/// What PCRE2 searches.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Bytes(&'a [u8]),
    Utf8(&'a str),
}

impl<'a> Subject<'a> {
    pub fn bytes(self) -> &'a [u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Utf8(text) => text.as_bytes(),
        }
    }
}

/// The valid part of a block that was asked for last, and its offset.
#[derive(Default)]
pub struct ValidText<'a>(Option<(usize, &'a str)>);

impl<'a> ValidText<'a> {
    /// The longest one that holds or touches an offset, which is not inside a character. Adds the
    /// bytes that it reads, other than those at the start of the block the first time.
    pub fn around(&mut self, block: &'a [u8], at: usize, read: &mut usize) -> (usize, &'a str) {
        let known = self.0.get_or_insert_with(|| (0, valid_prefix(block)));
        if !(known.0..=known.0 + known.1.len()).contains(&at) {
            let start = at - valid_suffix_length(&block[..at]);
            *known = (start, valid_prefix(&block[start..]));
            *read += known.1.len();
        }
        *known
    }
}

fn valid_prefix(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).or_else(|bad| str::from_utf8(&bytes[..bad.valid_up_to()])).unwrap_or("")
}

fn valid_suffix_length(bytes: &[u8]) -> usize {
    let mut rest = bytes;
    loop {
        rest = &rest[..rest.iter().rposition(|byte| !byte.is_ascii()).map_or(0, |last| last + 1)];
        let mut starts = (rest.len().saturating_sub(4)..rest.len()).rev();
        match starts.find(|&start| rest[start] >= 0xc0) {
            Some(start) if str::from_utf8(&rest[start..]).is_ok() => rest = &rest[..start],
            _ => return bytes.len() - rest.len(),
        }
    }
}
