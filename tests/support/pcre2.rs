//! PCRE2 as the oracle.
//!
//! `(?:…)(?C1)(*FAIL)` makes it backtrack through every match and call out at each end. Ids, offset
//! bounds and single-match are then applied here, straight from the contract.

use super::Hit;
use super::rule::Rule;
use dragnet::Flags;
use pcre2_sys::*;
use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::ptr;

/// A callout that lets a search pass once for each input offset, and so makes backtracking linear.
/// It keeps the set of ends, provided that it is not inside a group with a counted repeat.
pub const ONCE: &str = "(?C2)";

/// The leading fields of `pcre2_callout_block`, for which `pcre2-sys` has no binding.
#[repr(C)]
struct CalloutBlock {
    _version: u32,
    callout_number: u32,
    _captures: [u32; 2],
    _pointers: [*const c_void; 3],
    subject_length: usize,
    start_match: usize,
    current_position: usize,
    pattern_position: usize,
}

unsafe extern "C" {
    fn pcre2_set_callout_8(
        context: *mut pcre2_match_context_8,
        callout: extern "C" fn(&CalloutBlock, &mut Visits) -> c_int,
        data: *mut c_void,
    ) -> c_int;
}

/// The input offsets at which the search has reached each callout.
#[derive(Default)]
struct Visits {
    ends: Vec<bool>,
    /// The search tries starts in ascending order, so its first visit to an end has the leftmost.
    starts: BTreeMap<u64, u64>,
    by_pattern_position: Vec<Vec<bool>>,
}

extern "C" fn visit(block: &CalloutBlock, visits: &mut Visits) -> c_int {
    let seen = if block.callout_number == 1 {
        visits.starts.entry(block.current_position as u64).or_insert(block.start_match as u64);
        &mut visits.ends
    } else {
        &mut visits.by_pattern_position[block.pattern_position]
    };
    seen.resize(block.subject_length + 1, false);
    // A positive answer makes PCRE2 backtrack.
    std::mem::replace(&mut seen[block.current_position], true).into()
}

struct Regex {
    code: *mut pcre2_code_8,
    length: usize,
}

/// Whether PCRE2 compiles the text as it is.
pub fn accepts(rule: &Rule) -> bool {
    Regex::compile(&rule.text, rule.flags).is_ok()
}

impl Regex {
    fn new(rule: &Rule) -> Self {
        let body = if rule.is_literal { quoted(rule) } else { rule.text.clone() };
        // The pattern may end inside `\Q` or inside a comment.
        let text = [b"(?:", &body[..], b"\\E(?x)\n)(?C1)(*FAIL)"].concat();
        Self::compile(&text, rule.flags)
            .unwrap_or_else(|error| panic!("PCRE2 refuses {rule:?} with error {error}"))
    }

    fn compile(text: &[u8], flags: Flags) -> Result<Self, c_int> {
        let mut options = PCRE2_NO_AUTO_POSSESS | PCRE2_NO_START_OPTIMIZE | PCRE2_NO_DOTSTAR_ANCHOR;
        for (flag, option) in [
            (Flags::CASELESS, PCRE2_CASELESS),
            (Flags::DOT_ALL, PCRE2_DOTALL),
            (Flags::MULTI_LINE, PCRE2_MULTILINE),
            (Flags::EXTENDED, PCRE2_EXTENDED),
            (Flags::UTF8, PCRE2_UTF),
            (Flags::UNICODE_PROPERTIES, PCRE2_UCP),
        ] {
            options |= if flags.contains(flag) { option } else { 0 };
        }
        let (mut error, mut offset) = (0, 0);
        // SAFETY: the pointers are valid for the call, and the length is the text's.
        let code = unsafe {
            pcre2_compile_8(
                text.as_ptr(),
                text.len(),
                options,
                &mut error,
                &mut offset,
                ptr::null_mut(),
            )
        };
        if code.is_null() { Err(error) } else { Ok(Self { code, length: text.len() }) }
    }

    /// The leftmost start for each end.
    fn starts(&self, data: &[u8]) -> BTreeMap<u64, u64> {
        // PCRE2 subtracts from the pointer, which wraps around for that of an empty `Vec`.
        let data = if data.is_empty() { &b"-"[..0] } else { data };
        let by_pattern_position = vec![Vec::new(); self.length];
        let mut visits = Visits { by_pattern_position, ..Visits::default() };
        // SAFETY: the code is alive, `visits` outlives the match, and both allocations are checked
        // before use and freed once.
        let status = unsafe {
            let context = pcre2_match_context_create_8(ptr::null_mut());
            let found = pcre2_match_data_create_8(1, ptr::null_mut());
            assert!(!context.is_null() && !found.is_null());
            pcre2_set_callout_8(context, visit, (&raw mut visits).cast());
            let status = pcre2_match_8(self.code, data.as_ptr(), data.len(), 0, 0, found, context);
            pcre2_match_data_free_8(found);
            pcre2_match_context_free_8(context);
            status
        };
        assert_eq!(status, PCRE2_ERROR_NOMATCH, "PCRE2 did not finish its search");
        visits.starts
    }
}

impl Drop for Regex {
    fn drop(&mut self) {
        // SAFETY: the code came from `pcre2_compile_8`, and nothing else frees it.
        unsafe { pcre2_code_free_8(self.code) };
    }
}

fn quoted(rule: &Rule) -> Vec<u8> {
    let codes: Vec<u32> = if rule.flags.contains(Flags::UTF8) {
        str::from_utf8(&rule.text).unwrap().chars().map(u32::from).collect()
    } else {
        rule.text.iter().copied().map(u32::from).collect()
    };
    codes.iter().flat_map(|code| format!(r"\x{{{code:x}}}").into_bytes()).collect()
}

/// Says what a set of patterns must report.
pub struct Oracle<'a>(Vec<(&'a Rule, Regex)>);

impl<'a> Oracle<'a> {
    pub fn new(rules: &'a [Rule]) -> Self {
        Self(rules.iter().map(|rule| (rule, Regex::new(rule))).collect())
    }

    /// For each pattern the leftmost start of each end, whatever its bounds and flags say.
    pub fn starts(&self, data: &[u8]) -> impl Iterator<Item = BTreeMap<u64, u64>> {
        self.0.iter().map(move |(_, regex)| regex.starts(data))
    }

    /// The sorted matches. If any pattern is in UTF-8 mode, the input must be valid UTF-8.
    pub fn hits(&self, data: &[u8]) -> Vec<Hit> {
        let (mut hits, mut earliest_by_id) = (Vec::new(), BTreeMap::new());
        for (rule, regex) in &self.0 {
            let bounds = rule.min_offset..=rule.max_offset;
            let mut ends = regex.starts(data).into_keys().filter(|end| bounds.contains(end));
            if !rule.flags.contains(Flags::SINGLE_MATCH) {
                hits.extend(ends.map(|end| (end, rule.id)));
            } else if let Some(end) = ends.next() {
                let earliest = earliest_by_id.entry(rule.id).or_insert(end);
                *earliest = end.min(*earliest);
            }
        }
        hits.extend(earliest_by_id.into_iter().map(|(id, end)| (end, id)));
        hits.sort_unstable();
        hits.dedup();
        hits
    }
}
