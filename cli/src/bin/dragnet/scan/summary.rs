//! Words the result for people: the rules hit most, the totals and the throughput.

use super::{databases::Databases, tally::Tally};
use dragnet_cli::{
    rules::RuleSet,
    text::{self, counted, grouped},
};
use indicatif::DecimalBytes;
use std::cmp::Reverse;

/// The most characters of a message or a regex in the table.
const LABEL_CHARACTERS: usize = 100;

const DISCLAIMER: &str =
    "This is not an IDS: a hit means that patterns matched, not that a rule would alert.";

/// The table of the `top` rules, or of all for 0, above the totals.
pub fn report(rules: &RuleSet, tally: &Tally<'_>, top: usize, totals: &[String]) -> String {
    let mut hit: Vec<_> = (0..rules.rules.len()).filter(|&r| tally.rules[r].touched > 0).collect();
    hit.sort_by_key(|&rule| Reverse((tally.rules[rule].hits, tally.rules[rule].matches)));
    let shown = if top == 0 { hit.len() } else { top.min(hit.len()) };

    let mut lines = Vec::new();
    if shown > 0 {
        let heading = ["HITS", "PARTIAL", "MATCHES", "ID", "RULE"].map(String::from);
        let rows = hit[..shown].iter().map(|&rule| row(rules, tally, rule));
        lines = table(&[heading].into_iter().chain(rows).collect::<Vec<_>>());
        if shown < hit.len() {
            let more = counted((hit.len() - shown) as u64, "more rule");
            lines.push(format!("... and {more}; --top 0 lists all"));
        }
        lines.push(String::new());
    }
    lines.extend_from_slice(totals);
    lines.push(DISCLAIMER.into());
    lines.join("\n") + "\n"
}

fn row(rules: &RuleSet, tally: &Tally<'_>, index: usize) -> [String; 5] {
    let (rule, count) = (&rules.rules[index], &tally.rules[index]);
    let first = rules.patterns.partition_point(|pattern| pattern.rule < index);
    let label = rule.message.as_ref().unwrap_or(&rules.patterns[first].written);
    let label = text::printable(&text::excerpt(label, LABEL_CHARACTERS)).into_owned();
    let [hits, partial, matches] =
        [count.hits, count.touched - count.hits, count.matches].map(grouped);
    [hits, partial, matches, rule.id.to_string(), label]
}

fn table(rows: &[[String; 5]]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let [a, b, c, d] = [0, 1, 2, 3].map(width);
    let line = |[hits, partial, matches, id, label]: &[String; 5]| {
        format!("{hits:>a$}  {partial:>b$}  {matches:>c$}  {id:>d$}  {label}")
    };
    rows.iter().map(line).collect()
}

pub fn totals(rules: &RuleSet, databases: &Databases<'_>, tally: &Tally<'_>) -> Vec<String> {
    let read =
        format!("{} from {}", number(rules.rules.len()), counted(rules.files as u64, "file"));
    let compiled = format!(
        "{} compiled in {:.2} s",
        number(rules.patterns.len() - databases.refused.len()),
        databases.compile_time.as_secs_f64()
    );
    let mut lines = vec![
        (
            "Rules",
            read + &aside(rules.rules_without_pattern(), "without a pattern")
                + &aside(rules.problems.len(), "more unreadable"),
        ),
        ("Patterns", compiled + &aside(databases.refused.len(), "refused")),
    ];

    if tally.captures > 0 {
        let (packets, payloads) = (grouped(tally.packets), grouped(tally.payloads));
        let captures = counted(tally.captures, "capture");
        let mut line = format!("{packets} in {captures}, {payloads} with a payload");
        if !tally.unread.is_empty() {
            let causes = tally.unread.iter().map(|(cause, &n)| format!("{cause}: {}", grouped(n)));
            let causes = causes.collect::<Vec<_>>().join("; ");
            line +=
                &format!(", {} not understood ({causes})", grouped(tally.unread.values().sum()));
        }
        lines.push(("Packets", line));
    }
    if tally.files > 0 {
        lines.push(("Files", grouped(tally.files)));
    }

    let matches = grouped(tally.rules.iter().map(|count| count.matches).sum());
    let hit = tally.rules.iter().filter(|count| count.hits > 0).count();
    let in_part = tally.rules.iter().filter(|count| count.touched > 0).count() - hit;
    let line = format!("{matches}; {} hit", counted(hit as u64, "rule"));
    lines.push(("Matches", line + &aside(in_part, "more in part")));
    let seconds = tally.scan_time.as_secs_f64();
    let speed = tally.bytes as f64 / 1e6 / seconds.max(f64::MIN_POSITIVE);
    let bytes = DecimalBytes(tally.bytes);
    lines.push(("Scanned", format!("{bytes} in {seconds:.2} s, {speed:.1} MB/s")));
    lines.into_iter().map(|(label, line)| format!("{:<10}{line}", format!("{label}:"))).collect()
}

fn number(count: usize) -> String {
    grouped(count as u64)
}

/// A clause that is worth saying only if the count is not zero.
fn aside(count: usize, what: &str) -> String {
    if count == 0 { String::new() } else { format!(", {} {what}", number(count)) }
}
