//! Chooses the sleepless automata that get a precheck. Costs are in cycles for each byte.

use super::Member;
use crate::base::image::ImageBuilder;
use crate::engine::AutomatonId;
use crate::engine::precheck::{Precheck, Tiny};

/// What the two automata of a precheck must be expected to cost. It takes about one, and they still
/// run where it passes them.
const PRECHECK_CYCLES: f32 = 2.0;
/// More would push each other's tables out of the cache.
const MOST_PRECHECKS: usize = 4;

#[derive(Default)]
pub struct Prechecks {
    offered: Vec<(f32, AutomatonId, Tiny)>,
}

impl Prechecks {
    /// A precheck knows no bound at which to stop.
    pub fn offer(&mut self, id: AutomatonId, member: &Member, cost: f32) {
        if member.max_end == u64::MAX
            && let Some(tiny) = Tiny::new(&member.part.nfa)
        {
            self.offered.insert(self.offered.partition_point(|it| it.0 >= cost), (cost, id, tiny));
            self.offered.truncate(2 * MOST_PRECHECKS);
        }
    }

    /// One that is left over is paired with itself.
    pub fn finish(self, image: &mut ImageBuilder) -> Vec<Precheck> {
        let pairs = self.offered.chunks(2);
        let paying = pairs.filter(|pair| pair.iter().map(|it| it.0).sum::<f32>() > PRECHECK_CYCLES);
        let halves = paying.map(|pair| [&pair[0], &pair[pair.len() - 1]].map(|it| (it.1, &it.2)));
        halves.map(|halves| Precheck::new(halves, image)).collect()
    }
}
