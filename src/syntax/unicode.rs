//! Unicode properties and case folding, from the tables of `regex-syntax`.
//!
//! That crate offers its tables only through its parser, so a class is defined here by an
//! expression in its dialect. Of a pattern's text only a checked property name gets there.

use super::char_set::CharSet;
use super::recent::{self, Recent};
use super::unicode_7;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};
use std::sync::LazyLock;

pub const ALNUM: &str = r"[\p{L}\p{N}]";
const CASED_LETTER: &str = r"[\p{Lu}\p{Ll}\p{Lt}]";
pub const GRAPH: &str = r"[\p{L}\p{M}\p{N}\p{P}\p{S}\p{Cf}--[\u061c\u180e\u2066-\u2069]]";
pub const PRINT: &str = r"[\p{L}\p{M}\p{N}\p{P}\p{S}\p{Cf}\p{Zs}--[\u061c\u2066-\u2069]]";
pub const PUNCT: &str = r"[\p{P}[\p{S}&&\p{ASCII}]]";
pub const SPACE: &str = r"[\p{Z}\t-\r\u0085\u180e]";

/// The tables by which characters are classified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unicode {
    /// General categories and scripts of Unicode 7.0.
    Hyperscan,
    /// Those of `regex-syntax`, with the classes defined as Hyperscan defines them.
    Current,
    /// The same, with the classes defined as PCRE2 defines them. Only a prefilter reads these.
    Pcre2,
}

impl Unicode {
    pub const ALL: [Self; 3] = [Self::Hyperscan, Self::Current, Self::Pcre2];

    /// The class of `\w`.
    pub fn word(self) -> &'static str {
        if self == Self::Pcre2 { r"[\p{L}\p{N}\p{Mn}\p{Pc}]" } else { r"[\p{L}\p{N}_]" }
    }

    fn categories(self, class: ClassUnicode) -> ClassUnicode {
        if self == Self::Hyperscan { unicode_7::categories(class) } else { class }
    }

    fn script(self, class: ClassUnicode) -> ClassUnicode {
        if self == Self::Hyperscan { unicode_7::script(class) } else { class }
    }
}

/// Up to this many characters are folded as they are. More are first cut down to those with case,
/// for the crate visits every character of a range.
const DIRECT_FOLD_LIMIT: usize = 128;

thread_local! {
    static PROPERTIES: Recent<(String, Unicode), Option<CharSet>> = const { Recent::new(Vec::new()) };
    static CONSTANTS: Recent<(&'static str, Unicode), CharSet> = const { Recent::new(Vec::new()) };
}

/// The characters of `\p{name}`. Case, spaces, hyphens and underscores in the name are ignored.
pub fn property(name: &[u8], unicode: Unicode) -> Option<CharSet> {
    let name: String = (name.iter())
        .filter(|byte| !b" -_".contains(byte))
        .map(|byte| char::from(byte.to_ascii_lowercase()))
        .collect();
    recent::get(&PROPERTIES, (name, unicode), |(name, _)| by_plain_name(name, unicode))
}

/// Whether Hyperscan has this property: a general category by its letters, or a script.
pub fn is_known_to_hyperscan(name: &[u8]) -> bool {
    match name {
        b"Any" | b"L&" | b"Xan" | b"Xps" | b"Xsp" | b"Xwd" => true,
        [b'C' | b'L' | b'M' | b'N' | b'P' | b'S' | b'Z', rest @ ..] if rest.len() < 2 => {
            rest.iter().all(u8::is_ascii_lowercase)
        }
        [b'I', b's', ..] => false,
        [b'A'..=b'Z', b'a'..=b'z', ..] => {
            look_up("sc=", &String::from_utf8_lossy(name).replace('_', "")).is_some()
        }
        _ => false,
    }
}

fn by_plain_name(name: &str, unicode: Unicode) -> Option<CharSet> {
    let class = match name {
        "l&" => return Some(by_categories(CASED_LETTER, unicode)),
        "xan" => return Some(by_categories(ALNUM, unicode)),
        "xps" | "xsp" => return Some(by_categories(SPACE, unicode)),
        "xwd" => return Some(by_categories(unicode.word(), unicode)),
        "xuc" => constant_class(r"[$@`\u00a0-\U0010ffff]"),
        // UTF-8 cannot hold a surrogate.
        "cs" => ClassUnicode::empty(),
        name => match name.split_once([':', '=']) {
            Some(("sc" | "script", script)) => unicode.script(look_up("sc=", script)?),
            Some(("scx" | "scriptextensions", script)) => look_up("scx=", script)?,
            Some(_) => return None,
            None => (look_up("gc=", name).map(|class| unicode.categories(class)))
                .or_else(|| (unicode == Unicode::Pcre2).then(|| look_up("scx=", name))?)
                .or_else(|| look_up("sc=", name).map(|class| unicode.script(class)))
                .or_else(|| look_up("", name))?,
        },
    };
    Some(char_set(&class))
}

/// The characters of a constant class of general categories.
pub fn by_categories(expression: &'static str, unicode: Unicode) -> CharSet {
    recent::get(&CONSTANTS, (expression, unicode), |_| {
        char_set(&unicode.categories(constant_class(expression)))
    })
}

/// Closes the set under simple case folding, and gives the number of characters looked up.
pub fn add_other_cases(set: &mut CharSet) -> usize {
    static CASED: LazyLock<ClassUnicode> = LazyLock::new(|| constant_class(r"\p{Cased}"));
    let size = |class: &ClassUnicode| class.iter().map(ClassUnicodeRange::len).sum::<usize>();

    let ranges = set.characters().map(|(low, high)| ClassUnicodeRange::new(low, high));
    let mut class = ClassUnicode::new(ranges);
    if size(&class) > DIRECT_FOLD_LIMIT {
        class.intersect(&CASED);
    }
    let looked_up = size(&class);
    class.case_fold_simple();
    set.add(&char_set(&class));
    looked_up
}

/// A class in the dialect of `regex-syntax`.
pub fn constant_class(expression: &'static str) -> ClassUnicode {
    parse_class(expression).expect("a constant class is valid")
}

fn look_up(kind: &str, name: &str) -> Option<ClassUnicode> {
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_plain.then(|| parse_class(&format!(r"\p{{{kind}{name}}}")))?
}

fn parse_class(expression: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(expression).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        // The crate turns a class of one character, such as `\p{Zl}`, into a literal.
        HirKind::Literal(literal) => {
            let characters = str::from_utf8(&literal.0).ok()?.chars();
            Some(ClassUnicode::new(characters.map(|only| ClassUnicodeRange::new(only, only))))
        }
        _ => None,
    }
}

fn char_set(class: &ClassUnicode) -> CharSet {
    let mut set = CharSet::default();
    set.extend(class.iter().map(|range| (range.start().into(), range.end().into())));
    set
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_cased_characters_fold() {
        let uncased = constant_class(r"\P{Cased}");
        let mut folded = uncased.clone();
        folded.case_fold_simple();
        folded.difference(&uncased);
        assert_eq!(folded.ranges(), []);
    }
}
