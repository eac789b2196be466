//! Reads the pattern files of Hyperscan's tools: one `id:/regex/flags{name=value,...}` a line.

use super::{
    Kind, Origin, Problem, Rule, RulePattern, RuleSet, number, quote, significant_lines,
    source::{Flaw, Result, flaw},
    split_once,
};
use dragnet::Flags;
use std::{collections::HashMap, sync::Arc};

/// Whether the line starts as an entry does.
pub fn recognises(line: &[u8]) -> bool {
    split_id(line).is_some()
}

/// Whether most lines are sound entries. The output of `grep -n` only starts as they do.
pub fn is_plainly_patterns(text: &[u8]) -> bool {
    let sound = significant_lines(text).filter(|(_, line)| parse(line).is_ok()).count();
    2 * sound >= significant_lines(text).count()
}

pub fn read(file: &Arc<str>, text: &[u8], set: &mut RuleSet) {
    let entries = significant_lines(text).map(|(line, entry)| (line, parse(entry)));
    // A combination may name a later line, so the file's combinations are added last.
    let (combinations, others): (Vec<_>, Vec<_>) = entries.partition(|(_, entry)| {
        entry.as_ref().is_ok_and(|(_, pattern)| pattern.flags.contains(Flags::COMBINATION))
    });
    let mut places = Places::new();
    for (line, entry) in others.into_iter().chain(combinations) {
        let entry = entry.and_then(|(id, mut pattern)| {
            if pattern.flags.contains(Flags::COMBINATION) {
                pattern.text = renumber(&pattern.text, &places).map_err(|(at, id)| Flaw {
                    mark: pattern.mark.plus(at),
                    cause: format!("no regex in this file has the id {id}"),
                })?;
            } else {
                places.entry(id).or_default().push(set.patterns.len().to_string());
            }
            Ok((id, pattern))
        });
        let origin = Origin { file: file.clone(), line, sid: None };
        match entry {
            Ok((id, pattern)) => set.add(Rule { origin, id, message: None }, [pattern]),
            Err(Flaw { mark, cause }) => set.problems.push(Problem { origin, cause, mark }),
        }
    }
}

/// For each id of a file, the numbers by which the library knows its regexes.
pub type Places = HashMap<u64, Vec<String>>;

/// Puts the library's numbers in the place of a combination's ids. An id that lines share is true
/// if any of them is. The error is the offset and the text of an id that no line has.
pub fn renumber(
    combination: &[u8],
    places: &Places,
) -> std::result::Result<Vec<u8>, (usize, String)> {
    let (mut text, mut at) = (Vec::new(), 0);
    for part in combination.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if part[0].is_ascii_digit() {
            let places = number(part).and_then(|id| places.get(&id));
            let places = places.ok_or_else(|| (at, quote(part)))?;
            text.extend(format!("({})", places.join("|")).bytes());
        } else {
            text.extend(part);
        }
        at += part.len();
    }
    Ok(text)
}

/// The id, and the rest of the line from its first slash.
fn split_id(line: &[u8]) -> Option<(u64, &[u8])> {
    let (id, rest) = split_once(line, b':')?;
    let rest = rest.trim_ascii();
    Some((number(id)?, rest)).filter(|_| rest.starts_with(b"/"))
}

fn parse(line: &[u8]) -> Result<(u64, RulePattern)> {
    let (id, written) = split_id(line)
        .ok_or_else(|| flaw(line, format!("expected id:/regex/flags, found {}", quote(line))))?;
    Ok((id, pattern(written)?))
}

/// Reads `/regex/flags{name=value,...}`, which must start with its slash.
pub fn pattern(written: &[u8]) -> Result<RulePattern> {
    let (body, line_end) = (&written[1..], &written[written.len()..]);
    let end = body.iter().rposition(|&byte| byte == b'/');
    let end = end.ok_or_else(|| flaw(line_end, "the regex has no closing slash"))?;
    let suffix = &body[end + 1..];
    let (letters, parameters) = split_once(suffix, b'{').unwrap_or((suffix, b"}"));
    let flags = letters.trim_ascii().chunks(1).map(flag).collect::<Result<_>>()?;
    let mut pattern = RulePattern::new(Kind::Regex, written, &body[..end], flags);

    let parameters = (parameters.strip_suffix(b"}"))
        .ok_or_else(|| flaw(line_end, "the parameters have no closing }"))?;
    for parameter in parameters.split(|&b| b == b',').filter(|p| !p.trim_ascii().is_empty()) {
        let (name, value) = split_once(parameter, b'=').unwrap_or((parameter, b""));
        let bad = |what| flaw(name.trim_ascii(), format!("{} {what}", quote(name)));
        let number = || number(value).ok_or_else(|| bad("needs a number"));
        let distance = || number()?.try_into().map_err(|_| bad("is too large"));
        match name.trim_ascii() {
            b"min_offset" => pattern.min_offset = number()?,
            b"max_offset" => pattern.max_offset = number()?,
            b"min_length" => pattern.min_length = number()?,
            b"edit_distance" => pattern.edit_distance = distance()?,
            b"hamming_distance" => pattern.hamming_distance = distance()?,
            other => return Err(flaw(other, format!("unknown parameter {}", quote(name)))),
        }
    }
    Ok(pattern)
}

fn flag(letter: &[u8]) -> Result<Flags> {
    Ok(match letter[0] {
        b'i' => Flags::CASELESS,
        b's' => Flags::DOT_ALL,
        b'm' => Flags::MULTI_LINE,
        b'x' => Flags::EXTENDED,
        b'H' => Flags::SINGLE_MATCH,
        b'V' => Flags::ALLOW_EMPTY,
        b'8' => Flags::UTF8,
        b'W' => Flags::UNICODE_PROPERTIES,
        b'L' => Flags::START_OF_MATCH,
        b'P' => Flags::PREFILTER,
        b'C' => Flags::COMBINATION,
        b'Q' => Flags::QUIET,
        // Files have it, but it has no meaning.
        b'O' => Flags::empty(),
        _ => return Err(flaw(letter, format!("unknown flag `{}`", letter.escape_ascii()))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_gives_id_regex_flags_and_bounds() {
        let (id, pattern) = parse(b" 7: /a/b{2}/iH{min_offset=3, max_offset=9} ").unwrap();
        assert_eq!((id, &pattern.text[..]), (7, &b"a/b{2}"[..]));
        assert_eq!(pattern.flags, Flags::CASELESS | Flags::SINGLE_MATCH);
        assert_eq!((pattern.min_offset, pattern.max_offset), (3, 9));
    }

    #[test]
    fn a_bad_entry_names_its_cause() {
        for (line, cause) in [
            ("x:/a/", "expected id:/regex/flags"),
            ("1:/a", "no closing slash"),
            ("1:/a/z", "unknown flag `z`"),
            ("1:/a/{edit_distance=4294967296}", "`edit_distance` is too large"),
            ("1:/a/{min_offset=1", "no closing }"),
            ("1:/a/{min_offset=-1}", "`min_offset` needs a number"),
            ("1:/a/{offset=1}", "unknown parameter `offset`"),
        ] {
            let error = parse(line.as_bytes()).unwrap_err().cause;
            assert!(error.contains(cause), "{line}: {error}");
        }
    }
}
