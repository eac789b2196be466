//! The distributions that a draw takes its choices from.

use std::ops::RangeInclusive;

pub struct Random(fastrand::Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        // Neighbouring seeds must not begin alike.
        Self(fastrand::Rng::with_seed(seed).fork())
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn within(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.u64(*range.start() as u64..=*range.end() as u64) as usize
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.within(0..=items.len() - 1)]
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        self.0.shuffle(items);
    }

    /// Each order of magnitude between the two is equally likely.
    pub fn rate(&mut self, least: f64, most: f64) -> f64 {
        least * (most / least).powf(self.0.f64())
    }

    /// As [`Self::rate`], for whole numbers from 1 up.
    pub fn log_uniform(&mut self, least: usize, most: usize) -> usize {
        (self.rate(least as f64, (most + 1) as f64) as usize).clamp(least, most)
    }

    /// A place below `count`, by Zipf's law: the n-th is about 1/n as likely as the first.
    pub fn zipf(&mut self, count: usize) -> usize {
        self.log_uniform(1, count) - 1
    }
}
