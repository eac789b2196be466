//! The line of a draw, and the summary of a run.

use crate::{draw::Draw, dump, families, race::Figures};
use dragnet::Pattern;
use dragnet_bench::timing::geometric_mean;
use std::fmt::Write;

const WORST_SHOWN: usize = 15;

pub const HEADING: &str = "  seed family       script   patterns refused flags       mode    \
    buffer matches/KB     MB/s     peer    scan  peer s compile stream bytes";

pub struct Row {
    pub seed: u64,
    pub line: String,
    pub figures: Figures,
}

/// The columns that say what was drawn.
pub fn describe(draw: &Draw, patterns: &[Pattern<'_>]) -> String {
    let mut flags = dump::letters(patterns.iter().map(|pattern| pattern.flags).collect());
    let has = |place: usize| patterns.iter().any(|own| dump::parameters(own)[place].1.is_some());
    flags.extend("><neh".chars().enumerate().filter(|&(place, _)| has(place)).map(|own| own.1));
    let script = match &draw.parts[..] {
        [part] => format!("{:?}", part.words.script).to_lowercase(),
        _ => "-".into(),
    };
    format!(
        "{:>6} {:<12} {script:<8} {:>8} {:>7} {:<11} {:<6} {:>7}",
        draw.seed,
        families::name_of_seed(draw.seed),
        patterns.len(),
        draw.patterns().len() - patterns.len(),
        if flags.is_empty() { "-" } else { &flags },
        draw.mode_name(),
        draw.corpus.bytes() / draw.corpus.pieces().len(),
    )
}

impl Row {
    pub fn new(draw: &Draw, patterns: &[Pattern<'_>], figures: Figures) -> Self {
        let bytes = draw.corpus.bytes() as f64;
        let [ours, theirs] = figures.scan_seconds.map(|seconds| bytes / seconds / 1e6);
        let mut line = format!(
            "{} {:>10.2} {ours:>8.1} {theirs:>8.1} {:>7.3} {:>7.2} {:>7.1}",
            describe(draw, patterns),
            figures.matches as f64 * 1e3 / bytes,
            figures.scan_ratio,
            figures.compile_seconds[1],
            compile_ratio(&figures),
        );
        if let Some([ours, theirs]) = figures.stream_bytes {
            line += &format!(" {ours} vs {theirs}");
        }
        Self { seed: draw.seed, line, figures }
    }
}

fn compile_ratio(figures: &Figures) -> f64 {
    figures.compile_seconds[1] / figures.compile_seconds[0]
}

/// The worst draws, and then the figures of each family and of all.
pub fn summary(rows: &[Row]) -> String {
    let mut rows: Vec<_> = rows.iter().collect();
    rows.sort_by(|a, b| a.figures.scan_ratio.total_cmp(&b.figures.scan_ratio));
    let mut text = format!("\nThe worst scan ratios:\n{HEADING}\n");
    text.extend(rows.iter().take(WORST_SHOWN).map(|row| format!("{}\n", row.line)));
    text += "\nGeometric means, and the worst:\n\
        family       draws    scan   worst (seed)   below 0.5 compile  largest stream ratio (seed)\n";
    for name in families::names() {
        let is_own = |row: &&Row| families::name_of_seed(row.seed) == name;
        text += &total(name, &rows.iter().copied().filter(is_own).collect::<Vec<_>>());
    }
    text + &total("all", &rows)
}

/// The rows are sorted, with the worst first.
fn total(name: &str, rows: &[&Row]) -> String {
    let Some(worst) = rows.first() else { return String::new() };
    let mean = |figure: fn(&Figures) -> f64| {
        geometric_mean(&rows.iter().map(|row| figure(&row.figures)).collect::<Vec<_>>())
    };
    let mut line = format!(
        "{name:<12} {:>5} {:>7.3} {:>7.3} {:<8} {:>9} {:>7.1}",
        rows.len(),
        mean(|figures| figures.scan_ratio),
        worst.figures.scan_ratio,
        format!("({})", worst.seed),
        rows.iter().filter(|row| row.figures.scan_ratio < 0.5).count(),
        mean(compile_ratio),
    );
    let stream_ratio = |row: &&Row| {
        row.figures.stream_bytes.map(|[ours, theirs]| (ours as f64 / theirs as f64, row.seed))
    };
    let largest = rows.iter().filter_map(stream_ratio).max_by(|a, b| a.0.total_cmp(&b.0));
    if let Some((ratio, seed)) = largest {
        let _ = write!(line, "  {ratio:.1} ({seed})");
    }
    line + "\n"
}
