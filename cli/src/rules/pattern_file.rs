//! Reads the pattern files of Hyperscan's tools: one `id:/regex/flags{name=value,...}` a line.

use super::{
    Kind, Origin, Problem, Rule, RulePattern, RuleSet, number, quote, significant_lines, split_once,
};
use anyhow::{Context, Result, bail};
use dragnet::Flags;
use std::sync::Arc;

/// Whether the line starts as an entry does.
pub fn recognises(line: &[u8]) -> bool {
    split_id(line).is_some()
}

pub fn read(file: &Arc<str>, text: &[u8], set: &mut RuleSet) {
    for (line, entry) in significant_lines(text) {
        let origin = Origin { file: file.clone(), line, sid: None };
        match parse(entry) {
            Ok((id, pattern)) => set.add(Rule { origin, id, message: None }, [pattern]),
            Err(error) => set.problems.push(Problem { origin, cause: error.to_string() }),
        }
    }
}

/// The id, and the rest of the line from its first slash.
fn split_id(line: &[u8]) -> Option<(u64, &[u8])> {
    let (id, rest) = split_once(line, b':')?;
    let rest = rest.trim_ascii();
    Some((number(id)?, rest)).filter(|_| rest.starts_with(b"/"))
}

fn parse(line: &[u8]) -> Result<(u64, RulePattern)> {
    let (id, written) = split_id(line)
        .with_context(|| format!("expected id:/regex/flags, found {}", quote(line)))?;
    let body = &written[1..];
    let end = body.iter().rposition(|&b| b == b'/').context("the regex has no closing slash")?;
    let suffix = &body[end + 1..];
    let (letters, parameters) = split_once(suffix, b'{').unwrap_or((suffix, b"}"));
    let flags = letters.trim_ascii().iter().map(|&letter| flag(letter)).collect::<Result<_>>()?;
    let mut pattern = RulePattern::new(Kind::Regex, written, &body[..end], flags);

    let parameters = parameters.strip_suffix(b"}").context("the parameters have no closing }")?;
    for parameter in parameters.split(|&b| b == b',').filter(|p| !p.trim_ascii().is_empty()) {
        let (name, value) = split_once(parameter, b'=').unwrap_or((parameter, b""));
        let bound = match name.trim_ascii() {
            b"min_offset" => &mut pattern.min_offset,
            b"max_offset" => &mut pattern.max_offset,
            b"min_length" | b"edit_distance" | b"hamming_distance" => {
                bail!("the parameter {} is not supported", quote(name))
            }
            _ => bail!("unknown parameter {}", quote(name)),
        };
        *bound = number(value).with_context(|| format!("{} needs a number", quote(name)))?;
    }
    Ok((id, pattern))
}

fn flag(letter: u8) -> Result<Flags> {
    Ok(match letter {
        b'i' => Flags::CASELESS,
        b's' => Flags::DOT_ALL,
        b'm' => Flags::MULTI_LINE,
        b'x' => Flags::EXTENDED,
        b'H' => Flags::SINGLE_MATCH,
        b'V' => Flags::ALLOW_EMPTY,
        b'8' => Flags::UTF8,
        b'W' => Flags::UNICODE_PROPERTIES,
        // Exact matches are a valid answer to P, which only permits false ones. O has no meaning.
        b'P' | b'O' => Flags::empty(),
        b'L' | b'C' | b'Q' => bail!("the flag {} is not supported", quote(&[letter])),
        _ => bail!("unknown flag `{}`", letter.escape_ascii()),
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
            ("1:/a/L", "`L` is not supported"),
            ("1:/a/{min_offset=1", "no closing }"),
            ("1:/a/{min_offset=-1}", "`min_offset` needs a number"),
            ("1:/a/{offset=1}", "unknown parameter `offset`"),
        ] {
            let error = parse(line.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(cause), "{line}: {error}");
        }
    }
}
