//! Tells lines that are addresses, names or paths, and would match the wrong text as regexes.

use std::net::Ipv4Addr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Indicator {
    /// Nobody writes a regex so.
    Plain,
    /// It may also be a careless regex, such as `cmd.exe`.
    Name,
}

/// The first line that is an indicator, if the list seems to be of such.
pub fn first<'a>(lines: impl Iterator<Item = (usize, &'a [u8])>) -> Option<(usize, &'a [u8])> {
    let (mut all, mut names, mut first_name) = (0, 0, None);
    for (number, line) in lines {
        match str::from_utf8(line).ok().and_then(|line| kind(line.trim().trim_matches('"'))) {
            Some(Indicator::Plain) => return first_name.or(Some((number, line))),
            Some(Indicator::Name) => {
                names += 1;
                first_name.get_or_insert((number, line));
            }
            None => {}
        }
        all += 1;
    }
    first_name.filter(|_| 2 * names >= all)
}

fn kind(line: &str) -> Option<Indicator> {
    // Feeds put remarks after their entries.
    let line =
        [" #", " ;", "\t"].iter().fold(line, |line, mark| line.split(mark).next().unwrap_or(""));
    let is_windows_path = matches!(
        line.as_bytes(),
        [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\', b'A'..=b'Z', b'a'..=b'z', ..]
    ) || line.starts_with("HKEY_") && line.contains('\\');
    if is_windows_path && !line.contains(r"\\") {
        return Some(Indicator::Plain);
    }
    if line.contains(['\\', '[', '(', '|', '^', '{']) || line.contains(".*") || line.contains(".+")
    {
        return None;
    }
    let scheme = line.split_once("://").filter(|own| own.0.chars().all(char::is_alphabetic));
    let rest = scheme.map_or(line, |(_, rest)| rest);
    let host = rest.split(['/', '?', ':']).next()?.rsplit('@').next()?;
    let is_label = |label: &str| {
        !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
    };
    let (labels, last) = host.trim_start_matches(['*', '.']).rsplit_once('.')?;
    let is_name = labels.split('.').all(is_label)
        && is_label(last)
        && last.len() > 1
        && last.starts_with(char::is_alphabetic);
    if host.parse::<Ipv4Addr>().is_ok() || is_name && (scheme.is_some() || rest.contains('?')) {
        Some(Indicator::Plain)
    } else {
        is_name.then_some(Indicator::Name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line_of(text: &str) -> Option<usize> {
        first((1..).zip(text.lines().map(str::as_bytes))).map(|(number, _)| number)
    }

    #[test]
    fn addresses_names_and_paths_are_indicators() {
        for line in [
            "192.0.2.1",
            "192.0.2.0/24 ; listed",
            "192.0.2.1:8080",
            "https://a.example/b.php?c=1+2",
            "a.example/b?c",
            "*.a.example",
            "someone@a.example",
            r"C:\Windows\Temp\a.exe",
        ] {
            assert_eq!(line_of(&format!("abc\n{line}")), Some(2), "{line}");
        }
    }

    #[test]
    fn regexes_are_not() {
        for text in
            [r"192\.0\.2\.1", "https?://a", "http://a.example/.*", "a[.]example", "a.b", r"a:\d+"]
        {
            assert_eq!(line_of(text), None, "{text}");
        }
        assert_eq!(line_of("cmd.exe\na+\nb+"), None);
    }
}
