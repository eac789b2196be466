//! Finds the rule files that paths stand for, in directories and archives, and reads each once.

use super::{Format, Reading, RuleSet, encoding, format::Layout, significant_lines, stored};
use crate::{
    input::{self, GzipEnd, Input, STANDARD_INPUT},
    text, walk,
};
use anyhow::{Context, Result, bail, ensure};
use std::{
    collections::HashSet,
    io::Read,
    path::{Path, PathBuf},
};

/// The extensions of the files that a directory gives. Rule sets ship with configuration, maps
/// and licences, and editors leave backups.
const EXTENSIONS: [&str; 4] = ["rules", "patterns", "regex", "txt"];

/// How much of a file is enough to recognise rules behind a licence header.
const SAMPLE_BYTES: u64 = 64 << 10;

/// The most that one file may hold, unpacked: ten times the largest rule sets.
const MAX_FILE_BYTES: u64 = 512 << 20;

impl RuleSet {
    /// Reads rule files, and the rule files under directories.
    pub fn load(paths: &[PathBuf], format: Format) -> Result<Self> {
        Self::load_as(paths, Reading { format, encoding: None })
    }

    /// Does what [`load`](Self::load) does, with a say on the code page.
    pub fn load_as(paths: &[PathBuf], reading: Reading) -> Result<Self> {
        let mut set = Self::default();
        let mut seen = HashSet::new();
        for path in paths {
            let files = if path.is_dir() { files_under(path)? } else { vec![path.clone()] };
            let beside_rules = files.iter().any(|file| has_extension(file, "rules"));
            for file in files {
                if seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())) {
                    let added = (Input::open(&file).and_then(read))
                        .and_then(|bytes| set.add_file(&file, &bytes, reading, beside_rules));
                    added.with_context(|| text::from_path(&file))?;
                }
            }
        }
        Ok(set)
    }

    /// Reads the bytes as those of a file with this name.
    pub fn parse(name: &str, bytes: Vec<u8>, reading: Reading) -> Result<Self> {
        let mut set = Self::default();
        let bytes = read(Input::new(std::io::Cursor::new(bytes))?.unpacked()?)?;
        set.add_file(Path::new(name), &bytes, reading, false)?;
        Ok(set)
    }

    fn add_file(
        &mut self,
        file: &Path,
        bytes: &[u8],
        reading: Reading,
        beside_rules: bool,
    ) -> Result<()> {
        if stored::recognises(bytes) {
            return stored::read(bytes, self);
        }
        if !is_archive(bytes) {
            return self.add_text(file, bytes, reading, beside_rules);
        }
        let members = members(bytes)?;
        let beside_rules = members.iter().any(|(member, _)| has_extension(member, "rules"));
        members.iter().try_for_each(|(member, bytes)| {
            let added = self.add_text(&file.join(member), bytes, reading, beside_rules);
            added.with_context(|| text::from_path(member))
        })
    }

    fn add_text(
        &mut self,
        file: &Path,
        bytes: &[u8],
        reading: Reading,
        beside_rules: bool,
    ) -> Result<()> {
        let (name, text) = (text::from_path(file), encoding::decode(bytes)?);
        let layout = reading.format.layout(&text);
        let is_guessed_list = reading.format == Format::Auto && layout == Layout::List;
        if is_guessed_list && beside_rules && has_extension(file, "txt") {
            // Any prose is a list of regexes, a licence too.
            let note = "passed over; if it is a list of regexes, name it with --rules";
            self.notes.push(format!("{name}: {note}"));
            return Ok(());
        }
        if let Some(line) =
            encoding::first_legacy_line(&text).filter(|_| reading.encoding.is_none())
        {
            self.notes.push(format!(
                "{name}:{line}: not UTF-8; such bytes match as they are, and show as \\xNN unless \
                 --rules-encoding names the code page of the messages"
            ));
        }
        layout.read(&name.into(), &text, reading.encoding, self);
        Ok(())
    }
}

/// Whether the path is rules beyond doubt: a `*.rules` file, a file of IDS rules, a pattern file, a
/// database, or a directory or an archive that gives one of these. A plain list is not, for any text
/// reads as one.
pub fn holds_rules(path: &Path) -> bool {
    if path.is_dir() {
        return walk::files(path).flatten().any(|file| is_listed(&file) && holds_rules(&file));
    }
    // Looking into a pipe would take its bytes away.
    let is_file = path.is_file() && path != Path::new(STANDARD_INPUT);
    has_extension(path, "rules") || is_file && starts_with_rules(path).unwrap_or(false)
}

fn starts_with_rules(path: &Path) -> Result<bool> {
    let mut sample = Vec::new();
    Input::open(path)?.reader.take(SAMPLE_BYTES).read_to_end(&mut sample)?;
    if is_archive(&sample) {
        // Going through a large archive of other things would take long.
        return Ok(path.file_name().is_some_and(|name| name.to_string_lossy().contains("rules")));
    }
    if stored::recognises(&sample) {
        return Ok(true);
    }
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
    // `gunzip --keep` leaves both.
    files.retain(|file| is_listed(file) && !without_gz(file).is_some_and(|twin| twin.exists()));
    if files.is_empty() {
        bail!("{}: {} in this directory", text::from_path(directory), no_rule_files());
    }
    Ok(files)
}

fn is_archive(bytes: &[u8]) -> bool {
    matches!(bytes.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"))
}

/// The rule files in a tar archive, as its directory would give them.
fn members(archive: &[u8]) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    const DAMAGED: &str = "this archive is cut short or damaged";
    let mut members = Vec::new();
    for entry in tar::Archive::new(archive).entries().context(DAMAGED)? {
        let entry = entry.context(DAMAGED)?;
        let path = entry.path().context(DAMAGED)?;
        let path: PathBuf = path.iter().filter(|&part| part != "." && part != "/").collect();
        let is_hidden = path.iter().any(|part| part.as_encoded_bytes().starts_with(b"."));
        let is_plain = entry.header().entry_type().is_file() && without_gz(&path).is_none();
        if is_plain && is_listed(&path) && !is_hidden {
            let (size, bytes) = (entry.size(), read_at_most(entry)?);
            ensure!(bytes.len() as u64 == size, DAMAGED);
            members.push((path, bytes));
        }
    }
    ensure!(!members.is_empty(), "{} in this archive", no_rule_files());
    members.sort();
    Ok(members)
}

fn read(input: Input) -> Result<Vec<u8>> {
    // What is plainly something else is refused before all of it is read.
    let limit =
        if input.is_capture || input.compression.is_some() { SAMPLE_BYTES } else { u64::MAX };
    let bytes = read_at_most(input.reader.take(limit))?;
    ensure!(!input.gzip.as_ref().is_some_and(GzipEnd::is_cut), "the gzip data is cut short");
    Ok(bytes)
}

pub(super) fn read_at_most(reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(input::plain)?;
    let limit = MAX_FILE_BYTES >> 20;
    ensure!(bytes.len() as u64 <= MAX_FILE_BYTES, "a rule file may hold at most {limit} MiB");
    Ok(bytes)
}

fn no_rule_files() -> String {
    format!("no rule files (*.{})", EXTENSIONS.join(", *."))
}

fn is_listed(file: &Path) -> bool {
    EXTENSIONS.iter().any(|extension| has_extension(file, extension))
}

/// Whether it has this extension, or this and then `.gz`.
fn has_extension(file: &Path, extension: &str) -> bool {
    let unpacked = without_gz(file);
    let own = unpacked.as_deref().unwrap_or(file).extension();
    own.is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn without_gz(file: &Path) -> Option<PathBuf> {
    file.extension()?.eq_ignore_ascii_case("gz").then(|| file.with_extension(""))
}
