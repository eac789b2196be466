//! Prints the figures as Markdown, with what is needed to repeat them.

use crate::{
    clock,
    workload::{Bench, Row},
};
use dragnet::Mode;
use dragnet_bench::{matcher::Sizes, timing::geometric_mean};
use dragnet_cli::text::{self, counted, grouped};
use std::{fs, path::PathBuf};

const SIDES: [&str; 2] = ["Dragnet", "Hyperscan"];

/// One figure for each row, and how to print it.
struct Column {
    heading: String,
    values: Vec<f64>,
    print: fn(f64) -> String,
    has_mean: bool,
}

pub fn render(bench: &Bench<'_>, inputs: &[PathBuf], rows: &[Row]) -> String {
    let hertz = clock::hertz();
    let columns = columns(bench, rows, hertz);
    let mut lines = vec![line("workload", columns.iter().map(|column| column.heading.clone()))];
    for (index, row) in rows.iter().enumerate() {
        let mut name = text::printable(&row.name).replace('|', "\\|");
        if !row.differences.is_empty() {
            name += " **(matches differ)**";
        }
        lines.push(line(&name, columns.iter().map(|column| (column.print)(column.values[index]))));
    }
    if rows.len() > 1 {
        let mean = |column: &Column| match column.has_mean {
            true => (column.print)(geometric_mean(&column.values)),
            false => String::new(),
        };
        lines.push(line("geometric mean", columns.iter().map(mean)));
    }
    format!("{}\n{}", markdown(&lines), circumstances(bench, inputs, rows, hertz))
}

fn columns(bench: &Bench<'_>, rows: &[Row], hertz: Option<f64>) -> Vec<Column> {
    let mut columns = Vec::new();
    let mut add = |heading: &str, print, has_mean, value: &dyn Fn(&Row) -> Option<f64>| {
        // A figure that these libraries or this mode do not have gets no column.
        if let Some(values) = rows.iter().map(value).collect() {
            columns.push(Column { heading: heading.into(), values, print, has_mean });
        }
    };
    let sides = || SIDES.iter().enumerate().take(bench.libraries().len());
    let megabytes = bench.corpus.bytes() as f64 / 1e6;

    add("patterns", whole as fn(f64) -> String, false, &|row| Some(row.patterns as f64));
    add("dropped", whole, false, &|row| Some(row.dropped as f64));
    add("matches", whole, false, &|row| Some(row.matches as f64));
    for (side, name) in sides() {
        let speed = |row: &Row| Some(megabytes / row.scan.median_seconds(side));
        add(&format!("{name} MB/s"), three_digits, true, &speed);
    }
    add("scan ratio", three_digits, true, &|row| row.scan.median_ratio());
    for (side, name) in sides() {
        let milliseconds = |row: &Row| Some(row.compile.median_seconds(side) * 1e3);
        add(&format!("{name} compile ms"), three_digits, true, &milliseconds);
    }
    add("compile ratio", three_digits, true, &|row| row.compile.median_ratio());
    let sizes: [(_, fn(Sizes) -> _); 2] =
        [("bytes", |s| Some(s.database_and_scratch)), ("stream bytes", |s| s.stream_state)];
    for (what, size) in sizes {
        for (side, name) in sides() {
            add(&format!("{name} {what}"), whole, true, &|row| Some(size(row.sizes[side])? as f64));
        }
    }
    let cycles = |row: &Row| Some(hertz? * row.scan.median_seconds(0) / (megabytes * 1e6));
    add("Dragnet cycles a byte", three_digits, true, &cycles);
    columns
}

fn circumstances(
    bench: &Bench<'_>,
    inputs: &[PathBuf],
    rows: &[Row],
    hertz: Option<f64>,
) -> String {
    let libraries: Vec<_> = bench.libraries().iter().map(|library| library.describe()).collect();
    let names = inputs.iter().map(|path| path.file_name().map_or(&**path, |name| name.as_ref()));
    let names: Vec<_> = names.map(text::from_path).collect();
    let pieces = bench.corpus.pieces().len() as u64;
    let cut = match bench.mode() {
        Mode::Block => counted(pieces, "block"),
        _ => {
            let streams = counted(bench.corpus.streams() as u64, "stream");
            format!("{} of {streams}", counted(pieces, "piece"))
        }
    };
    let mut notes = vec![
        format!("{} on {}.", libraries.join(" and "), cpu_model()),
        format!("{}: {} in {cut}.", names.join(", "), counted(bench.corpus.bytes() as u64, "byte")),
        format!(
            "CPU time, median of {}. Bytes are database plus scratch.",
            counted(bench.rounds as u64, "round")
        ),
    ];
    notes.extend(hertz.map(|hertz| format!("The clock measures {:.2} GHz.", hertz / 1e9)));
    if bench.peer.is_some() {
        let identical = rows.iter().all(|row| row.differences.is_empty());
        let verdict = if identical { "are identical" } else { "DIFFER" };
        notes.push(format!("A ratio above 1 is in Dragnet's favour. The matches {verdict}."));
    }
    if cfg!(debug_assertions) {
        notes
            .push("This is a debug build, so its times mean nothing: build with --release.".into());
    }
    notes.iter().map(|note| format!("- {}\n", text::printable(note))).collect()
}

fn cpu_model() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    model.map_or(std::env::consts::ARCH, |(_, name)| name.trim()).into()
}

fn line(first: &str, rest: impl Iterator<Item = String>) -> Vec<String> {
    [first.to_owned()].into_iter().chain(rest).collect()
}

/// A table that is aligned as plain text too: names to the left, figures to the right.
fn markdown(lines: &[Vec<String>]) -> String {
    let width = |column: usize| lines.iter().map(|l| l[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..lines[0].len()).map(width).collect();
    let print = |cells: &Vec<String>| {
        let figures = cells.iter().zip(&widths).skip(1).map(|(cell, &w)| format!(" {cell:>w$} |"));
        format!("| {:<w$} |{}\n", cells[0], figures.collect::<String>(), w = widths[0])
    };
    let rule = line(&"-".repeat(widths[0]), widths[1..].iter().map(|w| "-".repeat(w - 1) + ":"));
    [&lines[0], &rule].into_iter().chain(&lines[1..]).map(print).collect()
}

fn whole(value: f64) -> String {
    grouped(value.round() as u64)
}

/// Timings are not steady beyond three digits.
fn three_digits(value: f64) -> String {
    match value {
        99.95.. => whole(value),
        9.995.. => format!("{value:.1}"),
        _ => format!("{value:.2}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gain_and_an_equal_loss_cancel() {
        assert_eq!(three_digits(geometric_mean(&[4.0, 0.25])), "1.00");
    }

    #[test]
    fn figures_keep_three_digits() {
        assert_eq!(
            [1.234, 12.34, 99.99, 1234.5].map(three_digits),
            ["1.23", "12.3", "100", "1,235"]
        );
    }

    #[test]
    fn the_table_is_aligned_markdown() {
        let lines = [["name", "count"], ["longer", "7"]].map(|l| l.map(String::from).to_vec());
        assert_eq!(
            markdown(&lines),
            "| name   | count |\n| ------ | ----: |\n| longer |     7 |\n"
        );
    }
}
