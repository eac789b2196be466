//! Scanning blocks and streams. The API gives no meaning to the `flags` of these calls.

use crate::memory::Heap;
use crate::status::{Status, run};
use dragnet::handle::{Fault, database, output, scratch, stream};
use dragnet::{Match, Mode};
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::ops::ControlFlow;
use std::{ptr, slice};

/// `match_event_handler`: id, start, end, flags and context.
type Handler = unsafe extern "C-unwind" fn(c_uint, u64, u64, c_uint, *mut c_void) -> c_int;

/// Passes matches to `handler`, or drops them if there is none.
///
/// # Safety
///
/// `handler` may be called with `context` for as long as the result lives.
unsafe fn reporter(
    handler: Option<Handler>,
    context: *mut c_void,
) -> impl FnMut(Match) -> ControlFlow<()> {
    // SAFETY: the caller's promise.
    move |found| match handler.map(|handler| unsafe { handler(found.id, 0, found.end, 0, context) })
    {
        None | Some(0) => ControlFlow::Continue(()),
        Some(_) => ControlFlow::Break(()),
    }
}

/// The API refuses null data even when it is empty.
///
/// # Safety
///
/// `data` is null, or points to `length` bytes that stay unchanged during `'a`.
unsafe fn input<'a>(data: *const c_char, length: c_uint) -> Result<&'a [u8], Fault> {
    if data.is_null() {
        return Err(Fault::Null);
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts(data.cast(), length as usize) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_scan(
    db: *const database::Handle,
    data: *const c_char,
    length: c_uint,
    _flags: c_uint,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let (database, data) = (database::get(db)?, input(data, length)?);
        scratch::lend::<Heap, _>(scratch, |scratch| {
            if database.mode() != Mode::Block {
                return Err(Fault::WrongMode);
            }
            Ok(database.scan(scratch, data, reporter(handler, context))?)
        })
    })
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
        *place = stream::open::<Heap>(db)?;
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
        stream::feed::<Heap>(stream, scratch, input(data, length)?, reporter(handler, context))
    })
}

/// A handler that stops among the last matches still gives success, as in `hs_close_stream`.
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
        let on_match = handler.map(|_| reporter(handler, context));
        stream::reset::<Heap>(stream, scratch, on_match).map(drop)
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
        let on_match = handler.map(|_| reporter(handler, context));
        stream::close::<Heap>(stream, scratch, on_match).map(drop)
    })
}
