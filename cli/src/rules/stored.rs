//! The database that `dragnet compile` writes: rules with their labels, patterns and settings.
//!
//! It is a line that names the format, and then gzipped JSON, whose checksum shows damage. Like the
//! library's serialized form it holds no tables, so every release and every CPU can load it. A
//! release may add fields, and changes the line if an older one must not ignore them.

use super::{Kind, Origin, Rule, RulePattern, RuleSet, files::read_at_most, pattern_file};
use crate::settings::Settings;
use anyhow::{Context, Result, anyhow, ensure};
use dragnet::Flags;
use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde::{Deserialize, Serialize};
use std::{
    collections::HashSet,
    io::{self, Write},
    sync::Arc,
};

/// The first byte and the line ends show a transfer as text.
const SIGNATURE: &[u8] = b"\x89dragnet rules\r\n";
const FORMAT: &[u8] = b"format 1\n";

const DAMAGED: &str = "this database is cut short or damaged; compile it again";

#[derive(Serialize, Deserialize)]
struct Contents {
    settings: Settings,
    files: Vec<File>,
}

#[derive(Serialize, Deserialize)]
struct File {
    name: String,
    rules: Vec<StoredRule>,
}

#[derive(Serialize, Deserialize)]
struct StoredRule {
    line: usize,
    id: u64,
    sid: Option<u64>,
    msg: Option<String>,
    patterns: Vec<StoredPattern>,
}

#[derive(Serialize, Deserialize)]
struct StoredPattern {
    /// The number by which combinations name it.
    number: u64,
    kind: Kind,
    written: String,
    /// Each character stands for one byte.
    text: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    readings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    approximations: Vec<String>,
    insertions: Vec<(usize, usize)>,
    flags: u32,
    /// The least and the greatest offset, and the least length.
    bounds: [u64; 3],
    /// The edit and the Hamming distance.
    distances: [u32; 2],
}

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE)
}

impl RuleSet {
    /// The set as a database, without the patterns at these places.
    pub fn to_database(&self, left_out: &HashSet<usize>) -> io::Result<Vec<u8>> {
        let mut patterns = self.patterns.iter().enumerate().peekable();
        let mut files: Vec<File> = Vec::new();
        for (index, Rule { origin, id, message }) in self.rules.iter().enumerate() {
            let own = std::iter::from_fn(|| patterns.next_if(|(_, own)| own.rule == index));
            let own = own.filter(|(place, _)| !left_out.contains(place));
            let patterns = own.map(|(place, pattern)| StoredPattern::new(place, pattern)).collect();
            let (line, sid, msg) = (origin.line, origin.sid, message.clone());
            let rule = StoredRule { line, id: *id, sid, msg, patterns };
            match files.last_mut() {
                Some(file) if file.name == *origin.file => file.rules.push(rule),
                _ => files.push(File { name: origin.file.to_string(), rules: vec![rule] }),
            }
        }
        let mut packer = GzEncoder::new([SIGNATURE, FORMAT].concat(), Compression::fast());
        packer.write_all(&serde_json::to_vec(&Contents { settings: self.settings, files })?)?;
        packer.finish()
    }
}

/// Adds a database's rules to the set.
pub fn read(bytes: &[u8], set: &mut RuleSet) -> Result<()> {
    let rest = &bytes[SIGNATURE.len()..];
    ensure!(rest.len() > FORMAT.len(), DAMAGED);
    let packed = rest.strip_prefix(FORMAT).context("this database needs a later dragnet")?;
    let json = read_at_most(GzDecoder::new(packed)).map_err(|_| anyhow!(DAMAGED))?;
    let contents: Contents = serde_json::from_slice(&json)
        .map_err(|error| anyhow!("this database needs a later dragnet: {error}"))?;
    set.files += 1;
    set.settings = set.settings.or(contents.settings);
    // A combination comes after the patterns that it names.
    let mut places = pattern_file::Places::new();
    for File { name, rules } in contents.files {
        let file: Arc<str> = name.into();
        for StoredRule { line, id, sid, msg, patterns } in rules {
            let mut own = Vec::new();
            for stored in patterns {
                let place = (set.patterns.len() + own.len()).to_string();
                let number = stored.number;
                own.push(stored.into_pattern(&places).context(DAMAGED)?);
                places.insert(number, vec![place]);
            }
            let origin = Origin { file: file.clone(), line, sid };
            set.add(Rule { origin, id, message: msg }, own);
        }
    }
    Ok(())
}

impl StoredPattern {
    fn new(place: usize, pattern: &RulePattern) -> Self {
        Self {
            number: place as u64,
            kind: pattern.kind,
            written: pattern.written.clone(),
            text: pattern.text.iter().copied().map(char::from).collect(),
            readings: pattern.readings.clone(),
            approximations: pattern.approximations.clone(),
            insertions: pattern.insertions.clone(),
            flags: pattern.flags.bits(),
            bounds: [pattern.min_offset, pattern.max_offset, pattern.min_length],
            distances: [pattern.edit_distance, pattern.hamming_distance],
        }
    }

    fn into_pattern(self, places: &pattern_file::Places) -> Option<RulePattern> {
        let Self { kind, written, readings, approximations, insertions, .. } = self;
        let [min_offset, max_offset, min_length] = self.bounds;
        let [edit_distance, hamming_distance] = self.distances;
        let flags = Flags::from_bits_retain(self.flags);
        let mut text: Vec<u8> =
            self.text.chars().map(|c| c.try_into().ok()).collect::<Option<_>>()?;
        if flags.contains(Flags::COMBINATION) {
            text = pattern_file::renumber(&text, places).ok()?;
        }
        Some(RulePattern {
            written,
            text,
            readings,
            approximations,
            insertions,
            min_offset,
            max_offset,
            min_length,
            edit_distance,
            hamming_distance,
            mark: Default::default(),
            ..RulePattern::new(kind, b"", b"", flags)
        })
    }
}
