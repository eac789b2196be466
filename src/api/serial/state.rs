//! A stream's state without its runs of zeros, for a host that parks idle flows.
//!
//! The form is pairs of a count of zeros and a string, until the state is covered, and then a
//! checksum. That also covers the database and the build, since a state means nothing to others.

use super::envelope;
use super::wire::{Malformed, Reader, write_number};
use crate::Database;
use crate::base::prefix;
use crc32fast::Hasher;

/// A gap this long saves more than the two numbers that a new pair costs.
const GAP: [u8; 3] = [0; 3];

fn hasher_for(database: &Database) -> Hasher {
    let mut hasher = Hasher::new_with_initial(envelope::checksum(database.serialized()));
    // In the CPU's byte order, as the state's words are.
    hasher.update(&prefix::MAGIC.to_ne_bytes());
    hasher.update(&database.size().to_ne_bytes());
    hasher
}

/// Hands the compressed form to `put`, piece by piece. It does not allocate.
pub fn compress(database: &Database, state: &[u64], mut put: impl FnMut(&[u8])) {
    let mut hasher = hasher_for(database);
    let mut put_checked = |bytes: &[u8]| {
        hasher.update(bytes);
        put(bytes);
    };
    let mut rest: &[u8] = bytemuck::cast_slice(state);
    while !rest.is_empty() {
        let zeros = rest.iter().take_while(|&&byte| byte == 0).count();
        rest = &rest[zeros..];
        let length = rest.windows(GAP.len()).position(|next| next == GAP).unwrap_or(rest.len());
        write_number(zeros as u64, |byte| put_checked(&[byte]));
        write_number(length as u64, |byte| put_checked(&[byte]));
        put_checked(&rest[..length]);
        rest = &rest[length..];
    }
    put(&hasher.finalize().to_le_bytes());
}

/// A compressed state that has been checked against a database.
#[derive(Clone, Copy)]
pub struct Compressed<'a>(&'a [u8]);

impl<'a> Compressed<'a> {
    /// `None` unless the bytes start with what [`compress`] gave for this database.
    pub fn check(database: &Database, bytes: &'a [u8]) -> Option<Self> {
        let mut reader = Reader::new(bytes);
        walk(&mut reader, database.stream_size().ok()?, |_, _| {}).ok()?;
        let pairs = &bytes[..bytes.len() - reader.rest().len()];
        let mut hasher = hasher_for(database);
        hasher.update(pairs);
        (reader.fixed() == Ok(hasher.finalize())).then_some(Self(pairs))
    }

    /// All of it but the checksum.
    pub fn pairs(self) -> &'a [u8] {
        self.0
    }
}

/// Writes the [pairs](Compressed::pairs) of a checked form over a state of the same database.
pub fn expand(state: &mut [u64], pairs: &[u8]) {
    state.fill(0);
    let state: &mut [u8] = bytemuck::cast_slice_mut(state);
    let size = state.len();
    let copy = |at: usize, string: &[u8]| state[at..][..string.len()].copy_from_slice(string);
    walk(&mut Reader::new(pairs), size, copy).expect("the pairs have been checked");
}

/// Visits each string with its place in a state of `size` bytes.
fn walk(
    reader: &mut Reader<'_>,
    size: usize,
    mut visit: impl FnMut(usize, &[u8]),
) -> Result<(), Malformed> {
    let mut end = 0;
    while end < size {
        let start = end.saturating_add(reader.number()?);
        let string = reader.string()?;
        end = start.checked_add(string.len()).filter(|&end| end <= size).ok_or(Malformed)?;
        visit(start, string);
    }
    Ok(())
}
