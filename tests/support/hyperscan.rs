//! The installed Hyperscan, as the judge of what it compiles.

use std::env;
use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_void};
use std::io::{self, Write};
use std::mem::transmute;
use std::ptr;

type Compile = unsafe extern "C" fn(
    *const c_char,
    c_uint,
    c_uint,
    *const c_void,
    *mut *mut c_void,
    *mut *mut c_void,
) -> c_int;
type Free = unsafe extern "C" fn(*mut c_void) -> c_int;

pub struct Hyperscan {
    compile: Compile,
    free_database: Free,
    free_error: Free,
}

impl Hyperscan {
    /// Without the library the test is skipped, which is a failure under `CI=true`.
    pub fn load(test: &str) -> Option<Self> {
        // SAFETY: the name ends with a NUL. The library is never closed.
        let library = unsafe { libc::dlopen(c"libhs.so.5".as_ptr(), libc::RTLD_NOW) };
        if library.is_null() {
            assert!(!env::var("CI").is_ok_and(|value| value == "true"), "there is no libhs.so.5");
            let note = format!("{test}: skipped, for there is no libhs.so.5\n");
            io::stderr().write_all(note.as_bytes()).unwrap();
            return None;
        }
        let symbol = |name: &CStr| {
            // SAFETY: the library is open, and the name ends with a NUL.
            let address = unsafe { libc::dlsym(library, name.as_ptr()) };
            assert!(!address.is_null(), "{name:?}");
            address
        };
        // SAFETY: these are the functions' types in `hs/hs.h`.
        unsafe {
            Some(Self {
                compile: transmute::<*mut c_void, Compile>(symbol(c"hs_compile")),
                free_database: transmute::<*mut c_void, Free>(symbol(c"hs_free_database")),
                free_error: transmute::<*mut c_void, Free>(symbol(c"hs_free_compile_error")),
            })
        }
    }

    /// Whether it compiles the text for blocks, as a prefilter that may match the empty string.
    pub fn accepts_prefilter(&self, text: &str) -> bool {
        const FLAGS: c_uint = 16 | 128;
        const BLOCK_MODE: c_uint = 1;
        let text = CString::new(text).unwrap();
        let (mut database, mut error) = (ptr::null_mut(), ptr::null_mut());
        // SAFETY: the pointers are valid for the call, and each result is freed once or is null.
        unsafe {
            let platform = ptr::null();
            let status = (self.compile)(
                text.as_ptr(),
                FLAGS,
                BLOCK_MODE,
                platform,
                &mut database,
                &mut error,
            );
            (self.free_database)(database);
            (self.free_error)(error);
            status == 0
        }
    }
}
