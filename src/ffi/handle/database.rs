//! A database handle. It points at the flat block itself, so a host may also map or place one.

use super::foreign::{self, Compare};
use super::{Fault, Host, destroy};
use crate::Database;
use crate::api::raw;
use std::ptr::NonNull;

/// The first word of a database.
#[repr(transparent)]
pub struct Handle(u64);

/// Copies a database into the host's memory.
pub fn new<H: Host>(database: &Database) -> Result<*mut Handle, Fault> {
    let handle = H::allocate(database.size())?.as_ptr().cast();
    // SAFETY: the memory is fresh, aligned and as large as the database.
    unsafe { place(database, handle) };
    Ok(handle)
}

/// Copies a database to an address, which is a handle from then on.
///
/// # Safety
///
/// The address is aligned, and [`Database::size`] bytes there are the call's alone to write.
pub unsafe fn place(database: &Database, handle: *mut Handle) {
    let words = raw::database_words(database);
    // SAFETY: the caller's promise.
    unsafe { handle.cast::<u64>().copy_from_nonoverlapping(words.as_ptr(), words.len()) };
}

/// The database behind a handle. For an image of another build, that is a database of the same
/// patterns, which the first call compiles.
///
/// # Safety
///
/// As for [the module](super); the database lives for `'a`.
#[inline]
pub unsafe fn get<'a>(handle: *const Handle) -> Result<&'a Database, Fault> {
    // SAFETY: the caller's promise.
    unsafe { find(handle, Compare::Whole) }
}

/// As [`get`], for a call that follows the making of a scratch. It takes constant time for an image
/// of another build too.
///
/// # Safety
///
/// As for [`get`].
#[inline]
pub unsafe fn get_for_scan<'a>(handle: *const Handle) -> Result<&'a Database, Fault> {
    // SAFETY: the caller's promise.
    unsafe { find(handle, Compare::Tail) }
}

/// # Safety
///
/// As for [`get`].
#[inline(always)]
unsafe fn find<'a>(handle: *const Handle, compare: Compare) -> Result<&'a Database, Fault> {
    let words = NonNull::new(handle.cast_mut()).ok_or(Fault::Null)?.cast();
    // SAFETY: the first word is readable, and one with a magic starts a live image.
    unsafe { raw::database(words).map_or_else(|| foreign::stand_in(words, compare), Ok) }
}

/// The database of a handle that is known to be of this build, as a stream's is.
///
/// # Safety
///
/// As for [`get`].
#[inline]
pub(super) unsafe fn get_own<'a>(handle: *const Handle) -> Result<&'a Database, Fault> {
    let words = NonNull::new(handle.cast_mut()).ok_or(Fault::Null)?;
    // SAFETY: the first word is readable, and one with the magic starts a live database.
    unsafe { raw::database(words.cast()) }.ok_or(Fault::WrongHandle)
}

/// The bytes at a handle, which a host may copy. It compiles nothing.
///
/// # Safety
///
/// As for [the module](super).
pub unsafe fn size(handle: *const Handle) -> Result<usize, Fault> {
    let words = NonNull::new(handle.cast_mut()).ok_or(Fault::Null)?;
    // SAFETY: the caller's promise. This build's images have the prefix too.
    Ok((unsafe { foreign::prefix(words.cast()) }?.words as usize).saturating_mul(size_of::<u64>()))
}

/// Frees a database. Null is allowed.
///
/// # Safety
///
/// As for [the module](super); nothing uses the database now or later.
pub unsafe fn free<H: Host>(handle: *mut Handle) -> Result<(), Fault> {
    if !handle.is_null() {
        // SAFETY: `size` proves that it is a database, which the caller gives up.
        unsafe {
            size(handle)?;
            destroy::<H>(handle.cast());
        }
    }
    Ok(())
}
