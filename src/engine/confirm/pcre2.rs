//! The calls into PCRE2: compiling, and a search that calls out.

use super::subject::Subject;
use crate::{Flags, PatternError, PatternErrorKind};
use pcre2_sys::*;
use std::ffi::{CStr, c_int, c_void};
use std::ops::RangeInclusive;
use std::ptr::{self, NonNull};

/// The stack of JIT code, in address space: it takes memory as it is used. A repeated group needs
/// about 50 bytes for each round.
const JIT_STACK_BYTES: usize = 8 << 20;
/// What the interpreter may allocate. It needs several times as much as JIT code.
const HEAP_BYTES: usize = 32 << 20;
/// The pattern's own levels, and those that a script adds.
const MAX_NESTING: u32 = crate::syntax::MAX_NESTING as u32 + 4;

/// PCRE2's usual limit on a lookbehind of several lengths.
const MAX_VARYING_LOOKBEHIND: u32 = 255;

/// `pcre2_callout_block`, for which `pcre2-sys` has no binding, as far as it is needed.
#[repr(C)]
pub struct Callout {
    _version: u32,
    pub number: u32,
    capture_top: u32,
    _capture_last: u32,
    captures: *const [usize; 2],
    _mark_and_subject: [*const u8; 2],
    _subject_length: usize,
    pub start: usize,
    pub offset: usize,
}

impl Callout {
    /// The start and the end of each group. Those that are not set lie outside any text.
    pub fn captures(&self) -> &[[usize; 2]] {
        // SAFETY: PCRE2 passes this many pairs.
        let pairs = unsafe { std::slice::from_raw_parts(self.captures, self.capture_top as usize) };
        pairs.get(1..).unwrap_or_default()
    }
}

#[repr(i32)]
pub enum Answer {
    GoOn = 0,
    Backtrack = 1,
    Stop = PCRE2_ERROR_CALLOUT,
}

pub trait Listener {
    /// It must not panic: it is called from C.
    fn hear(&mut self, callout: &Callout) -> Answer;
}

unsafe extern "C" {
    fn pcre2_set_callout_8(
        context: *mut pcre2_match_context_8,
        callout: unsafe extern "C" fn(*const c_void, *mut c_void) -> c_int,
        data: *mut c_void,
    ) -> c_int;
}

/// Runs a compiler on a stack of its own, for a host's thread may have little.
pub fn with_compiler_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(super::COMPILER_STACK_BYTES, work)
}

/// PCRE2's options for a pattern's flags.
pub fn options(flags: Flags) -> u32 {
    let all = [
        (Flags::CASELESS, PCRE2_CASELESS),
        (Flags::DOT_ALL, PCRE2_DOTALL),
        (Flags::MULTI_LINE, PCRE2_MULTILINE),
        (Flags::EXTENDED, PCRE2_EXTENDED),
        (Flags::UTF8, PCRE2_UTF),
        (Flags::UNICODE_PROPERTIES, PCRE2_UCP),
    ];
    all.iter().filter(|(flag, _)| flags.contains(*flag)).map(|(_, option)| option).sum()
}

/// A compiled pattern.
pub struct Code {
    code: NonNull<pcre2_code_8>,
    jit_bytes: usize,
    is_utf8: bool,
}

impl Code {
    /// To be called [`with_compiler_stack`].
    pub fn new(text: &[u8], options: u32) -> Result<Self, PatternError> {
        Self::compile(text, options, MAX_VARYING_LOOKBEHIND)
    }

    /// Whether a pattern that compiles has a lookbehind with a branch of several lengths. To be
    /// called like `new`.
    pub fn has_varying_lookbehind(text: &[u8], options: u32) -> bool {
        Self::compile(text, options, 0).is_err()
    }

    fn compile(text: &[u8], options: u32, varying_lookbehind: u32) -> Result<Self, PatternError> {
        let (mut error, mut offset) = (0, 0);
        // SAFETY: the context is checked and freed once, and the length is the text's.
        let code = unsafe {
            let context = pcre2_compile_context_create_8(ptr::null_mut());
            if context.is_null() {
                return Err(refusal(PCRE2_ERROR_HEAP_FAILED as c_int, 0));
            }
            // These are the usual defaults, which a system's build may have changed.
            pcre2_set_newline_8(context, PCRE2_NEWLINE_LF);
            pcre2_set_bsr_8(context, PCRE2_BSR_UNICODE);
            pcre2_set_parens_nest_limit_8(context, MAX_NESTING);
            pcre2_set_max_varlookbehind_8(context, varying_lookbehind);
            let code = pcre2_compile_8(
                text.as_ptr(),
                text.len(),
                options,
                &mut error,
                &mut offset,
                context,
            );
            pcre2_compile_context_free_8(context);
            code
        };
        let code = NonNull::new(code).ok_or_else(|| refusal(error, offset.min(text.len())))?;
        let mut new = Self { code, jit_bytes: 0, is_utf8: false };
        new.is_utf8 = new.small_info(PCRE2_INFO_ALLOPTIONS) & PCRE2_UTF != 0;
        Ok(new)
    }

    /// Adds machine code where the pattern and the system allow it. To be called like `new`.
    pub fn try_jit(&mut self) {
        // SAFETY: the code is alive, and this is its only user.
        unsafe { pcre2_jit_compile_8(self.code.as_ptr(), PCRE2_JIT_COMPLETE) };
        self.jit_bytes = self.info(PCRE2_INFO_JITSIZE) as usize;
    }

    /// `what` must have an answer of type `size_t`.
    fn info(&self, what: u32) -> u64 {
        let mut answer = 0usize;
        // SAFETY: the code is alive, and the answer has room.
        unsafe { pcre2_pattern_info_8(self.code.as_ptr(), what, (&raw mut answer).cast()) };
        answer as u64
    }

    /// `what` must have an answer of type `uint32_t`.
    fn small_info(&self, what: u32) -> u32 {
        let mut answer = 0u32;
        // SAFETY: as above.
        unsafe { pcre2_pattern_info_8(self.code.as_ptr(), what, (&raw mut answer).cast()) };
        answer
    }

    pub fn bytes(&self) -> usize {
        self.info(PCRE2_INFO_SIZE) as usize + self.jit_bytes
    }

    pub fn is_utf8(&self) -> bool {
        self.is_utf8
    }

    /// The characters of its longest lookbehind.
    pub fn lookbehind(&self) -> u32 {
        self.small_info(PCRE2_INFO_MAXLOOKBEHIND)
    }

    pub fn groups(&self) -> u32 {
        self.small_info(PCRE2_INFO_CAPTURECOUNT)
    }

    pub fn reads_single_bytes(&self) -> bool {
        self.small_info(PCRE2_INFO_HASBACKSLASHC) != 0
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: it came from `pcre2_compile_8`, and nothing else frees it.
        unsafe { pcre2_code_free_8(self.code.as_ptr()) };
    }
}

fn refusal(error: c_int, position: usize) -> PatternError {
    let mut buffer = [0u8; 256];
    // SAFETY: the length is the buffer's.
    unsafe { pcre2_get_error_message_8(error, buffer.as_mut_ptr(), buffer.len()) };
    let text = CStr::from_bytes_until_nul(&buffer).unwrap_or_default().to_string_lossy();
    let message = format!("PCRE2 refuses the pattern: {text}");
    match error as u32 {
        PCRE2_ERROR_PATTERN_TOO_LARGE
        | PCRE2_ERROR_HEAP_FAILED
        | PCRE2_ERROR_PATTERN_TOO_COMPLICATED
        | PCRE2_ERROR_PARENTHESES_NEST_TOO_DEEP => {
            PatternError::new(PatternErrorKind::TooLarge, message)
        }
        _ => PatternError::new(PatternErrorKind::Syntax, message).at(position),
    }
}

/// How a search ended.
pub enum Ending {
    /// Every start has been tried.
    Exhausted,
    /// It has ended with a match, in the attempt that began at `attempt`.
    Accepted { attempt: usize, start: usize, end: usize },
    /// The listener has stopped it, or PCRE2 has run out of room.
    Cut,
}

/// What PCRE2 needs for a search, apart from the code.
pub struct Searcher {
    context: *mut pcre2_match_context_8,
    found: *mut pcre2_match_data_8,
    /// Null where there is no JIT.
    stack: *mut pcre2_jit_stack_8,
    has_interpreted: bool,
}

impl Searcher {
    /// `None` if there is no memory.
    pub fn new() -> Option<Self> {
        // SAFETY: the context is checked before it is used, and `drop` takes nulls.
        unsafe {
            let new = Self {
                context: pcre2_match_context_create_8(ptr::null_mut()),
                found: pcre2_match_data_create_8(1, ptr::null_mut()),
                stack: pcre2_jit_stack_create_8(JIT_STACK_BYTES, JIT_STACK_BYTES, ptr::null_mut()),
                has_interpreted: false,
            };
            if new.context.is_null() || new.found.is_null() {
                return None;
            }
            // These two count anew for each start, so the listener keeps the limit.
            pcre2_set_match_limit_8(new.context, u32::MAX);
            pcre2_set_depth_limit_8(new.context, u32::MAX);
            pcre2_set_heap_limit_8(new.context, (HEAP_BYTES >> 10) as u32);
            pcre2_jit_stack_assign_8(new.context, None, new.stack.cast());
            Some(new)
        }
    }

    /// The most memory that it holds.
    pub fn bytes(&self) -> usize {
        usize::from(!self.stack.is_null()) * JIT_STACK_BYTES
            + usize::from(self.has_interpreted) * HEAP_BYTES
    }

    pub fn uses_jit(&self, code: &Code) -> bool {
        code.jit_bytes != 0 && !self.stack.is_null()
    }

    /// Tries each of the starts. The code must take an offset limit.
    pub fn search<L: Listener>(
        &mut self,
        code: &Code,
        subject: Subject<'_>,
        starts: RangeInclusive<usize>,
        options: u32,
        listener: &mut L,
    ) -> Ending {
        unsafe extern "C" fn relay<L: Listener>(block: *const c_void, to: *mut c_void) -> c_int {
            // SAFETY: PCRE2 passes its block, and the listener that it was given below.
            unsafe { (*to.cast::<L>()).hear(&*block.cast()) as c_int }
        }
        let (first, last) = starts.into_inner();
        assert!(match subject {
            Subject::Bytes(bytes) => !code.is_utf8 && first <= bytes.len(),
            Subject::Utf8(text) => text.is_char_boundary(first),
        });
        let text = subject.bytes();
        // PCRE2 subtracts from the address, which is next to 0 for an empty slice.
        let text = if text.is_empty() { &b"-"[..0] } else { text };
        let is_jit = self.uses_jit(code);
        self.has_interpreted |= !is_jit;
        // SAFETY: all of PCRE2's objects are alive and this thread's, the start is within the text,
        // which is UTF-8 if the code needs that, and the listener outlives the search. Match data
        // has one pair.
        unsafe {
            pcre2_set_callout_8(self.context, relay::<L>, ptr::from_mut(listener).cast());
            pcre2_set_offset_limit_8(self.context, last);
            let (run, more): (unsafe extern "C" fn(_, _, _, _, _, _, _) -> _, _) =
                if is_jit { (pcre2_jit_match_8, 0) } else { (pcre2_match_8, PCRE2_NO_JIT) };
            let options = options | more | PCRE2_NO_UTF_CHECK;
            let (code, length) = (code.code.as_ptr().cast_const(), text.len());
            match run(code, text.as_ptr(), length, first, options, self.found, self.context) {
                PCRE2_ERROR_NOMATCH => Ending::Exhausted,
                0.. => {
                    let [start, end] =
                        *pcre2_get_ovector_pointer_8(self.found).cast::<[usize; 2]>();
                    Ending::Accepted { attempt: pcre2_get_startchar_8(self.found), start, end }
                }
                _ => Ending::Cut,
            }
        }
    }
}

impl Drop for Searcher {
    fn drop(&mut self) {
        // SAFETY: each is null or came from its constructor, and nothing else frees it.
        unsafe {
            pcre2_match_context_free_8(self.context);
            pcre2_match_data_free_8(self.found);
            pcre2_jit_stack_free_8(self.stack);
        }
    }
}
