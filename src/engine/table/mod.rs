//! The engines that step DFA tables: `dfa`, `d2fa` and `pararegex`.

use crate::engine::Part;
use crate::image::ImageBuilder;
use crate::sweep::{Findings, Piece, Program, Unfit};
use crate::{Database, Target};

pub fn build(_: &[&Part], target: &Target, _: &mut ImageBuilder) -> Result<Program, Unfit> {
    Err(Unfit::Options(format!("the {} engine is not available", target.engine)))
}

pub fn sweep<T>(_: &Database, _: Piece<'_>, _: impl FnOnce(&mut dyn Findings) -> T) -> T {
    unreachable!("no database has this sweep")
}

impl crate::automata::dfa::Member for Part {
    fn nfa(&self) -> &crate::automata::Nfa {
        &self.nfa
    }

    fn accept(&self, state: crate::automata::StateId) -> Option<u32> {
        self.accept_of(state).map(|accept| accept.0)
    }
}
