//! General categories and scripts as of Unicode 7.0, worked out from newer tables.
//!
//! Hyperscan classifies characters by that version, and a rule must match the same text under
//! both libraries. A fixed version also keeps an update of `regex-syntax` from changing matches.

use super::unicode::constant_class;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use std::sync::LazyLock;

/// Characters whose value has changed, and one character that still has their old value.
type Change = (ClassUnicode, char);

const OTHER_LETTER: char = '\u{5d0}';
const SPACING_MARK: char = '\u{903}';
const NONSPACING_MARK: char = '\u{300}';
const OTHER_PUNCTUATION: char = '\u{a1}';
const UNASSIGNED: char = '\u{ffff}';
const COMMON: char = '\u{d7}';
const DEVANAGARI: char = '\u{915}';

static NEWER: LazyLock<ClassUnicode> = LazyLock::new(|| constant_class(r"\P{Age=7.0}"));

static CATEGORY_CHANGES: LazyLock<[Change; 5]> = LazyLock::new(|| {
    [
        (constant_class(r"[\u10d0-\u10fa\u10fd-\u10ff\u13a0-\u13f4\u1885\u1886]"), OTHER_LETTER),
        (constant_class(r"[\u19b0-\u19c0\u19c8\u19c9\u1cf2\u1cf3\ua9bd]"), SPACING_MARK),
        (constant_class(r"\u1734"), NONSPACING_MARK),
        (constant_class(r"\u166d"), OTHER_PUNCTUATION),
        (NEWER.clone(), UNASSIGNED),
    ]
});

/// Hyperscan, like the PCRE of its day, counts whatever has no script as Common.
static SCRIPT_CHANGES: LazyLock<[Change; 2]> = LazyLock::new(|| {
    [
        (constant_class(r"[\u0589\u061c\u0660-\u0669\P{Age=7.0}\p{Cn}\p{Co}]"), COMMON),
        (constant_class(r"[\u0953\u0954]"), DEVANAGARI),
    ]
});

/// Takes a class that is defined by general categories back to Unicode 7.0.
pub fn categories(class: ClassUnicode) -> ClassUnicode {
    undo(class, &*CATEGORY_CHANGES)
}

/// Takes a script back to Unicode 7.0. One that is newer as a whole stays as it is.
pub fn script(class: ClassUnicode) -> ClassUnicode {
    let old = undo(class.clone(), &*SCRIPT_CHANGES);
    if old.ranges().is_empty() { class } else { old }
}

fn undo(mut class: ClassUnicode, changes: &[Change]) -> ClassUnicode {
    for (changed, example) in changes {
        let holds_example =
            |range: &ClassUnicodeRange| (range.start()..=range.end()).contains(example);
        if class.iter().any(holds_example) {
            class.union(changed);
        } else {
            class.difference(changed);
        }
    }
    class
}
