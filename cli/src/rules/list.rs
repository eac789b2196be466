//! Reads a plain list: each line is a regex or a string, to the last space.

use super::{Kind, Origin, Rule, RulePattern, RuleSet, significant_lines};
use dragnet::Flags;
use std::sync::Arc;

pub fn read(file: &Arc<str>, text: &[u8], set: &mut RuleSet) {
    let first = set.rules.len();
    let mut all_delimited = true;
    for (line, regex) in significant_lines(text) {
        all_delimited &= looks_delimited(regex);
        let origin = Origin { file: file.clone(), line, sid: None };
        let pattern = RulePattern::new(Kind::Regex, regex, regex, Flags::empty());
        set.add(Rule { origin, id: line as u64, message: None }, [pattern]);
    }
    // Nobody sees such a space, so one remark is worth it, though it may well be meant.
    let has_stray_space =
        |regex: &[u8]| matches!(regex, [.., before, b' ' | b'\t'] if *before != b'\\');
    if let Some((line, _)) = significant_lines(text).find(|(_, regex)| has_stray_space(regex)) {
        set.notes.push(format!(
            "{file}:{line}: white space at the end of a line is part of the regex; if it is \
             meant, write \\x20"
        ));
    }
    if all_delimited && set.rules.len() > first {
        set.notes.push(format!(
            "{file}: in a list, slashes are part of the regex; for flags, write 1:/regex/flags"
        ));
    }
}

/// A line that starts with `#` is a string like any other.
pub fn read_strings(file: &Arc<str>, text: &[u8], set: &mut RuleSet) {
    let lines = || (1..).zip(text.split(|&byte| byte == b'\n')).filter(|own| !own.1.is_empty());
    for (line, string) in lines() {
        let origin = Origin { file: file.clone(), line, sid: None };
        let pattern = RulePattern::new(Kind::String, string, string, Flags::empty());
        set.add(Rule { origin, id: line as u64, message: None }, [pattern]);
    }
    if let Some((line, _)) = lines().find(|(_, own)| matches!(own, [.., b' ' | b'\t'])) {
        let note = "white space at the end of a line is part of the string";
        set.notes.push(format!("{file}:{line}: {note}"));
    }
}

/// Whether the line could be `/regex/flags`. It could also be a path, so it is only remarked on.
fn looks_delimited(line: &[u8]) -> bool {
    let mut parts = line.rsplitn(2, |&byte| byte == b'/');
    parts.next().is_some_and(|flags| flags.iter().all(|flag| b"ismx".contains(flag)))
        && parts.next().is_some_and(|rest| rest.starts_with(b"/"))
}

#[cfg(test)]
mod tests {
    use crate::rules::{Format, format::read_sample};

    #[test]
    fn lines_are_taken_whole_and_numbered_as_in_the_file() {
        let set = read_sample(Format::Auto, "# comment\nGET \n\n/etc/passwd");
        let found: Vec<_> =
            set.patterns.iter().map(|p| (set.rules[p.rule].id, &p.text[..])).collect();
        assert_eq!(found, [(2, &b"GET "[..]), (4, b"/etc/passwd")]);
        assert!(matches!(&set.notes[..], [note] if note.starts_with("f:2: white space")));
    }

    #[test]
    fn slashes_around_every_line_get_a_note() {
        assert_eq!(read_sample(Format::Auto, "/a/i\n/b/").notes.len(), 1);
    }
}
