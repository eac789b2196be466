//! Scanning blocks and vectors. The API gives no meaning to the `flags` of these calls.

use crate::memory::Scratches;
use crate::status::{Status, run};
use dragnet::handle::{Fault, database, scratch};
use dragnet::{Match, Mode};
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::ops::ControlFlow;
use std::slice;

/// `match_event_handler`: id, start, end, flags and context.
pub type Handler = unsafe extern "C-unwind" fn(c_uint, u64, u64, c_uint, *mut c_void) -> c_int;

/// Passes matches to `handler`, or drops them if there is none.
///
/// # Safety
///
/// `handler` may be called with `context` for as long as the result lives.
pub unsafe fn reporter(
    handler: Option<Handler>,
    context: *mut c_void,
) -> impl FnMut(Match) -> ControlFlow<()> {
    // SAFETY: the caller's promise.
    move |found| match handler
        .map(|handler| unsafe { handler(found.id, found.start, found.end, 0, context) })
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
pub unsafe fn input<'a>(data: *const c_char, length: c_uint) -> Result<&'a [u8], Fault> {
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
        let (database, data) = (database::get_for_scan(db)?, input(data, length)?);
        scratch::lend::<Scratches, _>(scratch, |scratch| {
            if database.mode() != Mode::Block {
                return Err(Fault::WrongMode);
            }
            Ok(database.scan(scratch, data, reporter(handler, context))?)
        })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_scan_vector(
    db: *const database::Handle,
    data: *const *const c_char,
    lengths: *const c_uint,
    count: c_uint,
    _flags: c_uint,
    scratch: *mut scratch::Handle,
    handler: Option<Handler>,
    context: *mut c_void,
) -> Status {
    // SAFETY: the API's contract.
    run(|| unsafe {
        let database = database::get_for_scan(db)?;
        if data.is_null() || lengths.is_null() {
            return Err(Fault::Null);
        }
        let pieces = (0..count as usize).map(|at| input(*data.add(at), *lengths.add(at)));
        pieces.clone().try_for_each(|piece| piece.map(drop))?;
        scratch::lend::<Scratches, _>(scratch, |scratch| {
            Ok(database.scan_vectored(scratch, pieces.flatten(), reporter(handler, context))?)
        })
    })
}
