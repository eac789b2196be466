//! The callback, and scanning a block or a list of buffers.

use super::database::dragnet_database;
use super::handle::{Fault, database, scratch};
use super::scratch::dragnet_scratch;
use super::status::{dragnet_status, run};
use super::{Native, bytes, confirm};
use crate::Match;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;
use std::slice;

/// One match. It belongs to the library, and is valid until the callback returns.
#[repr(C)]
pub struct dragnet_match {
    /// The size of this struct in the library that is running.
    pub size: u32,
    /// The id of the pattern.
    pub id: u32,
    /// The offset just past the match's last byte, from the start of the block or the stream.
    pub end: u64,
    /// With `DRAGNET_START_OF_MATCH`, the offset of the first byte of the leftmost match that ends
    /// here. Otherwise 0.
    pub start: u64,
}

/// Is called on the scanning thread for each (id, end) once, in order of end. It returns 0 to go
/// on, and anything else to stop the scan. It must return: no `longjmp`, no C++ exception. It may
/// call Dragnet, and scan with another scratch.
// "C-unwind" makes unwinding out of a callback defined, so the guard can be tested through it.
pub type dragnet_callback =
    Option<unsafe extern "C-unwind" fn(found: *const dragnet_match, context: *mut c_void) -> c_int>;

/// A closure that passes matches to `callback`, if there is one.
///
/// # Safety
///
/// `callback` may be called with `context` for as long as the result lives.
pub unsafe fn reporter(
    callback: dragnet_callback,
    context: *mut c_void,
) -> Option<impl FnMut(Match) -> ControlFlow<()>> {
    let callback = callback?;
    Some(move |Match { id, start, end }| {
        let found = dragnet_match { size: size_of::<dragnet_match>() as u32, id, end, start };
        // SAFETY: the caller's promise.
        match unsafe { callback(&found, context) } {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    })
}

/// Scans one whole buffer, with a database of any mode. `context` is passed to the callback.
/// `data` may be null if `length` is 0. After `DRAGNET_ERROR_CONFIRMATION_LIMIT`, which is given even
/// if the callback has stopped the scan, `dragnet_scratch_unconfirmed` names the patterns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scan(
    database: *const dragnet_database,
    scratch: *mut dragnet_scratch,
    data: *const c_void,
    length: usize,
    callback: dragnet_callback,
    context: *mut c_void,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let (database, data) = (database::get(database.cast())?, bytes(data.cast(), length)?);
        let on_match = reporter(callback, context).ok_or(Fault::Null)?;
        scratch::lend::<Native, _>(scratch.cast(), |scratch| {
            confirm::status(database.scan(scratch, data, on_match))
        })
    })
}

/// One buffer in a list. This struct never grows.
#[repr(C)]
pub struct dragnet_buffer {
    /// It may be null if `length` is 0.
    pub data: *const c_void,
    /// The number of bytes at `data`.
    pub length: usize,
}

/// Scans `count` buffers as one input, and reports what `dragnet_scan` would for them joined. The
/// database must have `DRAGNET_MODE_VECTORED`. `buffers` may be null if `count` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_scan_vectored(
    database: *const dragnet_database,
    scratch: *mut dragnet_scratch,
    buffers: *const dragnet_buffer,
    count: usize,
    callback: dragnet_callback,
    context: *mut c_void,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let database = database::get(database.cast())?;
        let buffers = match (buffers.is_null(), count) {
            (false, _) => slice::from_raw_parts(buffers, count),
            (true, 0) => &[],
            (true, _) => return Err(Fault::Null),
        };
        let pieces = buffers.iter().map(|buffer| bytes(buffer.data.cast(), buffer.length));
        // A call that fails has reported nothing.
        pieces.clone().try_for_each(|piece| piece.map(drop))?;
        let on_match = reporter(callback, context).ok_or(Fault::Null)?;
        scratch::lend::<Native, _>(scratch.cast(), |scratch| {
            Ok(database.scan_vectored(scratch, pieces.flatten(), on_match)?)
        })
    })
}
