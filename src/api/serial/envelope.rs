//! What surrounds a serialized database's body: magic, format and length before, a checksum after.

use super::LoadError;
use super::wire::Reader;

/// The high bit shows a transfer that was not 8-bit clean, and keeps text from passing.
const MAGIC: [u8; 8] = *b"\x89DRAGNET";
const FORMAT: u32 = 2;
const LENGTH_AT: usize = MAGIC.len() + size_of::<u32>();
/// Room for the envelope and one short pattern, so that the commonest database allocates once.
const USUAL_BYTES: usize = 128;

pub fn seal(write_body: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(USUAL_BYTES);
    bytes.extend(MAGIC);
    bytes.extend(FORMAT.to_le_bytes());
    bytes.extend(0u32.to_le_bytes());
    write_body(&mut bytes);
    // No database has room for 4 GB of these bytes, so a length that wraps is never seen.
    let length = ((bytes.len() + size_of::<u32>()) as u32).to_le_bytes();
    bytes[LENGTH_AT..][..length.len()].copy_from_slice(&length);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The format and the body, if the bytes are exactly what [`seal`] gave.
pub fn open(bytes: &[u8]) -> Result<(u32, Reader<'_>), LoadError> {
    let mut header = Reader::new(bytes.strip_prefix(&MAGIC).ok_or(LoadError::Foreign)?);
    let format = header.fixed()?;
    if !(1..=FORMAT).contains(&format) {
        return Err(LoadError::Version);
    }
    let length = header.fixed()?;
    let (body, checksum) = header.rest().split_last_chunk().ok_or(LoadError::Damaged)?;
    let covered = &bytes[..bytes.len() - checksum.len()];
    if length as usize != bytes.len() || u32::from_le_bytes(*checksum) != crc32fast::hash(covered) {
        return Err(LoadError::Damaged);
    }
    Ok((format, Reader::new(body)))
}

/// The checksum of sealed bytes.
pub fn checksum(bytes: &[u8]) -> u32 {
    u32::from_le_bytes(*bytes.last_chunk().expect("sealed bytes end with their checksum"))
}
