//! A scratch handle: a header with the latch, and the flat scratch straight after it.

use super::latch::Latch;
use super::{Fault, Host, destroy, header};
use crate::api::raw::{self, Capacity};
use crate::{Database, Scratch};
use std::ptr::NonNull;
use std::slice;

const MAGIC: u32 = u32::from_le_bytes(*b"\xd7scr");

/// The header of a scratch.
#[repr(C, align(8))]
pub struct Handle {
    magic: u32,
    latch: Latch,
    /// A copy that no scan writes, so that a busy scratch can be cloned and a damaged one rebuilt.
    capacity: Capacity,
}

const _: () = assert!(align_of::<Handle>() == 8, "a host aligns to 8 and no more");

/// Makes a scratch for a database.
pub fn new<H: Host>(database: &Database) -> Result<*mut Handle, Fault> {
    with_capacity::<H>(Capacity::for_database(database))
}

/// Makes a scratch for the same databases as `handle`, which may be in use.
///
/// # Safety
///
/// As for [the module](super).
pub unsafe fn clone<H: Host>(handle: *const Handle) -> Result<*mut Handle, Fault> {
    // SAFETY: the caller's promise.
    with_capacity::<H>(unsafe { header(handle, MAGIC) }?.capacity)
}

/// Gives a scratch that serves `database` too: `handle` itself, or a larger one in its place.
/// On failure `handle` stays as it is.
///
/// # Safety
///
/// As for [the module](super); after a success only the result is used.
pub unsafe fn grow<H: Host>(
    handle: *mut Handle,
    database: &Database,
) -> Result<*mut Handle, Fault> {
    // SAFETY: the caller's promise.
    let old = unsafe { header(handle, MAGIC) }?;
    let pass = old.latch.enter::<H>().ok_or(Fault::ScratchBusy)?;
    let capacity = old.capacity.union(Capacity::for_database(database));
    if capacity == old.capacity {
        return Ok(handle);
    }
    let grown = with_capacity::<H>(capacity)?;
    pass.seal();
    // SAFETY: no call is inside the old scratch, and the caller gives it up.
    unsafe { destroy::<H>(handle.cast()) };
    Ok(grown)
}

/// The bytes of the whole allocation.
///
/// # Safety
///
/// As for [the module](super).
pub unsafe fn size(handle: *const Handle) -> Result<usize, Fault> {
    // SAFETY: the caller's promise.
    Ok(bytes(unsafe { header(handle, MAGIC) }?.capacity))
}

/// Frees a scratch, unless it is in use. Null is allowed.
///
/// # Safety
///
/// As for [the module](super); after a success the handle is not used again.
pub unsafe fn free<H: Host>(handle: *mut Handle) -> Result<(), Fault> {
    if !handle.is_null() {
        // SAFETY: the latch shows that no call is inside the scratch, which the caller gives up.
        unsafe {
            header(handle, MAGIC)?.latch.enter::<H>().ok_or(Fault::ScratchBusy)?.seal();
            destroy::<H>(handle.cast());
        }
    }
    Ok(())
}

/// Lends the scratch to `work`. If `work` panics, the next borrower gets it freshly initialized.
///
/// # Safety
///
/// As for [the module](super). Unless [`Host::EXCLUDES_THREADS`], no other thread uses it.
#[inline(always)]
pub unsafe fn lend<H: Host, T>(
    handle: *mut Handle,
    work: impl FnOnce(&mut Scratch) -> Result<T, Fault>,
) -> Result<T, Fault> {
    // SAFETY: the caller's promise.
    let header = unsafe { header(handle, MAGIC) }?;
    let mut pass = header.latch.enter::<H>().ok_or(Fault::ScratchBusy)?;
    if pass.is_damaged() {
        // SAFETY: the pass gives sole use of the body, which was allocated for this capacity.
        unsafe { initialize(handle, header.capacity) };
    }
    // SAFETY: an initialized body follows the header, and the pass gives sole use of it.
    let scratch = unsafe { raw::scratch(NonNull::new_unchecked(handle.add(1)).cast()) };
    let scratch = scratch.ok_or(Fault::WrongHandle)?;
    pass.change(
        #[inline(always)]
        || work(scratch),
    )
}

fn bytes(capacity: Capacity) -> usize {
    size_of::<Handle>() + capacity.words() * size_of::<u64>()
}

fn with_capacity<H: Host>(capacity: Capacity) -> Result<*mut Handle, Fault> {
    let handle = H::allocate(bytes(capacity))?.as_ptr().cast::<Handle>();
    // SAFETY: the memory is fresh and aligned, with room for the header and the body.
    unsafe {
        handle.write(Handle { magic: MAGIC, latch: Latch::new(), capacity });
        initialize(handle, capacity);
    }
    Ok(handle)
}

/// # Safety
///
/// The caller has sole use of `capacity.words()` words after the header.
#[cold]
unsafe fn initialize(handle: *mut Handle, capacity: Capacity) {
    // SAFETY: the caller's promise; the slice's type allows uninitialized words.
    let body = unsafe { slice::from_raw_parts_mut(handle.add(1).cast(), capacity.words()) };
    raw::init_scratch(body, capacity);
}
