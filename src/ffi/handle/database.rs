//! A database handle. It points at the flat block itself, so a host may also map or place one.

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

/// The database behind a handle.
///
/// # Safety
///
/// As for [the module](super); the database lives for `'a`.
#[inline]
pub unsafe fn get<'a>(handle: *const Handle) -> Result<&'a Database, Fault> {
    let words = NonNull::new(handle.cast_mut()).ok_or(Fault::Null)?;
    // SAFETY: the first word is readable, and one with the magic starts a live database.
    unsafe { raw::database(words.cast()) }.ok_or(Fault::WrongHandle)
}

/// Frees a database. Null is allowed.
///
/// # Safety
///
/// As for [the module](super); nothing uses the database now or later.
pub unsafe fn free<H: Host>(handle: *mut Handle) -> Result<(), Fault> {
    if !handle.is_null() {
        // SAFETY: `get` proves that it is a database, which the caller gives up.
        unsafe {
            get(handle)?;
            destroy::<H>(handle.cast());
        }
    }
    Ok(())
}
