//! Reads one pattern or rule as a user types it on the command line.

use super::{
    Format, Kind, Origin, Rule, RulePattern, RuleSet, format::Layout, ids, pattern_file,
    source::Source,
};
use dragnet::Flags;
use std::sync::Arc;

impl RuleSet {
    /// Reads one plain string.
    pub fn of_string(argument: &[u8]) -> Self {
        let mut set = Self::default();
        Layout::Strings.read(&"pattern".into(), argument, None, &mut set);
        set
    }

    /// Reads an IDS rule, a line of a pattern file, `/regex/` with the modifiers or flags of either,
    /// or else a bare regex.
    pub fn of_argument(argument: &[u8]) -> Self {
        let (mut set, file) = (Self::default(), Arc::from("pattern"));
        let layout = Format::Auto.layout(argument);
        if layout != Layout::List {
            layout.read(&file, argument, None, &mut set);
            return set;
        }
        let source = Source::new(argument, false);
        let text = &source.text()[..argument.len()];
        let delimited = || ids::bare_pcre(text).or_else(|| pattern_file::pattern(text).ok());
        let pattern = text.starts_with(b"/").then(delimited).flatten();
        let pattern =
            pattern.unwrap_or_else(|| RulePattern::new(Kind::Regex, text, text, Flags::empty()));
        let origin = Origin { file: file.clone(), line: 1, sid: None };
        set.add(Rule { origin, id: 1, message: None }, [pattern]);
        set.sources.insert(file, Arc::new(source));
        set
    }
}
