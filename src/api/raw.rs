//! Databases, scratches and stream states in memory that the caller owns.
//!
//! All three are flat blocks of `u64` without pointers. A host with its own allocator builds on
//! these functions; other programs do not need them.

pub use crate::scan::scratch::Capacity;

use crate::base::prefix;
use crate::scan::scratch;
use crate::{Database, Match, Outcome, ScanError, Scratch, scan};
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::ptr::NonNull;

/// The whole database. A copy of these words, in the same process, is a database too.
pub fn database_words(database: &Database) -> &[u64] {
    database.words()
}

/// The length of a block that opens with this magic and its length.
///
/// # Safety
/// If it is aligned, the first word must be readable, and the second if the first is the magic.
#[inline]
unsafe fn block_len(words: NonNull<u64>, magic: u64) -> Option<usize> {
    // SAFETY: the caller vouches for both words.
    unsafe { (words.is_aligned() && words.read() == magic).then(|| words.add(1).read() as usize) }
}

/// The database at an address; `None` if that is misaligned or holds something else, such as
/// an image of another build. [`handle::database::get`](crate::handle::database::get) takes those.
///
/// # Safety
/// Eight bytes must be readable there. If they open a database, all of it must be there, unchanged
/// for `'a`.
#[inline]
pub unsafe fn database<'a>(words: NonNull<u64>) -> Option<&'a Database> {
    // SAFETY: the caller vouches for the memory.
    unsafe {
        let len = block_len(words, prefix::MAGIC)?;
        Some(Database::from_words(NonNull::slice_from_raw_parts(words, len).as_ref()))
    }
}

/// Makes a scratch of the memory.
///
/// # Panics
/// If its length is not `capacity.words()`.
pub fn init_scratch(memory: &mut [MaybeUninit<u64>], capacity: Capacity) -> &mut Scratch {
    assert_eq!(memory.len(), capacity.words());
    Scratch::init(memory, capacity)
}

/// The scratch at an address; `None` if that is misaligned or holds something else.
///
/// # Safety
/// Eight bytes must be readable there. If they open a scratch, it must have been made in this
/// process, and nothing else may use it for `'a`.
#[inline]
pub unsafe fn scratch<'a>(words: NonNull<u64>) -> Option<&'a mut Scratch> {
    // SAFETY: the caller vouches for the memory.
    unsafe {
        let len = block_len(words, scratch::MAGIC)?;
        Some(Scratch::from_words(NonNull::slice_from_raw_parts(words, len).as_mut()))
    }
}

/// Makes the memory the state of a stream at offset 0. A state may be copied and moved freely.
///
/// # Panics
/// If its length is not [`Database::stream_size`] divided by 8.
#[inline]
pub fn init_stream<'a>(database: &Database, memory: &'a mut [MaybeUninit<u64>]) -> &'a mut [u64] {
    assert_eq!(Ok(size_of_val(memory)), database.stream_size());
    scratch::zeroed(memory)
}

/// [`Stream::feed`](crate::Stream::feed) on a bare state.
///
/// # Safety
/// The state must have the length that [`init_stream`] asks for this database. Content that no
/// stream of this database left gives wrong matches or a panic.
#[inline(always)]
pub unsafe fn feed(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    data: &[u8],
    on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
) -> Result<Outcome, ScanError> {
    scan::feed(database, state, scratch, data, on_match)
}

/// [`Stream::finish`](crate::Stream::finish) on a bare state.
///
/// # Safety
/// The state must have the length that [`init_stream`] asks for this database. Content that no
/// stream of this database left gives wrong matches or a panic.
#[inline]
pub unsafe fn finish(
    database: &Database,
    state: &mut [u64],
    scratch: &mut Scratch,
    on_match: &mut dyn FnMut(Match) -> ControlFlow<()>,
) -> Result<Outcome, ScanError> {
    scan::finish(database, state, scratch, on_match)
}
