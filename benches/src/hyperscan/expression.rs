//! Spells a pattern as Hyperscan takes it.

use super::api::Extension;
use dragnet::{Flags, Pattern};
use std::{
    ffi::{CString, c_uint},
    ptr,
};

/// Dragnet's flags, each with the value of its `HS_FLAG_`.
const FLAGS: [(Flags, c_uint); 11] = [
    (Flags::CASELESS, 1),
    (Flags::DOT_ALL, 2),
    (Flags::MULTI_LINE, 4),
    (Flags::SINGLE_MATCH, 8),
    (Flags::ALLOW_EMPTY, 16),
    (Flags::UTF8, 32),
    (Flags::UNICODE_PROPERTIES, 64),
    (Flags::PREFILTER, 128),
    (Flags::START_OF_MATCH, 256),
    (Flags::COMBINATION, 512),
    (Flags::QUIET, 1024),
];

pub struct Expression {
    pub text: CString,
    pub flags: c_uint,
    extension: Extension,
}

impl Expression {
    /// `None` for a regex with a NUL byte in its text, which a C string cannot hold.
    pub fn new(pattern: &Pattern<'_>) -> Option<Self> {
        let text = if pattern.is_literal {
            // Its call for literals takes no offset bounds, and no regexes beside them.
            let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
            pattern.text.iter().flat_map(|b| [b'\\', b'x', digit(b >> 4), digit(b & 15)]).collect()
        } else if pattern.flags.contains(Flags::EXTENDED) {
            [b"(?x)", pattern.text].concat()
        } else {
            pattern.text.to_vec()
        };
        let flags = FLAGS.iter().filter(|(own, _)| pattern.flags.contains(*own));

        let Pattern { min_offset, max_offset, min_length, edit_distance, hamming_distance, .. } =
            *pattern;
        let parameters = [
            (Extension::MIN_OFFSET, min_offset > 0),
            (Extension::MAX_OFFSET, max_offset < u64::MAX),
            (Extension::MIN_LENGTH, min_length > 0),
            (Extension::EDIT_DISTANCE, edit_distance > 0),
            (Extension::HAMMING_DISTANCE, hamming_distance > 0),
        ];
        let extension = Extension {
            flags: parameters.iter().filter(|(_, is_set)| *is_set).map(|(flag, _)| flag).sum(),
            min_offset,
            max_offset,
            min_length,
            edit_distance,
            hamming_distance,
        };
        Some(Self { text: CString::new(text).ok()?, flags: flags.map(|f| f.1).sum(), extension })
    }

    /// Null if the pattern has no extended parameter.
    pub fn extension(&self) -> *const Extension {
        if self.extension.flags == 0 { ptr::null() } else { &self.extension }
    }
}
