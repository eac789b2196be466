//! Keeps an even sample of all that is scanned, in bounded memory.

use std::hash::{DefaultHasher, Hash, Hasher};

/// More makes the ranking steadier and slower.
const MAX_BYTES: usize = 4 << 20;
/// A file is sampled in pieces of this size.
const PIECE_BYTES: usize = 16 << 10;
/// A piece counts as so many more bytes, for the fixed cost of a scan.
const CALL_BYTES: usize = 32;

#[derive(Default)]
pub struct Sample {
    /// Each with a rank, which is at least `n` for one piece in `2^n`.
    pieces: Vec<(u32, Box<[u8]>)>,
    least_rank: u32,
    offered: u64,
    weight: usize,
}

impl Sample {
    pub fn offer(&mut self, data: &[u8]) {
        for piece in data.chunks(PIECE_BYTES) {
            // Taking every n-th piece could take only requests, or only responses.
            let mut hasher = DefaultHasher::new();
            self.offered.hash(&mut hasher);
            self.offered += 1;
            let rank = hasher.finish().trailing_zeros();
            if rank >= self.least_rank {
                self.weight += piece.len() + CALL_BYTES;
                self.pieces.push((rank, piece.into()));
            }
            while self.weight > MAX_BYTES {
                self.least_rank += 1;
                self.pieces.retain(|piece| piece.0 >= self.least_rank);
                self.weight = self.bytes() + CALL_BYTES * self.pieces.len();
            }
        }
    }

    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> {
        self.pieces.iter().map(|piece| &*piece.1)
    }

    pub fn bytes(&self) -> usize {
        self.pieces().map(<[u8]>::len).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_long_input_has_its_share() {
        let mut sample = Sample::default();
        (0..40_000).for_each(|index| sample.offer(&[(index / 10_000) as u8; 1000]));
        assert!((MAX_BYTES / 3..=MAX_BYTES).contains(&sample.bytes()));
        for quarter in 0..4 {
            let own = sample.pieces().filter(|piece| piece[0] == quarter).count();
            assert!((20..30).contains(&(100 * own / sample.pieces().count())), "{own}");
        }
    }
}
