//! Shows a problem as compilers do: its place, its cause, and its line with a caret.

use dragnet_cli::{
    rules::{Problem, RuleSet, Spot},
    text,
};
use unicode_width::UnicodeWidthStr;

/// Rules run to thousands of characters. So many are shown before the caret, and from it on.
const BEFORE: usize = 56;
const AFTER: usize = 32;

/// The same for what is no error.
pub fn show_warning(set: &RuleSet, problem: &Problem) -> String {
    show(set, &Problem { cause: format!("warning: {}", problem.cause), ..problem.clone() })
}

/// One line or three, each with its line end.
pub fn show(set: &RuleSet, problem: &Problem) -> String {
    let Some(Spot { line, before, after }) = set.spot(problem) else {
        return format!("{}\n", text::printable(&problem.to_string()));
    };
    let [before, after] = [before, after].map(|part| text::from_bytes(part).replace('\t', " "));
    let length = before.chars().count();
    let sid = problem.origin.sid.map_or_else(String::new, |sid| format!("sid {sid}: "));
    let heading = format!("{}:{line}:{}: {sid}{}", problem.origin.file, length + 1, problem.cause);

    let dots = if length > BEFORE { "..." } else { "" };
    let before: String =
        dots.chars().chain(before.chars().skip(length.saturating_sub(BEFORE))).collect();
    let (before, after) = (text::printable(&before), text::excerpt(&after, AFTER));
    let (after, indent) = (text::printable(&after), " ".repeat(before.width()));
    format!("{}\n    {before}{after}\n    {indent}^\n", text::printable(&heading))
}
