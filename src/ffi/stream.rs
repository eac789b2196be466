//! Scanning input that arrives in pieces.

use super::database::dragnet_database;
use super::handle::{Fault, database, output, stream};
use super::scan::{dragnet_callback, reporter};
use super::scratch::dragnet_scratch;
use super::status::{dragnet_status, run};
use super::{Native, bytes};
use std::ffi::c_void;
use std::ptr;

/// The state of one input that arrives in pieces. It has a fixed size, refers to its database, and
/// may move between threads and scratches from call to call. `dragnet_stream_close` frees it.
pub enum dragnet_stream {}

/// Sets `*size` to the bytes of memory that each stream of a database takes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_size(
    database: *const dragnet_database,
    size: *mut usize,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let size = output(size, 0)?;
        *size = stream::size(database::get(database.cast())?)?;
        Ok(())
    })
}

/// Opens a stream at offset 0. The database must have `DRAGNET_MODE_STREAM`, and must outlive the
/// stream. `*stream` is set to null if the call fails.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_open(
    database: *const dragnet_database,
    stream: *mut *mut dragnet_stream,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let place = output(stream, ptr::null_mut())?;
        *place = stream::open::<Native>(database.cast())?.cast();
        Ok(())
    })
}

/// Scans the next piece, which is not needed after the call. `data` may be null if `length` is 0.
///
/// A match is reported by the feed that completes it. One that depends on the next byte or on the
/// end, as with `\b` and `$`, comes with the next feed or with the close. Once a callback has
/// stopped the stream, every feed gives `DRAGNET_STOPPED` until the stream is reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_feed(
    stream: *mut dragnet_stream,
    scratch: *mut dragnet_scratch,
    data: *const c_void,
    length: usize,
    callback: dragnet_callback,
    context: *mut c_void,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        let on_match = reporter(callback, context).ok_or(Fault::Null)?;
        stream::feed::<Native>(stream.cast(), scratch.cast(), bytes(data.cast(), length)?, on_match)
    })
}

/// Ends the input, reports the matches that waited for its end, and starts again at offset 0. With
/// a null callback those matches are dropped, and `scratch` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_reset(
    stream: *mut dragnet_stream,
    scratch: *mut dragnet_scratch,
    callback: dragnet_callback,
    context: *mut c_void,
) -> dragnet_status {
    // SAFETY: the header's contract.
    run(|| unsafe {
        stream::reset::<Native>(stream.cast(), scratch.cast(), reporter(callback, context))
    })
}

/// Ends the input, reports the matches that waited for its end, and frees the stream. With a null
/// callback those matches are dropped, and `scratch` may be null. A null stream is allowed.
///
/// The stream is gone after `DRAGNET_OK`, `DRAGNET_STOPPED` and `DRAGNET_ERROR_INTERNAL`. Any
/// other status means that the call did nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dragnet_stream_close(
    stream: *mut dragnet_stream,
    scratch: *mut dragnet_scratch,
    callback: dragnet_callback,
    context: *mut c_void,
) -> dragnet_status {
    if stream.is_null() {
        return dragnet_status::DRAGNET_OK;
    }
    // SAFETY: the header's contract.
    run(|| unsafe {
        stream::close::<Native>(stream.cast(), scratch.cast(), reporter(callback, context))
    })
}
