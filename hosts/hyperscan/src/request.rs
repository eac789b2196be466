//! Turns the API's modes, flags and extended parameters into Dragnet's options and patterns.
//!
//! Whatever would change the matches and has no counterpart is refused by name, never ignored.

#![forbid(unsafe_code)]

use crate::compile_error::Refusal;
use dragnet::{Flags, Mode, Options, Pattern};

const MODE_BLOCK: u32 = 1;
const MODE_STREAM: u32 = 1 << 1;
const MODE_VECTORED: u32 = 1 << 2;
/// The three `HS_MODE_SOM_HORIZON_*` bits. They matter only to patterns that ask for a start.
const MODE_HORIZONS: u32 = 0b111 << 24;

/// `HS_TUNE_FAMILY_ICX`.
const LAST_TUNE_FAMILY: u32 = 10;
/// The three `HS_CPU_FEATURES_*` bits.
const CPU_FEATURES: u64 = 0b111 << 2;

/// Each flag, in order of bit, with its counterpart if it has one.
const FLAGS: [(&str, Option<Flags>); 11] = [
    ("HS_FLAG_CASELESS", Some(Flags::CASELESS)),
    ("HS_FLAG_DOTALL", Some(Flags::DOT_ALL)),
    ("HS_FLAG_MULTILINE", Some(Flags::MULTI_LINE)),
    ("HS_FLAG_SINGLEMATCH", Some(Flags::SINGLE_MATCH)),
    ("HS_FLAG_ALLOWEMPTY", Some(Flags::ALLOW_EMPTY)),
    ("HS_FLAG_UTF8", Some(Flags::UTF8)),
    ("HS_FLAG_UCP", Some(Flags::UNICODE_PROPERTIES)),
    ("HS_FLAG_PREFILTER", None),
    ("HS_FLAG_SOM_LEFTMOST", None),
    ("HS_FLAG_COMBINATION", None),
    ("HS_FLAG_QUIET", None),
];
const LITERAL_FLAGS: Flags = Flags::CASELESS.union(Flags::SINGLE_MATCH);

const EXT_MIN_OFFSET: u64 = 1;
const EXT_MAX_OFFSET: u64 = 1 << 1;
const EXT_MIN_LENGTH: u64 = 1 << 2;
const EXT_EDIT_DISTANCE: u64 = 1 << 3;
const EXT_HAMMING_DISTANCE: u64 = 1 << 4;
const EXT_ALL: u64 = (1 << 5) - 1;

/// `hs_platform_info_t`.
#[repr(C)]
pub struct Platform {
    tune: u32,
    cpu_features: u64,
    reserved: [u64; 2],
}

/// `hs_expr_ext_t`. A field counts only if its bit is in `flags`.
#[repr(C)]
pub struct Extension {
    flags: u64,
    min_offset: u64,
    max_offset: u64,
    min_length: u64,
    edit_distance: u32,
    hamming_distance: u32,
}

fn unsupported(what: &str) -> Refusal {
    Refusal::new(format!("Dragnet does not support {what}"))
}

/// A platform is only checked: a database picks its instructions on the CPU that scans.
pub fn options(mode: u32, platform: Option<&Platform>) -> Result<Options, Refusal> {
    if platform.is_some_and(|platform| platform.tune > LAST_TUNE_FAMILY) {
        return Err(Refusal::new("the platform names an unknown tuning family"));
    }
    if platform.is_some_and(|platform| platform.cpu_features & !CPU_FEATURES != 0) {
        return Err(Refusal::new("the platform names an unknown CPU feature"));
    }
    let horizons = (mode & MODE_HORIZONS).count_ones();
    let mode = match mode & !MODE_HORIZONS {
        MODE_BLOCK => Mode::Block,
        MODE_STREAM => Mode::Stream,
        MODE_VECTORED => return Err(unsupported("HS_MODE_VECTORED")),
        _ => return Err(Refusal::new("the mode is neither HS_MODE_BLOCK nor HS_MODE_STREAM")),
    };
    if horizons > u32::from(mode == Mode::Stream) {
        return Err(Refusal::new("a start-of-match horizon needs stream mode, and goes alone"));
    }
    Ok(Options::default().mode(mode))
}

/// Gives `pattern` its flags and extended parameters.
pub fn configure<'a>(
    pattern: Pattern<'a>,
    bits: u32,
    extension: Option<&Extension>,
) -> Result<Pattern<'a>, Refusal> {
    let flags = flags(bits)?;
    if pattern.is_literal && !LITERAL_FLAGS.contains(flags) {
        return Err(Refusal::new("a literal has a flag that applies only to regexes"));
    }
    let pattern = pattern.flags(flags);
    extension.map_or(Ok(pattern), |extension| extend(pattern, extension))
}

fn flags(bits: u32) -> Result<Flags, Refusal> {
    if bits >> FLAGS.len() != 0 {
        return Err(Refusal::new(format!("the flags {bits:#x} hold an unknown bit")));
    }
    (FLAGS.iter().enumerate())
        .filter(|(bit, _)| bits >> bit & 1 != 0)
        .map(|(_, &(name, flag))| flag.ok_or_else(|| unsupported(name)))
        .collect()
}

fn extend<'a>(mut pattern: Pattern<'a>, extension: &Extension) -> Result<Pattern<'a>, Refusal> {
    let has = |bit| extension.flags & bit != 0;
    if has(!EXT_ALL) {
        return Err(Refusal::new("the extended parameters' flags hold an unknown bit"));
    }
    // A length or distance of zero asks for nothing.
    if has(EXT_MIN_LENGTH) && extension.min_length != 0 {
        return Err(unsupported("min_length"));
    }
    if has(EXT_EDIT_DISTANCE) && extension.edit_distance != 0 {
        return Err(unsupported("edit_distance"));
    }
    if has(EXT_HAMMING_DISTANCE) && extension.hamming_distance != 0 {
        return Err(unsupported("hamming_distance"));
    }
    if has(EXT_MIN_OFFSET) {
        pattern = pattern.min_offset(extension.min_offset);
    }
    if has(EXT_MAX_OFFSET) {
        pattern = pattern.max_offset(extension.max_offset);
    }
    Ok(pattern)
}
