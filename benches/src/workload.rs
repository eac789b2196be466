//! Measures one rule set: agrees on the patterns, compiles, checks the matches, and times.

use anyhow::{Result, ensure};
use dragnet::{Flags, Mode, Pattern};
use dragnet_bench::{
    compare::{self, Difference},
    corpus::Corpus,
    matcher::{Found, Library, Matcher, Sink, Sizes, remove},
    native::Dragnet,
    timing::{Samples, timed},
};
use dragnet_cli::{rules::RuleSet, text};

/// Compiles are repeated only within about this time: a long one is steady enough when run once.
const COMPILE_BUDGET_SECONDS: f64 = 3.0;

/// Enough differences to show what they have in common.
const DIFFERENCES_SHOWN: usize = 5;

/// What all workloads of a run share.
pub struct Bench<'a> {
    pub dragnet: Dragnet,
    pub peer: Option<&'a dyn Library>,
    pub corpus: &'a Corpus,
    pub rounds: usize,
}

/// The figures of one workload. Job 0 of the samples is Dragnet, and job 1 the peer.
pub struct Row {
    pub name: String,
    pub patterns: usize,
    /// How many more patterns one side or the other refused.
    pub dropped: usize,
    /// Dragnet's, in one pass.
    pub matches: u64,
    pub scan: Samples,
    pub compile: Samples,
    pub sizes: Vec<Sizes>,
    /// In words. It is empty if the matches are identical.
    pub differences: Vec<String>,
}

type Compiled<'a> = (Vec<Box<dyn Matcher + 'a>>, Vec<f64>);

impl Bench<'_> {
    pub fn mode(&self) -> Mode {
        self.dragnet.options.mode
    }

    pub fn libraries(&self) -> Vec<&dyn Library> {
        [&self.dragnet as &dyn Library].into_iter().chain(self.peer).collect()
    }

    pub fn measure(&self, name: &str, rules: &RuleSet) -> Result<Row> {
        let mut patterns = rules.library_patterns();
        let (mut matchers, first_compiles) = self.agree_and_compile(&mut patterns)?;
        let libraries = self.libraries();
        let affordable = (COMPILE_BUDGET_SECONDS / first_compiles.iter().sum::<f64>()) as usize;
        let compile = match affordable.min(self.rounds) {
            0 => Samples::single(&first_compiles),
            rounds => Samples::take(&first_compiles, rounds, |side| {
                libraries[side].compile(&patterns, self.mode()).map(drop)
            })?,
        };

        // This pass also brings the tables and the corpus into memory.
        let (mut found, mut counts, mut first_scans) = (Vec::new(), Vec::new(), Vec::new());
        for matcher in &mut matchers {
            let mut sink = Sink { kept: Some(Vec::new()), ..Sink::default() };
            first_scans.push(timed(|| matcher.scan(self.corpus, &mut sink))?.1);
            counts.push(sink.count);
            found.extend(sink.kept);
        }
        let differences = <[_; 2]>::try_from(found)
            .map_or_else(|_| Vec::new(), |[ours, theirs]| self.compare(rules, ours, theirs));

        let scan = Samples::take(&first_scans, self.rounds, |side| {
            let mut sink = Sink::default();
            matchers[side].scan(self.corpus, &mut sink)?;
            let steady = sink.count == counts[side];
            ensure!(steady, "{} finds other matches on a later pass", libraries[side].describe());
            Ok(())
        })?;
        Ok(Row {
            name: name.into(),
            patterns: patterns.len(),
            dropped: rules.patterns.len() - patterns.len(),
            matches: counts[0],
            scan,
            compile,
            sizes: matchers.iter().map(|matcher| matcher.sizes()).collect::<Result<_>>()?,
            differences,
        })
    }

    /// Drops the patterns that any side refuses, and compiles the rest on each.
    fn agree_and_compile(&self, patterns: &mut Vec<Pattern<'_>>) -> Result<Compiled<'_>> {
        let (libraries, mode) = (self.libraries(), self.mode());
        for library in &libraries {
            remove(patterns, &library.refused(patterns, mode)?);
        }
        // The peer goes first, as it is the one that may still refuse a pattern.
        let (mut matchers, mut seconds) = (Vec::new(), Vec::new());
        for library in libraries.into_iter().rev() {
            let (matcher, time) = loop {
                ensure!(!patterns.is_empty(), "no pattern is left that every library takes");
                match timed(|| library.compile(patterns, mode)) {
                    Ok(compiled) => break compiled,
                    Err(error) => match library.refused_alone(patterns, mode) {
                        refused if refused.is_empty() => return Err(error),
                        refused => remove(patterns, &refused),
                    },
                }
            };
            matchers.insert(0, matcher);
            seconds.insert(0, time);
        }
        Ok((matchers, seconds))
    }

    fn compare(&self, rules: &RuleSet, ours: Vec<Found>, theirs: Vec<Found>) -> Vec<String> {
        let pattern = |id: u32| &rules.patterns[id as usize];
        let is_single_match = |id| pattern(id).flags.contains(Flags::SINGLE_MATCH);
        let (count, first) = compare::differences(ours, theirs, is_single_match, DIFFERENCES_SHOWN);
        let unit_name = if self.mode() == Mode::Block { "block" } else { "stream" };
        let describe = |Difference { unit, id, our_ends, their_ends }| {
            let (origin, written) = (&rules.rules[pattern(id).rule].origin, &pattern(id).written);
            format!(
                "{origin}: in {unit_name} {unit}, {written} ends at {our_ends:?} for Dragnet alone, \
                 and at {their_ends:?} for Hyperscan alone"
            )
        };
        let total = (count > 0).then(|| format!("{} in all", text::counted(count, "difference")));
        first.into_iter().map(describe).chain(total).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use dragnet::{InstructionSet, Options};
    use dragnet_cli::rules::Format;

    fn dragnet(mode: Mode) -> Dragnet {
        Dragnet {
            options: Options::default().mode(mode),
            instruction_set: InstructionSet::Portable,
        }
    }

    /// A peer with a bug: it ignores the caseless flag.
    struct CaseBlind(Dragnet);

    impl Library for CaseBlind {
        fn describe(&self) -> String {
            "a faulty peer".into()
        }

        fn refused(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Vec<usize>> {
            self.0.refused(patterns, mode)
        }

        fn compile(&self, patterns: &[Pattern<'_>], mode: Mode) -> Result<Box<dyn Matcher + '_>> {
            let blind = patterns.iter().map(|own| own.flags(own.flags - Flags::CASELESS));
            self.0.compile(&blind.collect::<Vec<_>>(), mode)
        }
    }

    fn measure(mode: Mode, pieces: &[(usize, &str)]) -> Row {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "1:/(/\n2:/needle/i\n").unwrap();
        let rules = RuleSet::load(&[file.path().into()], Format::Auto).unwrap();
        let mut corpus = Corpus::default();
        pieces.iter().for_each(|(stream, data)| corpus.push(*stream, data.as_bytes()));
        let peer = CaseBlind(dragnet(mode));
        let bench = Bench { dragnet: dragnet(mode), peer: Some(&peer), corpus: &corpus, rounds: 1 };
        bench.measure("sample", &rules).unwrap()
    }

    #[test]
    fn a_peer_that_misses_a_match_is_found_out() {
        let row = measure(Mode::Block, &[(0, "needle"), (0, "a NEEDLE")]);
        assert_eq!((row.patterns, row.dropped, row.matches), (1, 1, 2));
        assert!(row.differences[0].contains(":2: in block 1, /needle/i ends at [8] for Dragnet"));
        assert_eq!(row.differences[1], "1 difference in all");
    }

    #[test]
    fn interleaved_streams_keep_their_own_state() {
        let pieces = [(0, "nee"), (1, "dle ne"), (0, "dle"), (1, "edle")];
        let row = measure(Mode::Stream, &pieces);
        assert_eq!((row.matches, row.differences.len()), (2, 0));
        assert_eq!(measure(Mode::Block, &pieces).matches, 0);
    }
}
