//! Checks the first launch of some tables against the interpreter.
//!
//! The known-answer test cannot show that a driver compiles an engine's kernels rightly, and a
//! wrong kernel would lose matches silently. This looks at one job, so it is a spot check and no
//! proof.

use super::Pipeline;
use super::launch::Launch;
use crate::report::AcceptId;

/// More would notice more, and delay the first scan.
const CHECKED_BYTES: usize = 2048;

impl Pipeline<'_> {
    /// The flows must still be in the states from which the launch began.
    pub(super) fn agrees(&self, launch: &Launch, reports: &[[u32; 3]], states: &[u32]) -> bool {
        // One that has a match tells the most.
        let job = reports.iter().min_by_key(|[job, end, _]| (end, job)).map_or(0, |first| first[0]);
        let segments = launch.segments.iter().filter(|segment| segment.job == job);
        let bytes = segments.flat_map(|segment| self.pieces.bytes(segment));
        let bytes: Vec<u8> = bytes.copied().take(CHECKED_BYTES).collect();

        let (index, mut expected) = (job as usize, Vec::new());
        let mut state = self.state_of(launch.jobs[index].flow);
        let mut note = |end, accept: AcceptId| expected.push([job, end, accept.0]);
        self.program.runner.interpret(self.program.tables, &mut state, &bytes, &mut note);
        let is_checked = |it: &[u32; 3]| it[0] == job && it[1] as usize <= bytes.len();
        let mut reported: Vec<_> = reports.iter().copied().filter(is_checked).collect();
        for list in [&mut expected, &mut reported] {
            list.sort_unstable();
            list.dedup();
        }
        let has_state =
            launch.jobs[index].keeps_state && launch.places[index][1] as usize == bytes.len();
        reported == expected && (!has_state || states[index * state.len()..].starts_with(&state))
    }
}
