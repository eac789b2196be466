//! The families of patterns: how each trade writes its rules, and what its input looks like.

mod security;
mod text;
mod web;

use crate::words::Script;

pub const FAMILIES: [&Family; 16] = [
    &web::ROUTES,
    &web::HOSTS,
    &web::URL_FILTERS,
    &web::USER_AGENTS,
    &security::FIREWALL,
    &security::SECRETS,
    &security::DATA_LOSS,
    &security::PROBES,
    &security::SIGNATURES,
    &security::GAPS,
    &text::LOGS,
    &text::SPAM,
    &text::LEXERS,
    &text::DICTIONARIES,
    &text::MOTIFS,
    &text::APPROXIMATE,
];

/// The name of the draws that combine several families.
pub const MIX: &str = "mix";

pub struct Family {
    pub name: &'static str,
    /// The most patterns of a draw, such that Hyperscan's compile takes under a second on average.
    pub most: usize,
    /// A draw takes one of them.
    pub scripts: &'static [Script],
    /// Whether the input has bytes that are not UTF-8, and no lines.
    pub is_binary: bool,
    /// How often each record is a buffer of its own.
    pub by_record: f64,
    /// How often a set is caseless.
    pub caseless: f64,
    /// How often a set asks for the starts of its matches.
    pub starts: f64,
    /// Each is `/regex/flags` with [holes](crate::holes). The flags are PCRE's, `W` for Unicode
    /// properties, and `e` or `h` for an edit or a Hamming distance. A number after a space limits
    /// how many patterns of a set come from a template that is slow to compile.
    pub templates: &'static [&'static str],
    /// Regexes with holes, whose samples are the records of the input.
    pub records: &'static [&'static str],
}

/// What a family has unless it says otherwise.
const USUAL: Family = Family {
    name: "",
    most: 10_000,
    scripts: &[Script::Latin],
    is_binary: false,
    by_record: 0.2,
    caseless: 0.3,
    starts: 0.1,
    templates: &[],
    records: &[r"`C( `c){3,14}[.,.?]", r"`C( `c){2,6}, `c `n( `c){1,8}\."],
};

impl Family {
    /// Whether its patterns may take the input for UTF-8.
    pub fn may_need_utf8(&self) -> bool {
        self.scripts.iter().any(|script| script.is_wide())
    }
}

/// The names of the families, and then that of the mix.
pub fn names() -> impl Iterator<Item = &'static str> {
    FAMILIES.iter().map(|family| family.name).chain([MIX])
}

/// The seeds go through the families in turn, so that any run of them covers all evenly.
pub fn of_seed(seed: u64) -> Option<&'static Family> {
    FAMILIES.get((seed % (FAMILIES.len() as u64 + 1)) as usize).copied()
}

pub fn name_of_seed(seed: u64) -> &'static str {
    of_seed(seed).map_or(MIX, |family| family.name)
}
