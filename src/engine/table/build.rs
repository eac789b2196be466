//! Groups the parts into DFAs, and lays out their tables.

#![forbid(unsafe_code)]

use super::lanes::LANES;
use super::quick_start::{Active, QuickStart, phases};
use super::rows::Table;
use super::schedule::{Cutting, MOST_SEGMENTS};
use super::{Dfas, Group};
use crate::automata::dfa::{self, Budget, Dfa, Grouping, Member};
use crate::automata::{Nfa, StateId};
use crate::base::image::ImageBuilder;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use crate::{DfaLayout, Engine, Target};
use bytemuck::Zeroable;

/// Parts are packed under the first budget, and those groups again under the second. Groups whose
/// states add up then join, and those whose states multiply stay small.
const SMALL: Budget = Budget { states: 1 << 13, cells: 1 << 18 };
const LARGE: Budget = Budget { states: 1 << 15, cells: 1 << 21 };

/// Past this many cells in all, `pararegex` takes default transitions unless it is told otherwise.
const MOST_FULL_CELLS: usize = 1 << 24;

/// The paper's.
const MARGIN: u32 = 20;
/// A window stays in the second cache while the groups take turns. With many groups it is shorter,
/// which keeps the scratch small.
const LONGEST_WINDOW: usize = 64 << 10;
const SHORTEST_WINDOW: usize = 8 << 10;
const BYTES_OF_ALL_GROUPS: usize = 512 << 10;
/// A segment has room for one match in so many bytes, shared by a few groups. Denser matches cost
/// more to report than to find.
const BYTES_PER_MATCH: u32 = 4;
const SHARING_GROUPS: usize = 4;
/// Segments start so much further apart than a power of two, in different sets of the cache.
const SKEW: u32 = 5 * 64;

impl Member for Part {
    fn nfa(&self) -> &Nfa {
        &self.nfa
    }

    fn accept(&self, state: StateId) -> Option<u32> {
        self.accept_of(state).map(|accept| accept.0)
    }
}

fn is_cut(target: &Target) -> bool {
    !matches!(target.engine, Engine::Dfa | Engine::D2fa)
}

pub fn build(parts: &[&Part], target: &Target, image: &mut ImageBuilder) -> Result<Dfas, Unfit> {
    if is_cut(target) && target.dfa_layout == DfaLayout::Enhanced {
        let (layout, engine) = (target.dfa_layout, target.engine);
        return Err(Unfit::Options(format!("the {engine} engine has no {layout} layout on a cpu")));
    }
    let Grouping { groups, unfit } = dfa::group(parts, SMALL, LARGE);
    if !unfit.is_empty() {
        return Err(Unfit::Parts(unfit));
    }
    let dfas: Vec<Dfa> = dfa::Group::pack(groups, LARGE).into_iter().map(|it| it.dfa).collect();
    Ok(lay_out(dfas, target, image))
}

/// The tables of DFAs whose members are parts.
pub fn lay_out(dfas: Vec<Dfa>, target: &Target, image: &mut ImageBuilder) -> Dfas {
    let is_cut = is_cut(target);
    let is_sparse = match target.dfa_layout {
        _ if !is_cut => target.engine == Engine::D2fa,
        DfaLayout::Auto => dfas.iter().map(|dfa| dfa.next.len()).sum::<usize>() > MOST_FULL_CELLS,
        layout => layout == DfaLayout::DefaultTransitions,
    };

    let mut active_after = [0; 256];
    let group = |dfa: Dfa| {
        if !is_cut {
            return Group { table: Table::new(&dfa, is_sparse, None, image).0, ..Group::zeroed() };
        }
        let (phases, active) = (phases(&dfa), Active::after_one_byte(&dfa));
        for (sum, &class) in active_after.iter_mut().zip(&dfa.classes) {
            *sum += active.after(class.into()).len() as u32;
        }
        let (table, placed) = Table::new(&dfa, is_sparse, Some(&phases), image);
        Group { table, quick_start: QuickStart::new(&dfa, &placed, &phases, active, image) }
    };
    let groups: Vec<Group> = dfas.into_iter().map(group).collect();
    let tables = Dfas {
        groups: image.push(&groups),
        active_after: image.place(&active_after),
        threads: target.threads,
        ..Dfas::zeroed()
    };
    tables.with_cutting(cutting(groups.len(), if is_cut { LANES as u32 } else { 1 }))
}

fn cutting(groups: usize, segments: u32) -> Cutting {
    const { assert!(LANES <= MOST_SEGMENTS) };
    let share = (BYTES_OF_ALL_GROUPS / groups).next_power_of_two();
    let segment = share.clamp(SHORTEST_WINDOW, LONGEST_WINDOW) as u32 / segments + SKEW;
    let room = segment / BYTES_PER_MATCH / groups.min(SHARING_GROUPS) as u32;
    Cutting { window: segment * segments, segments, margin: MARGIN, room, ..Cutting::zeroed() }
}
