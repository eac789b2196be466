//! The part of Hyperscan's C API that the benchmark calls, found at run time, so that the
//! benchmark builds and runs where Hyperscan is not installed.

use anyhow::{Context, Result};
use std::{
    ffi::{c_char, c_int, c_uint, c_void},
    path::Path,
};

pub const SUCCESS: c_int = 0;
pub const MODE_BLOCK: c_uint = 1;
pub const MODE_STREAM: c_uint = 2;
pub const MODE_SOM_HORIZON_LARGE: c_uint = 1 << 24;

/// A database, a scratch or a stream.
pub type Handle = *mut c_void;

pub type OnMatch = unsafe extern "C" fn(c_uint, u64, u64, c_uint, *mut c_void) -> c_int;

#[repr(C)]
pub struct CompileError {
    pub message: *const c_char,
    pub expression: c_int,
}

/// `hs_expr_ext_t`.
#[repr(C)]
#[derive(Default)]
pub struct Extension {
    pub flags: u64,
    pub min_offset: u64,
    pub max_offset: u64,
    pub min_length: u64,
    pub edit_distance: c_uint,
    pub hamming_distance: c_uint,
}

impl Extension {
    pub const MIN_OFFSET: u64 = 1;
    pub const MAX_OFFSET: u64 = 2;
    pub const MIN_LENGTH: u64 = 4;
    pub const EDIT_DISTANCE: u64 = 8;
    pub const HAMMING_DISTANCE: u64 = 16;
}

unsafe extern "C" {
    /// Hyperscan's default allocator is `malloc`.
    pub fn free(memory: *mut c_void);
}

macro_rules! functions {
    ($($name:ident($($argument:ty),*) -> $result:ty;)+) => {
        pub struct Api {
            $(pub $name: unsafe extern "C" fn($($argument),*) -> $result,)+
            /// Keeps the functions mapped.
            _library: libloading::Library,
        }

        impl Api {
            pub fn load(path: &Path) -> Result<Self> {
                // SAFETY: The user names the library as Hyperscan, whose initialisers are harmless
                // and whose headers give these signatures.
                unsafe {
                    let library = libloading::Library::new(path)
                        .with_context(|| format!("cannot load {}", path.display()))?;
                    Ok(Self {
                        $($name: *library.get(stringify!($name))
                            .with_context(|| format!("{} is not Hyperscan", path.display()))?,)+
                        _library: library,
                    })
                }
            }
        }
    };
}

functions! {
    hs_version() -> *const c_char;
    hs_expression_ext_info(
        *const c_char, c_uint, *const Extension, *mut Handle, *mut *mut CompileError
    ) -> c_int;
    hs_compile_ext_multi(
        *const *const c_char, *const c_uint, *const c_uint, *const *const Extension, c_uint, c_uint,
        *const c_void, *mut Handle, *mut *mut CompileError
    ) -> c_int;
    hs_free_compile_error(*mut CompileError) -> c_int;
    hs_free_database(Handle) -> c_int;
    hs_serialize_database(Handle, *mut *mut u8, *mut usize) -> c_int;
    hs_deserialize_database(*const u8, usize, *mut Handle) -> c_int;
    hs_alloc_scratch(Handle, *mut Handle) -> c_int;
    hs_free_scratch(Handle) -> c_int;
    hs_database_size(Handle, *mut usize) -> c_int;
    hs_scratch_size(Handle, *mut usize) -> c_int;
    hs_stream_size(Handle, *mut usize) -> c_int;
    hs_scan(Handle, *const u8, c_uint, c_uint, Handle, OnMatch, *mut c_void) -> c_int;
    hs_open_stream(Handle, c_uint, *mut Handle) -> c_int;
    hs_scan_stream(Handle, *const u8, c_uint, c_uint, Handle, OnMatch, *mut c_void) -> c_int;
    hs_close_stream(Handle, Handle, OnMatch, *mut c_void) -> c_int;
}
