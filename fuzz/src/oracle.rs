//! PCRE2's interpreter, without its optimizations, made to backtrack through every match.

use dragnet::{Flags, Pattern};
use pcre2_sys::*;
use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

/// For each start.
const MATCH_LIMIT: u32 = 3000;

/// The leading fields of `pcre2_callout_block`.
#[repr(C)]
struct Callout {
    _before: [usize; 6],
    start: usize,
    offset: usize,
}

type Starts = BTreeMap<u64, u64>;

unsafe extern "C" {
    fn pcre2_set_callout_8(
        context: *mut pcre2_match_context_8,
        callout: extern "C" fn(&Callout, &mut Starts) -> c_int,
        data: *mut c_void,
    ) -> c_int;
}

extern "C" fn at_end(callout: &Callout, starts: &mut Starts) -> c_int {
    let start = starts.entry(callout.offset as u64).or_insert(u64::MAX);
    *start = (callout.start as u64).min(*start);
    0
}

/// Whether PCRE2 means the same by it, as far as `docs/syntax.md` tells, and the search below can
/// list its ends.
fn is_comparable(pattern: &Pattern<'_>, data: &[u8]) -> bool {
    let (text, flags) = (pattern.text, pattern.flags);
    let has = |part: &str| text.windows(part.len()).any(|window| window == part.as_bytes());
    let has_wide_space = flags.contains(Flags::EXTENDED) || has("(?") && has("x");
    !pattern.is_literal
        && pattern.edit_distance + pattern.hamming_distance == 0
        && ![r"\p", r"\P", "(*", "(?C", "{,"].into_iter().any(has)
        && !(has("{") && (has(" ") || has("\t")))
        && (text.is_ascii() || !has_wide_space)
        && (!flags.contains(Flags::UTF8) || str::from_utf8(data).is_ok())
        && (!flags.contains(Flags::UNICODE_PROPERTIES) || data.is_ascii() && !has("[:"))
}

/// The leftmost start for each end, whatever the pattern's conditions are. `None` if PCRE2 refuses
/// the pattern, reads it otherwise, or gives up.
pub fn starts(pattern: &Pattern<'_>, data: &[u8]) -> Option<Starts> {
    is_comparable(pattern, data).then_some(())?;
    let mut options = PCRE2_NO_AUTO_POSSESS | PCRE2_NO_START_OPTIMIZE | PCRE2_NO_DOTSTAR_ANCHOR;
    for (flag, option) in [
        (Flags::CASELESS, PCRE2_CASELESS),
        (Flags::DOT_ALL, PCRE2_DOTALL),
        (Flags::MULTI_LINE, PCRE2_MULTILINE),
        (Flags::EXTENDED, PCRE2_EXTENDED),
        (Flags::UTF8, PCRE2_UTF),
        (Flags::UNICODE_PROPERTIES, PCRE2_UCP),
    ] {
        options |= if pattern.flags.contains(flag) { option } else { 0 };
    }
    let text = [b"(?:", pattern.text, b"\\E(?x)\n)(?(R0)|(?C1)(*F))"].concat();
    let (mut starts, mut error, mut offset) = (Starts::new(), 0, 0);
    // PCRE2 subtracts from the address, which is next to 0 for an empty slice.
    let data = if data.is_empty() { &b"-"[..0] } else { data };
    // SAFETY: the lengths are those of the slices, and each object is freed once, after its use.
    let status = unsafe {
        let (length, plain) = (text.len(), null_mut());
        let code = pcre2_compile_8(text.as_ptr(), length, options, &mut error, &mut offset, plain);
        let context = pcre2_match_context_create_8(null_mut());
        let found = pcre2_match_data_create_8(1, null_mut());
        pcre2_set_callout_8(context, at_end, (&raw mut starts).cast());
        pcre2_set_match_limit_8(context, MATCH_LIMIT);
        // Without code this is an error.
        let status = pcre2_match_8(code, data.as_ptr(), data.len(), 0, 0, found, context);
        pcre2_match_data_free_8(found);
        pcre2_match_context_free_8(context);
        pcre2_code_free_8(code);
        status
    };
    (status == PCRE2_ERROR_NOMATCH).then_some(starts)
}
