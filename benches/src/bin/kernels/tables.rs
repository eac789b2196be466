//! The counts of all sets, and their ratios, in Markdown.

use crate::counts::Row;
use crate::simulate::VARIANTS;

/// Each a row, and the one that should improve on it.
const STEPS: [(&str, &str); 5] = [
    ("infant, plain", "infant"),
    ("stride 1", "stride 2, 1 map"),
    ("stride 2, 1 map", "stride 4, 1 map"),
    ("stride 1", "stride 2, 2 maps"),
    ("stride 2, 2 maps", "stride 4, 2 maps"),
];

type Set = (String, Vec<Row>);

pub fn render(sets: &[Set]) -> String {
    [counts(sets), ratios(sets), matrices(sets)].join("\n")
}

/// The first two columns are text.
fn table(head: &str, rows: impl Iterator<Item = String>) -> String {
    let rule = "--:|".repeat(head.matches('|').count() - 1);
    let rows: String = rows.map(|row| format!("| {row} |\n")).collect();
    format!("| {head} |\n|---|---|{rule}\n{rows}")
}

fn find<'a>(rows: &'a [Row], name: &str) -> Option<&'a Row> {
    rows.iter().find(|row| VARIANTS[row.variant].0 == name)
}

fn counts(sets: &[Set]) -> String {
    let head = "set | engine | groups | table bytes | transitions a symbol | loads a byte | barriers a byte";
    let rows = sets.iter().flat_map(|(set, rows)| {
        rows.iter().map(move |Row { variant, groups, table_bytes, transitions, loads, barriers, .. }| {
            let engine = VARIANTS[*variant].0;
            format!(
                "{set} | {engine} | {groups} | {table_bytes} | {transitions:.1} | {loads:.2} | {barriers:.3}"
            )
        })
    });
    table(head, rows)
}

fn ratios(sets: &[Set]) -> String {
    let rows = sets.iter().flat_map(|(set, rows)| {
        STEPS.iter().filter_map(move |(from, to)| {
            let (before, after) = (find(rows, from)?, find(rows, to)?);
            let (loads, barriers) = (before.loads / after.loads, before.barriers / after.barriers);
            Some(format!("{set} | {from} → {to} | {loads:.2}x | {barriers:.2}x"))
        })
    });
    table("set | step | fewer loads | fewer barriers", rows)
}

/// The dense form has a matrix for each byte, with rows of whole 32-bit words.
fn matrices(sets: &[Set]) -> String {
    let rows = sets.iter().filter_map(|(set, rows)| {
        let &Row { states, table_bytes, .. } = find(rows, "bfa")?;
        let dense = 256 * states * states.div_ceil(32) * 4;
        let share = 100.0 * table_bytes as f64 / dense as f64;
        Some(format!("{set} | bfa | {states} | {table_bytes} | {dense} | {share:.4}%"))
    });
    table("set | engine | states | table bytes | dense bytes | share", rows)
}
