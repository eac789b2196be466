//! A stream handle: a 16-byte header, and the flat state straight after it.
//!
//! # Safety
//!
//! Beyond what [all handles](super) ask: a stream's database outlives every call but a [`close`]
//! without a callback, and unless [`Host::EXCLUDES_THREADS`], no other thread uses the stream or
//! the scratch during a call.

use super::latch::Latch;
use super::{Fault, Host, database, destroy, guard, header, scratch};
use crate::api::raw;
use crate::{Database, Match, Outcome};
use std::ops::ControlFlow;
use std::slice;

pub(super) const MAGIC: u32 = u32::from_le_bytes(*b"\xd7stm");

/// The header of a stream.
#[repr(C, align(8))]
pub struct Handle {
    magic: u32,
    pub(super) latch: Latch,
    /// Of this build: for an image of another, the database that stands in for it.
    pub(super) database: *const database::Handle,
}

/// The bytes of the whole allocation of each stream of a database.
#[inline]
pub fn size(database: &Database) -> Result<usize, Fault> {
    Ok(size_of::<Handle>() + database.stream_size()?)
}

/// Opens a stream at offset 0.
///
/// # Safety
///
/// As for [the module](self).
#[inline]
pub unsafe fn open<H: Host>(database: *const database::Handle) -> Result<*mut Handle, Fault> {
    // SAFETY: the caller's promise.
    let tables = unsafe { database::get_for_scan(database) }?;
    let database = raw::database_words(tables).as_ptr().cast();
    let handle = H::allocate(size(tables)?)?.as_ptr().cast::<Handle>();
    // SAFETY: the memory is fresh and aligned, with room for the header and the state.
    unsafe {
        handle.write(Handle { magic: MAGIC, latch: Latch::new(), database });
        raw::init_stream(tables, state(handle, tables)?);
    }
    Ok(handle)
}

/// Scans the next piece. A stream in which a call has panicked fails until it is reset, since
/// going on would lose matches silently.
///
/// # Safety
///
/// As for [the module](self).
#[inline(always)]
pub unsafe fn feed<H: Host>(
    handle: *mut Handle,
    scratch: *mut scratch::Handle,
    data: &[u8],
    mut on_match: impl FnMut(Match) -> ControlFlow<()>,
) -> Result<Outcome, Fault> {
    // SAFETY: the caller's promise. The pass gives sole use of the state, which was initialized
    // for this database and is not damaged.
    unsafe {
        let header = header(handle, MAGIC)?;
        let database = database::get_own(header.database)?;
        scratch::lend::<H, _>(
            scratch,
            #[inline(always)]
            |scratch| {
                let mut pass = header.latch.enter::<H>().ok_or(Fault::StreamBusy)?;
                if pass.is_damaged() {
                    return Err(Fault::Panic);
                }
                let state = state(handle, database)?;
                Ok(pass.change(
                    #[inline(always)]
                    || raw::feed(database, state, scratch, data, &mut on_match),
                )?)
            },
        )
    }
}

/// Starts again at offset 0. With a callback, it first reports the matches that wait for the end;
/// without one, the scratch is not looked at.
///
/// # Safety
///
/// As for [the module](self).
#[inline]
pub unsafe fn reset<H: Host>(
    handle: *mut Handle,
    scratch: *mut scratch::Handle,
    on_match: Option<impl FnMut(Match) -> ControlFlow<()>>,
) -> Result<Outcome, Fault> {
    // SAFETY: the caller's promise.
    unsafe { reset_then::<H>(handle, scratch, on_match, |_| {}) }
}

/// Does what [`reset`] does, and then lets `set` change the state.
///
/// # Safety
///
/// As for [the module](self).
#[inline]
pub(super) unsafe fn reset_then<H: Host>(
    handle: *mut Handle,
    scratch: *mut scratch::Handle,
    on_match: Option<impl FnMut(Match) -> ControlFlow<()>>,
    set: impl Fn(&mut [u64]),
) -> Result<Outcome, Fault> {
    // SAFETY: the caller's promise. The pass gives sole use of the state, which is read only if
    // it is not damaged.
    unsafe {
        let header = header(handle, MAGIC)?;
        let database = database::get_own(header.database)?;
        let enter = || header.latch.enter::<H>().ok_or(Fault::StreamBusy);
        let restart = || {
            set(raw::init_stream(database, state(handle, database)?));
            Ok(Outcome::Finished)
        };
        let Some(mut on_match) = on_match else {
            return enter()?.change(restart);
        };
        scratch::lend::<H, _>(scratch, |scratch| {
            let mut pass = enter()?;
            if pass.is_damaged() {
                return pass.change(restart);
            }
            let state = state(handle, database)?;
            pass.change(|| {
                let outcome = raw::finish(database, state, scratch, &mut on_match)?;
                set(state);
                Ok(outcome)
            })
        })
    }
}

/// Ends a stream as [`reset`] does, and frees it. After any fault but [`Fault::Panic`] the call
/// has done nothing, and the stream is still open.
///
/// # Safety
///
/// As for [the module](self); a freed handle is not used again.
#[inline]
pub unsafe fn close<H: Host>(
    handle: *mut Handle,
    scratch: *mut scratch::Handle,
    on_match: Option<impl FnMut(Match) -> ControlFlow<()>>,
) -> Result<Outcome, Fault> {
    let result = match on_match {
        // SAFETY: the caller's promise.
        Some(_) => guard(|| unsafe { reset::<H>(handle, scratch, on_match) }),
        None => Ok(Outcome::Finished),
    };
    if matches!(result, Ok(_) | Err(Fault::Panic)) {
        // SAFETY: the latch shows that no call is inside the stream, which the caller gives up.
        unsafe {
            header(handle, MAGIC)?.latch.enter::<H>().ok_or(Fault::StreamBusy)?.seal();
            destroy::<H>(handle.cast());
        }
    }
    result
}

/// The words after the header.
///
/// # Safety
///
/// The handle was allocated for `database`, and the caller has sole use of its state. `W` is
/// `MaybeUninit<u64>`, or `u64` once the state is initialized.
#[inline]
pub(super) unsafe fn state<'a, W>(
    handle: *mut Handle,
    database: &Database,
) -> Result<&'a mut [W], Fault> {
    let words = database.stream_size()? / size_of::<u64>();
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts_mut(handle.add(1).cast(), words) })
}
