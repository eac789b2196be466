//! Finds the rule files that paths stand for, and reads each of them once.

use super::{Format, RuleSet, encoding, format::Layout, significant_lines};
use crate::{text, walk};
use anyhow::{Context, Result, anyhow, bail};
use std::{
    collections::HashSet,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
};

/// The extensions of the files that a directory gives. Rule sets ship with configuration, maps
/// and licences, and editors leave backups.
const EXTENSIONS: [&str; 4] = ["rules", "patterns", "regex", "txt"];

/// How much of a file is enough to recognise rules behind a licence header.
const SAMPLE_BYTES: u64 = 64 << 10;

impl RuleSet {
    /// Reads rule files, and the rule files under directories.
    pub fn load(paths: &[PathBuf], format: Format) -> Result<Self> {
        let mut set = Self::default();
        let mut seen = HashSet::new();
        for path in paths {
            let files = if path.is_dir() { files_under(path)? } else { vec![path.clone()] };
            let beside_rules = files.iter().any(|file| has_extension(file, "rules"));
            for file in files {
                if !seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) {
                    continue;
                }
                let name = text::from_path(&file);
                let text = read(&file).with_context(|| name.clone())?;
                let layout = format.layout(&text);
                let is_guessed_list = format == Format::Auto && layout == Layout::List;
                if is_guessed_list && beside_rules && has_extension(&file, "txt") {
                    // Any prose is a list of regexes, a licence too.
                    set.notes.push(format!(
                        "{name}: passed over; if it is a list of regexes, name it with --rules"
                    ));
                } else {
                    if let Some(line) = encoding::first_legacy_line(&text) {
                        set.notes.push(format!(
                            "{name}:{line}: not UTF-8; such bytes match as they are, and show as \\xNN"
                        ));
                    }
                    layout.read(&name.into(), &text, &mut set);
                }
            }
        }
        Ok(set)
    }
}

/// Whether the path is rules beyond doubt: a `*.rules` file, a file of IDS rules, a pattern file,
/// or a directory that gives one of these. A plain list is not, for any text reads as one.
pub fn holds_rules(path: &Path) -> bool {
    if path.is_dir() {
        return walk::files(path).flatten().any(|file| is_listed(&file) && holds_rules(&file));
    }
    // Looking into a pipe would take its bytes away.
    has_extension(path, "rules") || path.is_file() && starts_with_rules(path).unwrap_or(false)
}

fn starts_with_rules(path: &Path) -> Result<bool> {
    let mut sample = Vec::new();
    File::open(path)?.take(SAMPLE_BYTES).read_to_end(&mut sample)?;
    let text = encoding::decode(&sample)?;
    // A log or a mail that quotes a rule further down is an input.
    let first = significant_lines(&text).next().map_or(&[][..], |(_, line)| line);
    Ok(match Format::Auto.layout(&text) {
        Layout::Ids(_) => super::ids::may_open_file(first),
        Layout::Patterns => true,
        Layout::List => false,
    })
}

fn files_under(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut files = walk::files(directory).collect::<Result<Vec<_>>>()?;
    files.retain(|file| is_listed(file));
    if files.is_empty() {
        let (name, extensions) = (text::from_path(directory), EXTENSIONS.join(", *."));
        bail!("{name}: no rule files (*.{extensions}) in this directory");
    }
    Ok(files)
}

fn read(file: &Path) -> Result<Vec<u8>> {
    encoding::decode(&fs::read(file).map_err(|error| anyhow!(text::cause(&error)))?)
}

fn is_listed(file: &Path) -> bool {
    EXTENSIONS.iter().any(|extension| has_extension(file, extension))
}

fn has_extension(file: &Path, extension: &str) -> bool {
    file.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}
