//! The size, the serialized form and the end of a database.

use super::Native;
use super::handle::{database, output};
use super::status::{dragnet_status, run};
use crate::Database;
use std::ffi::c_void;
use std::ptr;

/// A compiled set of patterns. It never changes, so any number of threads may scan with it.
/// `dragnet_compile` or `dragnet_database_deserialize` makes it, and `dragnet_database_free` frees
/// it.
pub enum dragnet_database {}

/// Sets `*size` to the bytes of memory that the database takes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_database_size(
    database: *const dragnet_database,
    size: *mut usize,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = database::size(database.cast())?;
        Ok(())
    })
}

/// Points `*bytes` at `*length` bytes that this and every later release can load, on any CPU. They
/// are part of the database: do not free them, and copy them if they must outlive it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_database_serialize(
    database: *const dragnet_database,
    bytes: *mut *const c_void,
    length: *mut usize,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let (bytes, length) = (output(bytes, ptr::null())?, output(length, 0)?);
        let serialized = database::get(database.cast())?.serialized();
        (*bytes, *length) = (serialized.as_ptr().cast(), serialized.len());
        Ok(())
    })
}

/// Makes a database of what `dragnet_database_serialize` gave, which takes as long as compiling it.
/// The bytes need no alignment, and are not needed after the call. `*database` is set to null if
/// the call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_database_deserialize(
    bytes: *const c_void,
    length: usize,
    database: *mut *mut dragnet_database,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let place = output(database, ptr::null_mut())?;
        let loaded = Database::deserialize(super::bytes(bytes.cast(), length)?)?;
        *place = database::new::<Native>(&loaded)?.cast();
        Ok(())
    })
}

/// Frees a database that no scan or stream is using any more. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_database_free(database: *mut dragnet_database) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe { database::free::<Native>(database.cast()) })
}
