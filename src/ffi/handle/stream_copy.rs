//! Copies a stream's state: to a new stream, onto an open one, or to and from a compressed form.
//!
//! # Safety
//!
//! As for [streams](super::stream), and no other thread changes the source during a call.

use super::stream::{self, Handle, MAGIC};
use super::{Fault, Host, database, header, scratch};
use crate::api::serial::state::{self, Compressed};
use crate::{Database, Match, Outcome};
use smallvec::SmallVec;
use std::cell::OnceCell;
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::{ptr, slice};

/// A source of more words or bytes is copied to the heap.
const COPIED_ON_STACK: usize = 256;

/// The database and the state of a stream that no call is inside.
///
/// # Safety
///
/// As for [the module](self); nothing changes the stream while the state is read.
unsafe fn read<'a>(handle: *const Handle) -> Result<(&'a Database, &'a [u64]), Fault> {
    // SAFETY: the caller's promise. An initialized state of this size follows the header.
    unsafe {
        let header = header(handle, MAGIC)?;
        header.latch.check_idle()?;
        let database = database::get_own(header.database)?;
        let words = database.stream_size()? / size_of::<u64>();
        Ok((database, slice::from_raw_parts(handle.add(1).cast(), words)))
    }
}

/// Opens a stream that goes on from where `source` is.
///
/// # Safety
///
/// As for [the module](self).
pub unsafe fn clone<H: Host>(source: *const Handle) -> Result<*mut Handle, Fault> {
    // SAFETY: the caller's promise. The new stream is this call's alone.
    unsafe {
        let (database, state) = read(source)?;
        let handle = stream::open::<H>((*source).database)?;
        stream::state(handle, database)?.copy_from_slice(state);
        Ok(handle)
    }
}

/// [Resets](stream::reset) a stream, and then makes it go on from where `source` is, another
/// stream of the same database.
///
/// # Safety
///
/// As for [the module](self).
pub unsafe fn assign<H: Host>(
    handle: *mut Handle,
    source: *const Handle,
    scratch: *mut scratch::Handle,
    on_match: Option<impl FnMut(Match) -> ControlFlow<()>>,
) -> Result<Outcome, Fault> {
    // SAFETY: the caller's promise. The two states have one size and do not overlap.
    unsafe {
        let state = ptr::from_ref(read(source)?.1);
        if header(handle, MAGIC)?.database != (*source).database || handle.cast_const() == source {
            return Err(Fault::WrongStream);
        }
        reset_from::<H, _>(handle, state, scratch, on_match, |to, from| to.copy_from_slice(from))
    }
}

/// [Resets](stream::reset) a stream, and then lets `set` make its state of what `source` holds now.
/// The callback may change or free the source, so the first match has that copied.
///
/// # Safety
///
/// As for [the module](self); `source` is readable until the callback is first called.
unsafe fn reset_from<H: Host, T: Copy>(
    handle: *mut Handle,
    source: *const [T],
    scratch: *mut scratch::Handle,
    on_match: Option<impl FnMut(Match) -> ControlFlow<()>>,
    set: impl Fn(&mut [u64], &[T]),
) -> Result<Outcome, Fault> {
    let copy = &OnceCell::<SmallVec<[T; COPIED_ON_STACK]>>::new();
    let on_match = on_match.map(|mut on_match| {
        move |found| {
            // SAFETY: without a copy, the callback has not been called yet.
            copy.get_or_init(|| SmallVec::from_slice(unsafe { &*source }));
            on_match(found)
        }
    });
    // SAFETY: the caller's promise, and as above.
    unsafe {
        stream::reset_then::<H>(handle, scratch, on_match, |state| {
            set(state, copy.get().map_or_else(|| &*source, |copy| &copy[..]));
        })
    }
}

/// Writes the compressed form of a stream, and sets `length` to its length even if it does not fit.
///
/// # Safety
///
/// As for [the module](self).
pub unsafe fn compress(
    handle: *const Handle,
    buffer: &mut [MaybeUninit<u8>],
    length: &mut usize,
) -> Result<(), Fault> {
    // SAFETY: the caller's promise.
    let (database, words) = unsafe { read(handle) }?;
    *length = 0;
    state::compress(database, words, |bytes| {
        let places = buffer.get_mut(*length..).unwrap_or_default();
        places.iter_mut().zip(bytes).for_each(|(place, &byte)| *place = MaybeUninit::new(byte));
        *length += bytes.len();
    });
    if *length <= buffer.len() { Ok(()) } else { Err(Fault::NoRoom) }
}

fn check<'a>(database: &Database, bytes: &'a [u8]) -> Result<Compressed<'a>, Fault> {
    database.stream_size()?;
    Compressed::check(database, bytes).ok_or(Fault::BadBytes)
}

/// Opens a stream that goes on from where a compressed one was. Bytes after its end are ignored.
///
/// # Safety
///
/// As for [the module](self).
pub unsafe fn expand<H: Host>(
    database: *const database::Handle,
    bytes: &[u8],
) -> Result<*mut Handle, Fault> {
    // SAFETY: the caller's promise. The new stream is this call's alone.
    unsafe {
        let tables = database::get(database)?;
        let compressed = check(tables, bytes)?;
        let handle = stream::open::<H>(database)?;
        state::expand(stream::state(handle, tables)?, compressed.pairs());
        Ok(handle)
    }
}

/// [Resets](stream::reset) a stream, and then makes it go on from where a compressed one was. Bad
/// bytes leave it as it is.
///
/// # Safety
///
/// As for [the module](self).
pub unsafe fn expand_onto<H: Host>(
    handle: *mut Handle,
    bytes: &[u8],
    scratch: *mut scratch::Handle,
    on_match: Option<impl FnMut(Match) -> ControlFlow<()>>,
) -> Result<Outcome, Fault> {
    // SAFETY: the caller's promise.
    unsafe {
        let compressed = check(database::get_own(header(handle, MAGIC)?.database)?, bytes)?;
        reset_from::<H, _>(handle, compressed.pairs(), scratch, on_match, state::expand)
    }
}
