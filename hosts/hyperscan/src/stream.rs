//! Streams: scanning, ending, copying and compressing them.
//!
//! A handler that stops among the matches at a stream's end still gives success.

use crate::memory::Streams;
use crate::scan::{Handler, input, reporter};
use crate::serial::stored;
use crate::status::{Status, run};
use dragnet::Match;
use dragnet::handle::{database, output, output_bytes, scratch, stream, stream_copy};
use std::ffi::{c_char, c_uint, c_void};
use std::ops::ControlFlow;
use std::ptr;

/// `None` without a handler, for then a stream ends without a scan, and needs no scratch.
///
/// # Safety
///
/// As for [`reporter`].
unsafe fn end_reporter(
    handler: Option<Handler>,
    context: *mut c_void,
) -> Option<impl FnMut(Match) -> ControlFlow<()>> {
    // SAFETY: the caller's promise.
    handler.map(|_| unsafe { reporter(handler, context) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_open_stream(
    db: *const database::Handle,
    _flags: c_uint,
    place: *mut *mut stream::Handle,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let place = output(place, ptr::null_mut())?;
        *place = stream::open::<Streams>(db)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_scan_stream(
    stream: *mut stream::Handle,
    data: *const c_char,
    length: c_uint,
    _flags: c_uint,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        stream::feed::<Streams>(stream, scratch, input(data, length)?, reporter(handler, context))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_reset_stream(
    stream: *mut stream::Handle,
    _flags: c_uint,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        stream::reset::<Streams>(stream, scratch, end_reporter(handler, context)).map(drop)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_close_stream(
    stream: *mut stream::Handle,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        stream::close::<Streams>(stream, scratch, end_reporter(handler, context)).map(drop)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_copy_stream(
    place: *mut *mut stream::Handle,
    source: *const stream::Handle,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let place = output(place, ptr::null_mut())?;
        *place = stream_copy::clone::<Streams>(source)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_reset_and_copy_stream(
    stream: *mut stream::Handle,
    source: *const stream::Handle,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let on_match = end_reporter(handler, context);
        stream_copy::assign::<Streams>(stream, source, scratch, on_match).map(drop)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_compress_stream(
    stream: *const stream::Handle,
    buffer: *mut c_char,
    room: usize,
    length: *mut usize,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        stream_copy::compress(stream, output_bytes(buffer.cast(), room)?, output(length, 0)?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_expand_stream(
    db: *const database::Handle,
    place: *mut *mut stream::Handle,
    bytes: *const c_char,
    length: usize,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let place = output(place, ptr::null_mut())?;
        *place = stream_copy::expand::<Streams>(db, stored(bytes, length)?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_reset_and_expand_stream(
    stream: *mut stream::Handle,
    bytes: *const c_char,
    length: usize,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let (bytes, on_match) = (stored(bytes, length)?, end_reporter(handler, context));
        stream_copy::expand_onto::<Streams>(stream, bytes, scratch, on_match).map(drop)
    })
}
