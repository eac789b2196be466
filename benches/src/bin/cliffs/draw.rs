//! A draw: patterns, a mode and an input, all of which follow from one seed.

use crate::{
    families::{self, FAMILIES, Family},
    random::Random,
    records::{self, Records},
    rules::Part,
};
use dragnet::{Mode, Pattern};
use dragnet_bench::corpus::Corpus;

/// The input's length for small sets. A shorter one would let the CPU learn its branches by heart.
const INPUT_BYTES: usize = 512 << 10;

/// Larger sets than this scan more slowly, and get half the input.
const SMALL_SET: usize = 100;

pub struct Draw {
    pub seed: u64,
    pub mode: Mode,
    pub parts: Vec<Part>,
    pub corpus: Corpus,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let families = families::of_seed(seed).map_or_else(|| mix(random), |family| vec![family]);
        let mode = if random.chance(0.35) { Mode::Stream } else { Mode::Block };
        let buffer_bytes = (!random.chance(families[0].by_record)).then(|| buffer_bytes(random));
        let is_continuous = buffer_bytes.is_some() || mode == Mode::Stream;
        let has_lines = |family: &Family| is_continuous && !family.is_binary;
        let part = |&family| Part::new(family, families.len(), has_lines(family), random);
        let parts: Vec<_> = families.iter().map(part).collect();

        let patterns: usize = parts.iter().map(|part| part.rules.len()).sum();
        let usual_bytes = if patterns > SMALL_SET { INPUT_BYTES / 2 } else { INPUT_BYTES };
        let total = buffer_bytes.map_or(usual_bytes, |size| size * (usual_bytes / size).max(1));
        let mut sources: Vec<_> = parts.iter().map(|part| Records::new(part, random)).collect();
        let (mut text, mut ends) = (Vec::new(), Vec::new());
        while text.len() < total {
            let source = random.within(0..=parts.len() - 1);
            text.extend(sources[source].next(random));
            let part = &parts[source];
            let is_unbroken = part.words.script.is_sequence() && buffer_bytes.is_some();
            if has_lines(part.family) && !is_unbroken {
                text.push(b'\n');
            }
            ends.push(text.len());
        }
        if let Some(size) = buffer_bytes {
            // A block or a stream of UTF-8 must be valid by itself.
            let end = |number| records::boundary(&text, number * size);
            ends = (1..=total / size).map(end).collect();
        }
        ends.insert(0, 0);
        ends.dedup();

        let pieces_a_stream = if mode == Mode::Stream { random.log_uniform(1, 1000) } else { 1 };
        let mut corpus = Corpus::default();
        for (number, piece) in ends.windows(2).enumerate() {
            corpus.push(number / pieces_a_stream, &text[piece[0]..piece[1]]);
        }
        Self { seed, mode, parts, corpus }
    }

    pub fn mode_name(&self) -> &'static str {
        if self.mode == Mode::Block { "block" } else { "stream" }
    }

    /// Each has its place as its id.
    pub fn patterns(&self) -> Vec<Pattern<'_>> {
        let rules = self.parts.iter().flat_map(|part| &part.rules);
        let patterns = rules.zip(0..).map(|(rule, id)| {
            let mut pattern = rule.settings;
            (pattern.id, pattern.text) = (id, rule.regex.as_bytes());
            pattern
        });
        patterns.collect()
    }
}

/// A few families. Binary input never meets patterns in UTF-8, for that has no defined matches.
fn mix(random: &mut Random) -> Vec<&'static Family> {
    let is_binary = random.chance(0.3);
    let fits = |own: &&Family| if is_binary { !own.may_need_utf8() } else { !own.is_binary };
    let mut families: Vec<_> = FAMILIES.into_iter().filter(fits).collect();
    random.shuffle(&mut families);
    families.truncate(random.within(2..=5));
    families
}

/// Fields, packets, messages or files.
fn buffer_bytes(random: &mut Random) -> usize {
    match random.within(0..=9) {
        0..=2 => random.log_uniform(20, 500),
        3..=5 => random.within(500..=1500),
        6..=7 => random.log_uniform(1500, 64 << 10),
        _ => random.log_uniform(64 << 10, 4 << 20),
    }
}
