//! Cloning, copying, compressing and expanding a stream.

use super::Native;
use super::database::dragnet_database;
use super::handle::{output, output_bytes, stream_copy};
use super::status::{dragnet_status, run};
use super::stream::dragnet_stream;
use crate::Match;
use std::ffi::c_void;
use std::ops::ControlFlow;
use std::ptr;

/// Opens a stream that goes on independently from where `source` is. Any number of threads may
/// clone, copy or compress one source at once, while none changes it. `*stream` is set to null if
/// the call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_clone(
    source: *const dragnet_stream,
    stream: *mut *mut dragnet_stream,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let place = output(stream, ptr::null_mut())?;
        *place = stream_copy::clone::<Native>(source.cast())?.cast();
        Ok(())
    })
}

/// Makes `stream`, another open stream of the same database, go on from where `source` is. It does
/// not allocate. The matches that waited for the end of `stream` are dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_copy(
    source: *const dragnet_stream,
    stream: *mut dragnet_stream,
) -> dragnet_status {
    let no_callback = None::<fn(Match) -> ControlFlow<()>>;
    // SAFETY: the header's contract.
    run(|| unsafe {
        stream_copy::assign::<Native>(stream.cast(), source.cast(), ptr::null_mut(), no_callback)
    })
}

/// Writes a stream's state, which is mostly zeros, in a short form, and sets `*length` to the
/// length of that. The stream stays open. If `room` is less, `*length` is set all the same and the
/// status is `DRAGNET_ERROR_NO_ROOM`. `buffer` may be null if `room` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_compress(
    stream: *const dragnet_stream,
    buffer: *mut c_void,
    room: usize,
    length: *mut usize,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let length = output(length, 0)?;
        stream_copy::compress(stream.cast(), output_bytes(buffer.cast(), room)?, length)
    })
}

/// Opens a stream that goes on from where a compressed one was. That must have been made by this
/// release, with the same patterns and options. `*stream` is set to null if the call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_expand(
    database: *const dragnet_database,
    bytes: *const c_void,
    length: usize,
    stream: *mut *mut dragnet_stream,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let place = output(stream, ptr::null_mut())?;
        let bytes = super::bytes(bytes.cast(), length)?;
        *place = stream_copy::expand::<Native>(database.cast(), bytes)?.cast();
        Ok(())
    })
}
