//! Turns the API's modes, flags and extended parameters into Dragnet's options and patterns.
//!
//! Flags that Hyperscan refuses together are refused here too, even where Dragnet could honour
//! them: a client may take a refusal as its cue to match in some other way.

#![forbid(unsafe_code)]

use crate::compile_error::Refusal;
use dragnet::{Flags, Mode, Options, Pattern};

const MODE_BLOCK: u32 = 1;
const MODE_STREAM: u32 = 1 << 1;
const MODE_VECTORED: u32 = 1 << 2;
/// The three `HS_MODE_SOM_HORIZON_*` bits. A start is exact under each of them.
const MODE_HORIZONS: u32 = 0b111 << 24;

/// The counterpart of each `HS_FLAG_*`, in order of bit.
const FLAGS: [Flags; 11] = [
    Flags::CASELESS,
    Flags::DOT_ALL,
    Flags::MULTI_LINE,
    Flags::SINGLE_MATCH,
    Flags::ALLOW_EMPTY,
    Flags::UTF8,
    Flags::UNICODE_PROPERTIES,
    Flags::PREFILTER,
    Flags::START_OF_MATCH,
    Flags::COMBINATION,
    Flags::QUIET,
];
const FOR_LITERALS: Flags = Flags::CASELESS.union(Flags::SINGLE_MATCH).union(Flags::START_OF_MATCH);
const FOR_COMBINATIONS: Flags = Flags::COMBINATION.union(Flags::SINGLE_MATCH).union(Flags::QUIET);
const NOT_WITH_START: Flags = Flags::SINGLE_MATCH.union(Flags::PREFILTER).union(Flags::QUIET);

const EXT_MIN_OFFSET: u64 = 1;
const EXT_MAX_OFFSET: u64 = 1 << 1;
const EXT_MIN_LENGTH: u64 = 1 << 2;
const EXT_EDIT_DISTANCE: u64 = 1 << 3;
const EXT_HAMMING_DISTANCE: u64 = 1 << 4;
const EXT_ALL: u64 = (1 << 5) - 1;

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

fn refuse_if(is_wrong: bool, message: &str) -> Result<(), Refusal> {
    if is_wrong { Err(Refusal::new(message)) } else { Ok(()) }
}

pub fn options(bits: u32) -> Result<Options, Refusal> {
    let mode = match bits & !MODE_HORIZONS {
        MODE_BLOCK => Mode::Block,
        MODE_STREAM => Mode::Stream,
        MODE_VECTORED => Mode::Vectored,
        _ => return Err(Refusal::new("the mode is not just one of block, stream and vectored")),
    };
    refuse_if(
        (bits & MODE_HORIZONS).count_ones() > u32::from(mode == Mode::Stream),
        "a start-of-match horizon needs stream mode, and goes alone",
    )?;
    Ok(Options::default().mode(mode).regular_only(true))
}

/// A stream that reports starts must name a horizon.
pub fn check_horizon(mode: u32, patterns: &[Pattern<'_>]) -> Result<(), Refusal> {
    let wants_start = |pattern: &Pattern<'_>| pattern.flags.contains(Flags::START_OF_MATCH);
    match patterns.iter().position(wants_start) {
        Some(index) if mode == MODE_STREAM => {
            let message = "in stream mode HS_FLAG_SOM_LEFTMOST needs an HS_MODE_SOM_HORIZON_* mode";
            Err(Refusal::new(message).of(index))
        }
        _ => Ok(()),
    }
}

/// Gives `pattern` its flags and extended parameters.
pub fn configure<'a>(
    pattern: Pattern<'a>,
    bits: u32,
    extension: Option<&Extension>,
) -> Result<Pattern<'a>, Refusal> {
    if bits >> FLAGS.len() != 0 {
        return Err(Refusal::new(format!("the flags {bits:#x} hold an unknown bit")));
    }
    let flags: Flags =
        (0..FLAGS.len()).filter(|bit| bits >> bit & 1 != 0).map(|bit| FLAGS[bit]).collect();
    refuse_if(
        pattern.is_literal && !FOR_LITERALS.contains(flags),
        "a literal has a flag that applies only to regexes",
    )?;
    refuse_if(
        flags.contains(Flags::COMBINATION) && !FOR_COMBINATIONS.contains(flags),
        "a combination takes no flag but HS_FLAG_SINGLEMATCH and HS_FLAG_QUIET",
    )?;
    refuse_if(
        flags.contains(Flags::START_OF_MATCH) && flags.intersects(NOT_WITH_START),
        "HS_FLAG_SOM_LEFTMOST excludes HS_FLAG_SINGLEMATCH, HS_FLAG_PREFILTER and HS_FLAG_QUIET",
    )?;
    let pattern = pattern.flags(flags);
    extension.map_or(Ok(pattern), |extension| extend(pattern, extension))
}

fn extend<'a>(mut pattern: Pattern<'a>, extension: &Extension) -> Result<Pattern<'a>, Refusal> {
    let has = |bits| extension.flags & bits != 0;
    refuse_if(has(!EXT_ALL), "the extended parameters' flags hold an unknown bit")?;
    refuse_if(
        pattern.flags.contains(Flags::COMBINATION) && has(!(EXT_MIN_OFFSET | EXT_MAX_OFFSET)),
        "a combination takes no extended parameter but min_offset and max_offset",
    )?;
    refuse_if(
        has(EXT_EDIT_DISTANCE) && has(EXT_HAMMING_DISTANCE),
        "edit_distance and hamming_distance exclude each other",
    )?;
    if has(EXT_MIN_OFFSET) {
        pattern.min_offset = extension.min_offset;
    }
    if has(EXT_MAX_OFFSET) {
        pattern.max_offset = extension.max_offset;
    }
    if has(EXT_MIN_LENGTH) {
        pattern.min_length = extension.min_length;
    }
    if has(EXT_EDIT_DISTANCE) {
        pattern.edit_distance = extension.edit_distance;
    }
    if has(EXT_HAMMING_DISTANCE) {
        pattern.hamming_distance = extension.hamming_distance;
    }
    refuse_if(pattern.min_length > pattern.max_offset, "min_length is past max_offset")?;
    Ok(pattern)
}
