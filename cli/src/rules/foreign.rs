//! Recognises files that are no list of regexes, although any text can be read as one.
//!
//! A list may hold anything, pieces of JSON and XML too. So a file is refused only if its structure
//! leaves no doubt, or if its name agrees with its text. Less than that gives a warning.

use super::significant_lines;
use serde::de::IgnoredAny;
use std::path::Path;

/// How many lines are looked at.
const SAMPLE_LINES: usize = 1000;

/// Words that head the columns of feeds and of tables of patterns.
#[rustfmt::skip]
const COLUMN_NAMES: &[&str] = &[
    "category", "comment", "date", "description", "domain", "first_seen", "hash", "id", "indicator",
    "ioc", "ip", "md5", "name", "pattern", "regex", "sha256", "sid", "type", "url", "value",
];

/// What a file seems to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guess {
    /// The format, as words that follow "is".
    pub format: &'static str,
    pub is_sure: bool,
}

const fn sure(format: &'static str) -> Option<Guess> {
    Some(Guess { format, is_sure: true })
}

const fn likely(format: &'static str) -> Option<Guess> {
    Some(Guess { format, is_sure: false })
}

pub fn guess(file: &Path, text: &[u8]) -> Option<Guess> {
    let sample = significant_lines(text).take(SAMPLE_LINES);
    let sample: Vec<_> = sample.map(|(_, line)| String::from_utf8_lossy(line)).collect();
    let lines: Vec<_> = sample.iter().map(|line| line.trim_end()).collect();
    let (text, named) = (text.trim_ascii(), by_name(file));
    if lines.first()?.starts_with("```") {
        return likely("Markdown");
    }
    let by_text = json(text, &lines)
        .or_else(|| markup(text, &lines))
        .or_else(|| rule_language(text, &lines))
        .or_else(|| configuration(&lines))
        .or_else(|| table(&lines));
    match by_text {
        Some(guess) if Some(guess.format) == named => sure(guess.format),
        Some(guess) => Some(guess),
        None => likely(named?),
    }
}

fn by_name(file: &Path) -> Option<&'static str> {
    Some(match file.extension()?.to_ascii_lowercase().to_str()? {
        "csv" => "CSV",
        "tsv" => "TSV",
        "json" | "jsonl" | "ndjson" | "stix" => "JSON",
        "yaml" | "yml" => "YAML",
        "xml" | "ioc" => "XML",
        "htm" | "html" => "HTML",
        "ini" | "toml" => "INI or TOML",
        "yar" | "yara" => "YARA",
        "hdb" | "ldb" | "ndb" => "a list of ClamAV signatures",
        "md" => "Markdown",
        _ => return None,
    })
}

fn json(text: &[u8], lines: &[&str]) -> Option<Guess> {
    let is_json = |text: &[u8]| {
        matches!(text, [b'[' | b'{', ..])
            && text.contains(&b'"')
            && serde_json::from_slice::<IgnoredAny>(text).is_ok()
    };
    // Editors allow comments in it.
    let is_comment = |line: &&&str| line.starts_with("//") || line.starts_with("/*");
    let lines = &lines[lines.iter().take_while(is_comment).count().min(lines.len() - 1)..];
    let is_array_of_things = || text.starts_with(b"[{") || lines[0].contains("\",");
    match lines[0].trim_start() {
        "[" | "{" | "[{" if lines.len() > 1 => sure("JSON"),
        _ if is_json(text) && (lines.len() > 1 || text[0] == b'[' && is_array_of_things()) => {
            sure("JSON")
        }
        _ if most(lines, |line| is_json(line.trim_start().as_bytes())) => likely("JSON"),
        first if first.starts_with("[{\"") || first.starts_with("[\"") && first.contains("\",") => {
            likely("JSON")
        }
        _ => None,
    }
}

fn markup(text: &[u8], lines: &[&str]) -> Option<Guess> {
    let first = lines[0].trim_start().to_ascii_lowercase();
    let is_html = first.starts_with("<!doctype html") || first.starts_with("<html");
    let format = if is_html { "HTML" } else { "XML" };
    let last_tag = text.rsplit(|&byte| byte == b'<').next()?;
    let root = last_tag.strip_prefix(b"/").and_then(|tag| tag.strip_suffix(b">"));
    let root = root.map(|name| format!("<{}", String::from_utf8_lossy(name).to_ascii_lowercase()));
    let is_declared = is_html || first.starts_with("<?xml ");
    match root {
        Some(_) if is_declared && lines.len() > 1 => sure(format),
        Some(root) if first.starts_with(&root) && !first.contains(".*") => likely(format),
        _ if is_declared && text.ends_with(b">") => likely(format),
        _ if first.starts_with("%pdf-") && text.ends_with(b"%%EOF") => sure("PDF"),
        _ if first.starts_with(r"{\rtf1") => sure("RTF"),
        _ => None,
    }
}

/// The formats of other scanners and filters.
fn rule_language(text: &[u8], lines: &[&str]) -> Option<Guess> {
    let any = |test: &dyn Fn(&str) -> bool| lines.iter().any(|line| test(line.trim_start()));
    let starts = |start: &str| any(&|line| line.starts_with(start));
    let declares = |keyword: &str| {
        any(&|line| {
            let mut words =
                line.split_whitespace().skip_while(|w| matches!(*w, "private" | "global"));
            words.next() == Some(keyword)
                && words
                    .next()
                    .is_some_and(|name| is_name(name.split([':', '{']).next().unwrap_or("")))
        })
    };
    let is_clamav = |line: &str| {
        let fields: Vec<_> = line.split(':').collect();
        let is_hex = |field: &str| {
            field.len() >= 8 && field.as_bytes()[..4].iter().all(u8::is_ascii_hexdigit)
        };
        matches!(fields[..], [_, kind, _, body, ..] if kind.parse::<u8>().is_ok() && is_hex(body))
    };
    let is_host = |line: &str| {
        let mut words = line.split_whitespace();
        matches!(words.next(), Some("0.0.0.0" | "127.0.0.1" | "::1")) && words.next().is_some()
    };
    let is_spam_test = |line: &str| {
        let words: Vec<_> = line.split_whitespace().take(3).collect();
        matches!(words[..], ["body" | "header" | "rawbody" | "uri" | "describe" | "score", name, _]
            if is_name(name) && !name.contains(char::is_lowercase))
    };
    let closes_block = any(&|line| line.ends_with('}'));
    if declares("rule") && any(&|line| line.contains("condition:")) && closes_block {
        sure("YARA")
    } else if starts("logsource:") && starts("detection:") {
        sure("a Sigma rule")
    } else if any(&|line| line.starts_with("SecRule ") && line.contains(" \"")) {
        sure("a file of ModSecurity rules")
    } else if text.starts_with(b"#fields\t") || text.starts_with(b"#separator ") {
        sure("one of Zeek's tables")
    } else if declares("signature") && closes_block && (starts("event ") || starts("payload ")) {
        sure("a file of Zeek signatures")
    } else if lines[0].starts_with("[Adblock") || most(lines, |line| line.starts_with("||")) {
        sure("an Adblock filter list")
    } else if most(lines, |line| line.split_once(" || ").is_some_and(|own| is_name(own.0))) {
        sure("a map of sids to messages")
    } else if most(lines, is_spam_test) {
        likely("a file of SpamAssassin rules")
    } else if most(lines, is_clamav) {
        likely("a list of ClamAV signatures")
    } else if most(lines, is_host) {
        likely("a hosts file")
    } else if most(lines, |line| line.contains("CNAME") && line.ends_with('.')) {
        likely("a DNS zone")
    } else if starts("Probe ") && starts("match ") {
        likely("a file of Nmap's probes")
    } else if text.starts_with(b"#!/") {
        likely("a script")
    } else if text.starts_with(b"version https://git-lfs.") {
        sure("a Git LFS pointer")
    } else {
        None
    }
}

fn configuration(lines: &[&str]) -> Option<Guess> {
    let is_nested = |line: &str| line.starts_with(' ') || line.starts_with("- ");
    let has_key = |line: &str, separator: char| {
        line.split_once(separator).is_some_and(|(key, _)| is_name(key.trim_end()))
    };
    let is_section = |line: &str| {
        let name = line.trim_matches(['[', ']']);
        // With a hyphen it is more likely a class, such as `[a-z]`.
        line.starts_with('[') && line.ends_with(']') && is_name(name) && !name.contains('-')
    };
    let is_yaml = |line: &str| is_nested(line) || has_key(line, ':') || line == "---";
    let opens_block =
        lines.array_windows().any(|[key, next]| key.ends_with(':') && is_nested(next));
    let is_sequence = lines.len() > 1 && most(lines, |line| line.starts_with("- "));
    if lines[0].starts_with("%YAML ") {
        sure("YAML")
    } else if (opens_block || is_sequence || lines[0] == "---") && most(lines, is_yaml) {
        likely("YAML")
    } else if lines.array_windows().any(|[first, next]| is_section(first) && has_key(next, '='))
        && most(lines, |line| is_section(line) || has_key(line, '=') || line.starts_with(' '))
    {
        likely("INI or TOML")
    } else {
        None
    }
}

fn table(lines: &[&str]) -> Option<Guess> {
    [(',', "CSV"), (';', "CSV"), ('\t', "TSV")].into_iter().find_map(|(separator, format)| {
        let rows: Vec<_> = lines.iter().map(|line| fields(line, separator)).collect();
        let columns = rows[rows.len() / 2].len();
        // A title may stand above the header.
        let header = rows.iter().take(3).position(|row| row.len() == columns).unwrap_or(0);
        let (header, body) = (&rows[header], &rows[header + 1..]);
        let is_even = 3 * body.iter().filter(|row| row.len() == columns).count() > 2 * body.len();
        let is_column = |name: &&str| COLUMN_NAMES.iter().any(|own| own.eq_ignore_ascii_case(name));
        let is_words = |name: &&str| name.split_whitespace().all(is_name);
        let has_regex = |line: &&str| line.contains(['\\', '^', '[']) || line.contains(".*");
        match columns > 1 && is_even {
            false if rows[0].iter().filter(|name| is_column(name)).count() > 1 => likely(format),
            true if header.iter().all(is_words) && header.iter().any(is_column) => sure(format),
            true if !lines.iter().any(has_regex) || header.iter().all(is_words) => likely(format),
            _ => None,
        }
    })
}

/// The fields of a row, without their quotes. The comma of `a{1,2}` separates none.
fn fields(line: &str, separator: char) -> Vec<&str> {
    let (mut is_quoted, mut in_braces) = (false, false);
    let ends_field = |c: char| {
        is_quoted ^= c == '"';
        in_braces = c == '{' || in_braces && c != '}';
        c == separator && !is_quoted && !in_braces
    };
    line.split(ends_field).map(|field| field.trim().trim_matches('"')).collect()
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
}

/// Whether the test holds for more than two thirds of the lines.
fn most(lines: &[&str], test: impl Fn(&str) -> bool) -> bool {
    3 * lines.iter().filter(|line| test(line)).count() > 2 * lines.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(name: &str, text: &str) -> Option<Guess> {
        guess(Path::new(name), text.as_bytes())
    }

    #[test]
    fn other_formats_are_named_whatever_the_file_is_called() {
        for (text, expected) in [
            (r#"["a.example", "b.example"]"#, sure("JSON")),
            ("{\n  \"objects\": [\n", sure("JSON")),
            ("{\"a\": 1,\n \"b\": 2}", sure("JSON")),
            ("{\"ip\":\"192.0.2.1\"}\n{\"ip\":\"192.0.2.2\"}", likely("JSON")),
            ("Indicator,Type\na.example,domain", sure("CSV")),
            ("Feed of May\n\"url\";\"first seen\"\n\"a;b\";1\nc;2", sure("CSV")),
            ("id,regex\n1,a{1,2}\\d\n2,\"b,c\"", sure("CSV")),
            ("indicator,type", likely("CSV")),
            ("// May\n[\"a.example\", \"b.example\"]", likely("JSON")),
            ("```csv\na,b\n```", likely("Markdown")),
            ("a.example\t3\nb.example\t4", likely("TSV")),
            ("import \"pe\"\nprivate rule a : tag\n{\n condition:\n  true\n}", sure("YARA")),
            ("rule a{strings: $a=\"x\" condition: $a}", sure("YARA")),
            ("title: a\nlogsource:\n  product: b\ndetection:\n  c: d", sure("a Sigma rule")),
            ("rules:\n  - id: a\n    regex: b+", likely("YAML")),
            ("<?xml version=\"1.0\"?>\n<ioc>\n</ioc>", sure("XML")),
            ("<ioc id=\"1\">\n <a/>\n</ioc>", likely("XML")),
            ("<!DOCTYPE html>\n<html><p>404</p></html>", sure("HTML")),
            ("[Definition]\nfailregex = ^a$", likely("INI or TOML")),
            ("SecRule ARGS \"@rx a\" \"id:1\"", sure("a file of ModSecurity rules")),
            ("#fields\tindicator\na.example", sure("one of Zeek's tables")),
            ("signature a {\n payload /b/\n}", sure("a file of Zeek signatures")),
            ("||a.example^\n||b.example^", sure("an Adblock filter list")),
            ("1 || Old curl || url,a.example", sure("a map of sids to messages")),
            ("body A_B /c/\nscore A_B 1", likely("a file of SpamAssassin rules")),
            ("Win.Test:0:*:4d5a9000??03", likely("a list of ClamAV signatures")),
            ("0.0.0.0 a.example", likely("a hosts file")),
        ] {
            assert_eq!(of("f.txt", text), expected, "{text}");
        }
    }

    #[test]
    fn a_name_raises_a_doubt_or_settles_one() {
        assert_eq!(of("f.csv", "a+\nb+"), likely("CSV"));
        assert_eq!(of("f.CSV", "a.example,3\nb.example,4"), sure("CSV"));
        assert_eq!(of("f.json", r#"{"a":1}"#), sure("JSON"));
    }

    #[test]
    fn regexes_that_resemble_them_are_left_alone() {
        for text in [
            "[abc]\n[12]",
            r#"["']a["']"#,
            "a{1,2}\nb{3,4}",
            "\\d+,\\d+\n[a-z],x",
            "<script>.*</script>",
            "<\\?xml\n<!ENTITY",
            "User-Agent: curl\nHost: a",
            "[a-z]\nid=\\d+",
            "rule of law\ncondition: bad",
            "a, b",
        ] {
            assert_eq!(of("f.txt", text), None, "{text}");
        }
    }
}
