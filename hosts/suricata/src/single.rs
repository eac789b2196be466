//! `spm-algo: dragnet`: finds the first occurrence of one content, when a rule is checked.
//!
//! Suricata hands back only what these functions have made, and uses each thread context on one
//! thread at a time. A `Box` here is a pointer there.

use crate::host::Host;
use crate::literals::{Compiled, Literal};
use crate::log::guarded;
use crate::scanner::Scanner;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;
use std::{ptr, slice};

pub fn install(host: &Host) {
    host.single_slot.take_over((1..).zip([
        new_prototype as *const c_void,
        free::<()> as _,
        new_thread as _,
        free::<Scanner> as _,
        new_needle as _,
        free::<Needle> as _,
        find as _,
    ]));
}

/// Suricata reads the first field of each context, to find the matcher that it belongs to.
#[repr(C)]
struct Context<T> {
    slot: usize,
    own: T,
}

impl<T> Context<T> {
    fn new(own: T) -> Box<Self> {
        Box::new(Self { slot: 0, own })
    }
}

struct Needle {
    compiled: Compiled,
    length: usize,
}

extern "C" fn new_prototype() -> Box<Context<()>> {
    Context::new(())
}

extern "C" fn new_thread(_prototype: *const c_void) -> Box<Context<Scanner>> {
    Context::new(Scanner::new("spm-algo"))
}

extern "C" fn free<T>(context: Option<Box<Context<T>>>) {
    guarded(|| drop(context));
}

unsafe extern "C" fn new_needle(
    bytes: *const u8,
    length: u16,
    caseless: c_int,
    _prototype: *const c_void,
) -> Option<Box<Context<Needle>>> {
    let length = usize::from(length);
    // SAFETY: Suricata passes that many bytes.
    let bytes = (length > 0).then(|| unsafe { slice::from_raw_parts(bytes, length) })?;
    let compiled = guarded(|| Compiled::new([Literal::new(bytes, caseless != 0, 0, 0)].into()))?;
    compiled.database.is_some().then(|| Context::new(Needle { compiled, length }))
}

unsafe extern "C" fn find(
    needle: &Context<Needle>,
    thread: &mut Context<Scanner>,
    data: *const u8,
    length: u32,
) -> *const u8 {
    let (needle, mut start) = (&needle.own, ptr::null());
    if length as usize >= needle.length {
        // SAFETY: Suricata passes that many bytes, and they are at least one.
        let bytes = unsafe { slice::from_raw_parts(data, length as usize) };
        thread.own.scan(&needle.compiled, bytes, |_, end| {
            start = data.wrapping_add(end - needle.length);
            ControlFlow::Break(())
        });
    }
    start
}
