//! Times competing jobs in CPU time and in interleaved rounds.
//!
//! A neighbour on the machine or a change of clock speed then hits both sides of one round alike,
//! and the median of the rounds' ratios drops the rounds in which it did not.

use anyhow::Result;
use cpu_time::ProcessTime;

/// A job is repeated until one sample takes this long, which hides the clock's own cost.
const SAMPLE_SECONDS: f64 = 0.05;

/// Each job's seconds in each round.
pub struct Samples(Vec<Vec<f64>>);

impl Samples {
    /// Times the jobs, which are numbered as the seconds of their first runs are.
    pub fn take(
        first_runs: &[f64],
        rounds: usize,
        job: impl FnMut(usize) -> Result<()>,
    ) -> Result<Self> {
        Self::take_of(SAMPLE_SECONDS, first_runs, rounds, job)
    }

    /// The same, with samples of at least these seconds.
    pub fn take_of(
        sample_seconds: f64,
        first_runs: &[f64],
        rounds: usize,
        mut job: impl FnMut(usize) -> Result<()>,
    ) -> Result<Self> {
        let mut samples = vec![Vec::new(); first_runs.len()];
        for round in 0..rounds {
            // Taking turns to go first shares out the cost of a cold cache.
            for index in (0..first_runs.len()).map(|turn| (turn + round) % first_runs.len()) {
                let repeats = (sample_seconds / first_runs[index].max(1e-6)).ceil();
                let ((), seconds) = timed(|| (0..repeats as u64).try_for_each(|_| job(index)))?;
                samples[index].push(seconds / repeats);
            }
        }
        Ok(Self(samples))
    }

    /// Takes the first runs as the only round.
    pub fn single(first_runs: &[f64]) -> Self {
        Self(first_runs.iter().map(|&seconds| vec![seconds]).collect())
    }

    pub fn median_seconds(&self, job: usize) -> f64 {
        median(self.0[job].clone())
    }

    /// How many times as fast as the second job the first one is, if there is a second.
    pub fn median_ratio(&self) -> Option<f64> {
        let [ours, theirs] = &self.0[..] else { return None };
        Some(median(theirs.iter().zip(ours).map(|(their, our)| their / our).collect()))
    }
}

/// The job's result, and the CPU seconds that all threads spent meanwhile.
pub fn timed<T>(job: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let started = ProcessTime::try_now()?;
    let result = job()?;
    Ok((result, started.try_elapsed()?.as_secs_f64()))
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ratio_is_the_median_of_the_rounds_not_a_ratio_of_medians() {
        let samples = Samples(vec![vec![1.0, 2.0, 10.0], vec![3.0, 20.0, 20.0]]);
        assert_eq!(samples.median_ratio(), Some(3.0));
        assert_eq!(samples.median_seconds(1), 20.0);
        assert_eq!(Samples(vec![vec![4.0, 1.0]]).median_seconds(0), 2.5);
    }

    #[test]
    fn jobs_take_turns_to_go_first() {
        let mut order = Vec::new();
        let job = |index| {
            order.push(index);
            Ok(())
        };
        Samples::take(&[1.0, 1.0], 3, job).unwrap();
        assert_eq!(order, [0, 1, 1, 0, 0, 1]);
    }
}
