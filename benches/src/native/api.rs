//! The part of `dragnet.h` that the benchmark calls.

use std::ffi::{c_char, c_int, c_void};

pub const OK: c_int = 0;
pub const MODE_BLOCK: u32 = 0;
pub const MODE_STREAM: u32 = 1;
pub const REGULAR_ONLY: u64 = 2;
pub const CURRENT_UNICODE: u64 = 4;

/// A database, a scratch or a stream.
pub type Handle = *mut c_void;

pub type Callback = unsafe extern "C" fn(*const Match, *mut c_void) -> c_int;

/// `dragnet_match`.
#[repr(C)]
pub struct Match {
    size: u32,
    pub id: u32,
    pub end: u64,
    pub start: u64,
}

/// `dragnet_pattern`.
#[repr(C)]
pub struct Pattern {
    size: u32,
    id: u32,
    kind: u32,
    flags: u32,
    text: *const u8,
    length: usize,
    min_offset: u64,
    max_offset: u64,
    min_length: u64,
    edit_distance: u32,
    hamming_distance: u32,
}

impl Pattern {
    /// It points into the given pattern's text. C cannot say that matches must end at offset 0.
    pub fn new(given: &dragnet::Pattern<'_>) -> Option<Self> {
        (given.max_offset != 0).then_some(Self {
            size: size_of::<Self>() as u32,
            id: given.id,
            kind: given.is_literal.into(),
            flags: given.flags.bits(),
            text: given.text.as_ptr(),
            length: given.text.len(),
            min_offset: given.min_offset,
            max_offset: given.max_offset,
            min_length: given.min_length,
            edit_distance: given.edit_distance,
            hamming_distance: given.hamming_distance,
        })
    }
}

/// `dragnet_options`.
#[repr(C)]
pub struct Options {
    pub size: u32,
    pub mode: u32,
    pub engine: *const c_char,
    pub device: *const c_char,
    pub flags: u64,
    pub threads: u32,
    pub confirmation_limit: u32,
    pub stride: u32,
    pub stride_maps: u32,
    pub dfa_layout: *const c_char,
}

unsafe extern "C" {
    pub safe fn dragnet_status_text(status: c_int) -> *const c_char;
    pub fn dragnet_compile(
        patterns: *const Pattern,
        count: usize,
        options: *const Options,
        database: *mut Handle,
        errors: *mut Handle,
    ) -> c_int;
    pub fn dragnet_database_size(database: Handle, size: *mut usize) -> c_int;
    pub fn dragnet_database_free(database: Handle) -> c_int;
    pub fn dragnet_scratch_new(database: Handle, scratch: *mut Handle) -> c_int;
    pub fn dragnet_scratch_size(scratch: Handle, size: *mut usize) -> c_int;
    pub fn dragnet_scratch_free(scratch: Handle) -> c_int;
    pub fn dragnet_scan(
        database: Handle,
        scratch: Handle,
        data: *const u8,
        length: usize,
        callback: Callback,
        context: *mut c_void,
    ) -> c_int;
    pub fn dragnet_stream_size(database: Handle, size: *mut usize) -> c_int;
    pub fn dragnet_stream_open(database: Handle, stream: *mut Handle) -> c_int;
    pub fn dragnet_stream_feed(
        stream: Handle,
        scratch: Handle,
        data: *const u8,
        length: usize,
        callback: Callback,
        context: *mut c_void,
    ) -> c_int;
    pub fn dragnet_stream_close(
        stream: Handle,
        scratch: Handle,
        callback: Callback,
        context: *mut c_void,
    ) -> c_int;
}
