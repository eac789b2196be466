//! `hs_compile_error_t`: one allocation, with the message straight after the struct.

use crate::memory::Misc;
use crate::status::Status;
use dragnet::handle::{self, Fault, Host};
use dragnet::{CompileError, PatternError};
use std::ffi::{c_char, c_int};
use std::ptr::{self, NonNull};

/// Why a compile call fails.
pub struct Refusal {
    message: String,
    expression: Option<usize>,
}

#[repr(C)]
pub struct Report {
    message: *const c_char,
    /// Negative if no one expression is at fault.
    expression: c_int,
}

// SAFETY: the only report that threads share is `NO_MEMORY`, and nothing writes to it.
unsafe impl Sync for Report {}

/// Stands in for a report that could not be allocated.
static NO_MEMORY: Report =
    Report { message: c"the allocator gave no usable memory".as_ptr(), expression: -1 };

impl Refusal {
    /// A fault of the call as a whole.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), expression: None }
    }

    /// What is wrong with a pattern, without blaming its index.
    pub fn of_pattern(error: &PatternError) -> Self {
        let place = error.position.map(|at| format!(" (at byte {at})")).unwrap_or_default();
        Self::new(format!("{}{place}", error.message))
    }

    /// Blames one expression.
    pub fn of(self, expression: usize) -> Self {
        Self { expression: Some(expression), ..self }
    }

    /// The report that the client owns until `hs_free_compile_error`.
    fn into_report(self) -> *mut Report {
        let length = self.message.len();
        let Ok(memory) = Misc::allocate(size_of::<Report>() + length + 1) else {
            return ptr::from_ref(&NO_MEMORY).cast_mut();
        };
        let report = memory.as_ptr().cast::<Report>();
        let expression = self.expression.and_then(|index| index.try_into().ok()).unwrap_or(-1);
        // SAFETY: the memory is fresh and aligned, with room for the struct, the text and a NUL.
        unsafe {
            let text = report.add(1).cast::<u8>();
            text.copy_from_nonoverlapping(self.message.as_ptr(), length);
            text.add(length).write(0);
            report.write(Report { message: text.cast(), expression });
        }
        report
    }
}

impl From<CompileError> for Refusal {
    /// The API has room for one bad expression, so this keeps the first.
    fn from(error: CompileError) -> Self {
        match &error {
            CompileError::Patterns(errors) if !errors.is_empty() => {
                Self::of_pattern(&errors[0]).of(errors[0].index)
            }
            _ => Self::new(error.to_string()),
        }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Self::new(match fault {
            Fault::Null => "the place for the result is null",
            Fault::NoMemory => "out of memory",
            Fault::BadAllocator => "the allocator gave memory that is not aligned to 8 bytes",
            _ => "the compiler failed; this is a bug in Dragnet",
        })
    }
}

/// Runs the body of a function that takes a place for a report. Every failure is
/// `HS_COMPILER_ERROR` with a report, because clients read the report unasked.
///
/// # Safety
///
/// `error` is null, or is the call's to write.
pub unsafe fn reporting(
    error: *mut *mut Report,
    body: impl FnOnce() -> Result<(), Refusal>,
) -> Status {
    // SAFETY: the caller's promise.
    let Ok(error) = (unsafe { handle::output(error, ptr::null_mut()) }) else {
        return Status::CompilerError;
    };
    match handle::guard(|| Ok(body())).unwrap_or_else(|fault| Err(fault.into())) {
        Ok(()) => Status::Success,
        Err(refusal) => {
            *error = refusal.into_report();
            Status::CompilerError
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hs_free_compile_error(report: *mut Report) -> Status {
    if let Some(report) = NonNull::new(report).filter(|own| !ptr::eq(own.as_ptr(), &NO_MEMORY)) {
        // SAFETY: by the API's contract it came from `into_report`, which allocated it.
        unsafe { Misc::free(report.cast()) };
    }
    Status::Success
}
