//! Chooses the always-on automata that get a trial. Costs are in cycles for each byte.

use super::Member;
use crate::base::image::ImageBuilder;
use crate::compile::cost;
use crate::engine::AutomatonId;
use crate::engine::trial::{Tiny, Trial};

/// More would push each other's tables out of the cache.
const MOST_TRIALS: usize = 4;

#[derive(Default)]
pub struct Trials {
    offered: Vec<(f32, AutomatonId, Tiny)>,
}

impl Trials {
    /// A trial knows no bound at which to stop.
    pub fn offer(&mut self, id: AutomatonId, member: &Member, cost: f32) {
        if member.max_end == u64::MAX
            && member.part.is_plain()
            && let Some(tiny) = Tiny::new(&member.part.nfa)
        {
            self.offered.insert(self.offered.partition_point(|it| it.0 >= cost), (cost, id, tiny));
            self.offered.truncate(2 * MOST_TRIALS);
        }
    }

    /// One that is left over is paired with itself.
    pub fn finish(self, image: &mut ImageBuilder) -> Vec<Trial> {
        let pairs = self.offered.chunks(2);
        let paying = pairs.filter(|pair| pair.iter().map(|it| it.0).sum::<f32>() > cost::TRIAL);
        let halves = paying.map(|pair| [&pair[0], &pair[pair.len() - 1]].map(|it| (it.1, &it.2)));
        halves.map(|halves| Trial::new(halves, image)).collect()
    }
}
