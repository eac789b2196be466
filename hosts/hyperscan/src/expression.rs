//! `hs_expression_info`: facts about one expression, without compiling it.

use crate::compile_error::{Refusal, Report, reporting};
use crate::memory::Misc;
use crate::request::{self, Extension};
use crate::status::Status;
use dragnet::handle::{Host, output};
use dragnet::{Description, Pattern};
use std::ffi::{CStr, c_char, c_uint};
use std::ptr;

/// `hs_expr_info_t`.
#[repr(C)]
struct Info {
    min_width: c_uint,
    /// The greatest value stands for no bound.
    max_width: c_uint,
    unordered_matches: bool,
    matches_at_eod: bool,
    matches_only_at_eod: bool,
}

impl From<Description> for Info {
    fn from(description: Description) -> Self {
        let width = |length: u64| length.try_into().unwrap_or(c_uint::MAX);
        Self {
            min_width: width(description.min_length),
            max_width: description.max_length.map_or(c_uint::MAX, width),
            unordered_matches: description.may_wait_for_next_byte,
            matches_at_eod: description.may_wait_for_end,
            matches_only_at_eod: description.always_waits_for_end,
        }
    }
}

/// # Safety
///
/// The arguments keep the API's contract.
unsafe fn describe(
    text: *const c_char,
    flags: c_uint,
    extension: *const Extension,
    info: *mut *mut Info,
    error: *mut *mut Report,
) -> Status {
    // SAFETY: the caller's promise. The new memory is aligned, and has room for the struct.
    unsafe {
        let info = output(info, ptr::null_mut());
        reporting(error, || {
            let info = info?;
            if text.is_null() {
                return Err(Refusal::new("the expression is null"));
            }
            let pattern = Pattern::regex(0, CStr::from_ptr(text).to_bytes());
            let description = (dragnet::Options::default().regular_only(true))
                .describe(&request::configure(pattern, flags, extension.as_ref())?)
                .map_err(|error| Refusal::of_pattern(&error))?;
            let memory = Misc::allocate(size_of::<Info>())?.cast();
            memory.write(Info::from(description));
            *info = memory.as_ptr();
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_expression_info(
    text: *const c_char,
    flags: c_uint,
    info: *mut *mut Info,
    error: *mut *mut Report,
) -> Status {
    // SAFETY: the API's contract.
    unsafe { describe(text, flags, ptr::null(), info, error) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_expression_ext_info(
    text: *const c_char,
    flags: c_uint,
    extension: *const Extension,
    info: *mut *mut Info,
    error: *mut *mut Report,
) -> Status {
    // SAFETY: the API's contract.
    unsafe { describe(text, flags, extension, info, error) }
}
