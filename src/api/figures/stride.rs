//! The figures of multi-stride automata.

use crate::compile::branch::{self, Branch};
use crate::compile::strategy::Splitting;
use crate::compile::with_stack_for;
use crate::engine::Part;
use crate::engine::full_scan::Unfit;
use crate::gpu::engine::multi_stride;
use crate::gpu::stride::{self, Choice};
use crate::report::AcceptId;
use crate::{Device, Engine, Options, Pattern, PatternError, syntax};

/// The automata of a rule set at one stride. Counts are summed over the groups.
#[derive(Clone, Copy, Debug)]
pub struct Strided {
    /// The bytes that a step reads.
    pub stride: u32,
    /// The maps of each doubling.
    pub maps: u32,
    /// The groups that the set was split into.
    pub groups: usize,
    /// After merging.
    pub states: usize,
    /// The symbols of all maps at the full stride.
    pub alphabet: usize,
    /// At the full stride, each counted once for each of its symbols.
    pub transitions: usize,
    /// What the device holds.
    pub table_bytes: usize,
}

/// Builds what the multi-stride engine would upload. 0 leaves the stride or the maps open.
pub fn build(patterns: &[Pattern<'_>], stride: u32, maps: u32) -> Result<Strided, String> {
    let parts = parts(patterns)?;
    let groups = match stride::choose(&parts.iter().collect::<Vec<_>>(), Choice { stride, maps }) {
        Ok(groups) => groups,
        Err(Unfit::Options(message)) => return Err(message),
        Err(Unfit::Parts(_)) => return Err("a pattern needs too many transitions".into()),
    };
    let tops = || groups.iter().map(|group| group.top());
    Ok(Strided {
        stride: groups[0].top().stride,
        maps: groups[0].top().maps.len() as u32,
        groups: groups.len(),
        states: groups.iter().map(|group| group.graph.states).sum(),
        alphabet: tops().map(|level| level.alphabet()).sum(),
        transitions: tops().map(|level| level.listed()).sum(),
        table_bytes: size_of_val(&*multi_stride::lay_out(&groups).words),
    })
}

/// The parts that the plan gives to a forced GPU engine. Each reports its pattern's id.
pub(super) fn parts(patterns: &[Pattern<'_>]) -> Result<Vec<Part>, String> {
    let options = Options::default().engine(Engine::MultiStride).device(Device::OpenCl);
    let (target, mut parts) = (options.resolve().map_err(|error| error.to_string())?, Vec::new());
    for (index, pattern) in patterns.iter().enumerate() {
        let planned = syntax::parse(pattern)
            .and_then(|tree| {
                with_stack_for(tree, |tree| {
                    branch::plan(pattern, tree, &Splitting::new(&target, 1))
                })
            })
            .map_err(|error| PatternError { index, ..error }.to_string())?;
        for (branch, _) in planned.branches {
            if let Branch::Automaton(planned) = branch {
                let (nfa, accept) = (planned.0, AcceptId(pattern.id));
                let accepts = nfa.accept_conditions().into_iter().map(|next| (next, accept));
                parts.push(Part { accepts: accepts.collect(), nfa, tracks_starts: false });
            }
        }
    }
    Ok(parts)
}
