//! Making, growing, cloning and freeing a scratch.

use super::Native;
use super::database::dragnet_database;
use super::handle::{Fault, database, output, scratch};
use super::status::{dragnet_status, run};
use std::ptr;

/// The working memory of one scan at a time: give each thread its own. It holds nothing between
/// calls, and does not refer to a database. `dragnet_scratch_free` frees it.
pub enum dragnet_scratch {}

/// Makes a scratch for a database. `*scratch` is set to null if the call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scratch_new(
    database: *const dragnet_database,
    scratch: *mut *mut dragnet_scratch,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let place = output(scratch, ptr::null_mut())?;
        *place = scratch::new::<Native>(database::get(database.cast())?)?.cast();
        Ok(())
    })
}

/// Makes `*scratch` serve one more database. If that takes more room, the scratch is freed and
/// `*scratch` is set to a new one. If the call fails, nothing changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scratch_grow(
    database: *const dragnet_database,
    scratch: *mut *mut dragnet_scratch,
) -> dragnet_status {
    // SAFETY: the header's contract. The handle that `grow` may free is overwritten at once.
    run(|| unsafe {
        let place = scratch.as_mut().ok_or(Fault::Null)?;
        *place = scratch::grow::<Native>(place.cast(), database::get(database.cast())?)?.cast();
        Ok(())
    })
}

/// Makes a scratch for the same databases as `source`, which may be in use by a scan. `*scratch`
/// is set to null if the call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scratch_clone(
    source: *const dragnet_scratch,
    scratch: *mut *mut dragnet_scratch,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let place = output(scratch, ptr::null_mut())?;
        *place = scratch::clone::<Native>(source.cast())?.cast();
        Ok(())
    })
}

/// Sets `*size` to the bytes of memory that the scratch takes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scratch_size(
    scratch: *const dragnet_scratch,
    size: *mut usize,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = scratch::size(scratch.cast())?;
        Ok(())
    })
}

/// Frees a scratch. Null is allowed. One that a scan is using is not freed:
/// `DRAGNET_ERROR_SCRATCH_BUSY`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scratch_free(scratch: *mut dragnet_scratch) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe { scratch::free::<Native>(scratch.cast()) })
}
