//! Tells a rule file's format from its text, and hands the text to that format's reader.

use super::{RuleSet, ids, ids::Dialect, list, pattern_file, significant_lines, source::Source};
use encoding_rs::Encoding;
use std::sync::Arc;

/// What the user may say about the rule files.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Reading {
    /// The format of the rule files
    #[arg(long = "rules-format", value_enum, default_value_t, value_name = "FORMAT")]
    pub format: Format,

    /// Read each line of a list as a plain string, not as a regex
    ///
    /// As in grep, only empty lines are skipped. Rules in files named *.rules, and databases, are read
    /// as they are without it.
    #[arg(short = 'F', long, conflicts_with = "format")]
    pub fixed_strings: bool,

    /// The code page of messages that are not UTF-8, such as latin1, gbk, big5 or shift_jis
    #[arg(long = "rules-encoding", value_parser = code_page, value_name = "NAME")]
    pub encoding: Option<&'static Encoding>,
}

fn code_page(name: &str) -> Result<&'static Encoding, &'static str> {
    let known = |name: &str| Encoding::for_label_no_replacement(name.as_bytes());
    let encoding = known(name).or_else(|| known(&name.replace('-', "")));
    encoding.filter(|own| own.is_ascii_compatible()).ok_or(
        "name a code page as the web does, such as latin1, windows-1251 or gbk; UTF-16 needs no option",
    )
}

/// The format of a rule file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Tell each file's format from its text
    #[default]
    Auto,
    /// Suricata rules
    Suricata,
    /// Snort 2 rules
    Snort2,
    /// Snort 3 rules
    Snort3,
    /// One id:/regex/flags a line
    Patterns,
    /// One regex a line
    List,
}

/// A format, short of the dialect, which is told rule by rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Ids(Option<Dialect>),
    Patterns,
    List,
    Strings,
}

impl Format {
    pub(super) fn layout(self, text: &[u8]) -> Layout {
        match self {
            Self::Auto if ids::recognises(text) => Layout::Ids(None),
            Self::Auto => {
                // Half is enough, so that a broken line does not turn the rest into a list.
                let lines = || significant_lines(text);
                let entries = lines().filter(|(_, line)| pattern_file::recognises(line)).count();
                let is_pattern_file = entries > 0 && 2 * entries >= lines().count();
                if is_pattern_file { Layout::Patterns } else { Layout::List }
            }
            Self::Suricata => Layout::Ids(Some(Dialect::Suricata)),
            Self::Snort2 => Layout::Ids(Some(Dialect::Snort2)),
            Self::Snort3 => Layout::Ids(Some(Dialect::Snort3)),
            Self::Patterns => Layout::Patterns,
            Self::List => Layout::List,
        }
    }
}

impl Layout {
    pub fn read(
        self,
        file: &Arc<str>,
        text: &[u8],
        encoding: Option<&'static Encoding>,
        set: &mut RuleSet,
    ) {
        let source = Source::new(text, matches!(self, Self::Ids(_)));
        match self {
            Self::Ids(dialect) => ids::read(file, &source, dialect, encoding, set),
            Self::Patterns => pattern_file::read(file, source.text(), set),
            Self::List => list::read(file, source.text(), set),
            Self::Strings => list::read_strings(file, source.text(), set),
        }
        set.files += 1;
        set.sources.insert(file.clone(), Arc::new(source));
    }
}

/// Reads the text as a file named `f`.
#[cfg(test)]
pub fn read_sample(format: Format, text: &str) -> RuleSet {
    let mut set = RuleSet::default();
    format.layout(text.as_bytes()).read(&"f".into(), text.as_bytes(), None, &mut set);
    set
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_tells_the_format() {
        for (text, layout) in [
            ("# a\nalert tcp any any -> any any (sid:1;)", Layout::Ids(None)),
            ("alert http\n(\n  msg:\"a\";\n)", Layout::Ids(None)),
            ("ipvar HOME_NET any\ninclude local.rules", Layout::Ids(None)),
            ("alert\u{a0}tcp any any->any any (sid:1;)", Layout::Ids(None)),
            ("1:/a/\nbroken\n 3: /c/i", Layout::Patterns),
            ("1:/alert tcp any any -> any any/", Layout::Patterns),
            ("alert (red|amber)\nlog in", Layout::List),
            ("^GET\n/etc/passwd\n80:/index", Layout::List),
        ] {
            assert_eq!(Format::Auto.layout(text.as_bytes()), layout, "{text}");
        }
    }
}
