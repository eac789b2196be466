//! Checks a set's combinations against its other patterns, and tells which quiet ones are needed.

use crate::base::image::ImageBuilder;
use crate::report::Combinations;
use crate::syntax::{self, Term};
use crate::{Flags, Pattern, PatternError, PatternErrorKind};
use rustc_hash::FxHashMap;

/// What the patterns with one id are.
#[derive(Clone, Copy, Default)]
struct Uses {
    quiet: u32,
    loud: u32,
    combinations: u32,
    is_operand: bool,
}

#[derive(Default)]
pub struct Logic<'a> {
    /// The ids of combinations and of their operands.
    ids: FxHashMap<u32, Uses>,
    combinations: Vec<(&'a Pattern<'a>, Vec<Term>)>,
}

impl<'a> Logic<'a> {
    /// Reads the combinations among the patterns that `is_valid` leaves, and gives the errors of
    /// those that are malformed or name what they must not.
    pub fn new(
        patterns: &'a [Pattern<'a>],
        is_valid: impl Fn(usize) -> bool,
    ) -> (Self, Vec<PatternError>) {
        let (mut logic, mut errors, mut parsed) = (Self::default(), Vec::new(), Vec::new());
        let valid = || patterns.iter().enumerate().filter(|&(index, _)| is_valid(index));
        for (index, pattern) in
            valid().filter(|(_, pattern)| pattern.flags.contains(Flags::COMBINATION))
        {
            match syntax::parse_combination(pattern.text) {
                Ok(terms) => parsed.push((index, pattern, terms)),
                Err(error) => errors.push(PatternError { index, ..error }),
            }
        }
        for (_, pattern, terms) in &parsed {
            logic.ids.entry(pattern.id).or_default().combinations += 1;
            for (id, _) in terms.iter().filter_map(Term::id) {
                logic.ids.entry(id).or_default();
            }
        }
        for (_, pattern) in valid().filter(|(_, pattern)| {
            !parsed.is_empty() && !pattern.flags.contains(Flags::COMBINATION)
        }) {
            if let Some(uses) = logic.ids.get_mut(&pattern.id) {
                *if pattern.flags.contains(Flags::QUIET) {
                    &mut uses.quiet
                } else {
                    &mut uses.loud
                } += 1;
            }
        }
        for (index, pattern, terms) in parsed {
            if let Err(error) = logic.check(pattern, &terms) {
                errors.push(PatternError { index, ..error });
            } else if !pattern.flags.contains(Flags::QUIET) {
                for (id, _) in terms.iter().filter_map(Term::id) {
                    logic.ids.entry(id).or_default().is_operand = true;
                }
                logic.combinations.push((pattern, terms));
            }
        }
        (logic, errors)
    }

    fn check(&self, pattern: &Pattern<'_>, terms: &[Term]) -> Result<(), PatternError> {
        let error = |message: String| PatternError::new(PatternErrorKind::Options, message);
        let own = self.ids[&pattern.id];
        if own.quiet + own.loud + own.combinations > 1 {
            return Err(error(format!(
                "a combination needs an id of its own, and {} is shared",
                pattern.id
            )));
        }
        terms.iter().filter_map(Term::id).try_for_each(|(id, at)| {
            let problem = match self.ids[&id] {
                Uses { combinations: 1.., .. } => "is itself a combination",
                Uses { quiet: 0, loud: 0, .. } => "belongs to no valid pattern",
                Uses { quiet: 1.., loud: 1.., .. } => "belongs to quiet patterns and to others",
                _ => return Ok(()),
            };
            Err(error(format!("the id {id} {problem}")).at(at))
        })
    }

    /// Whether a pattern that is no combination can have any effect.
    pub fn needs(&self, pattern: &Pattern<'_>) -> bool {
        !pattern.flags.contains(Flags::QUIET)
            || self.ids.get(&pattern.id).is_some_and(|uses| uses.is_operand)
    }

    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    pub fn build(&self, image: &mut ImageBuilder) -> Combinations {
        Combinations::new(&self.combinations, |id| self.ids[&id].quiet > 0, image)
    }
}
