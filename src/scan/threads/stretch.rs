//! A part of the text, which one thread searches for literals.

use super::memory::Memory;
use crate::database::Header;
use crate::engine::guard::Sight;
use crate::engine::literal::{Action, CHUNK, Hit, Search};
use crate::image::Image;
use crate::report::Text;
use crate::simd::Cpu;
use std::ops::Range;

/// The hits that a stretch can hold. If it has more, it is searched in several rounds.
const HITS: usize = 4096;

pub struct Stretch<'a> {
    pub range: Range<usize>,
    /// Up to where it has been searched.
    searched: usize,
    /// Their ends count from the start of the range.
    hits: &'a mut [Hit],
    found: usize,
    /// Whether any of them does more than wake.
    has_reports: bool,
    marks: &'a mut [u8],
    buffer: &'a mut [u8],
}

/// A search goes on while there is room for this many hits.
fn least_room(header: &Header) -> usize {
    (header.literals.most_at_once as usize).max(HITS / 8)
}

impl<'a> Stretch<'a> {
    pub fn words(header: &Header) -> usize {
        Memory::words::<Hit>(HITS + least_room(header))
            + Memory::words::<u8>(header.reports.mark_bytes())
            + Memory::words::<u8>(header.literals.buffer.size())
    }

    pub fn new(header: &Header, memory: &mut Memory<'a>) -> Self {
        Self {
            range: 0..0,
            searched: 0,
            hits: memory.take(HITS + least_room(header)),
            found: 0,
            has_reports: false,
            marks: memory.take(header.reports.mark_bytes()),
            buffer: memory.take(header.literals.buffer.size()),
        }
    }

    pub fn assign(&mut self, range: Range<usize>) {
        (self.searched, self.found, self.has_reports, self.range) = (range.start, 0, false, range);
    }

    /// Makes it the part that had no room for its hits. Tells whether there is one.
    pub fn go_on(&mut self) -> bool {
        self.assign(self.searched..self.range.end);
        !self.range.is_empty()
    }

    pub fn searched(&self) -> usize {
        self.searched
    }

    pub fn is_searched(&self) -> bool {
        self.searched > self.range.start
    }

    /// The share of its room that all its hits would take.
    pub fn fullness(&self) -> f32 {
        let searched = (self.searched - self.range.start) as f32 / self.range.len() as f32;
        self.found as f32 / HITS as f32 / searched
    }

    /// `marks` says which literals have retired so far.
    pub fn search(
        &mut self,
        (header, (image, cpu)): (&Header, (Image<'_>, Cpu)),
        (text, marks): (Text<'_>, &[u8]),
    ) {
        let (literals, Range { start, end }) = (&header.literals, self.range.clone());
        if literals.is_empty() {
            self.searched = end;
            return;
        }
        self.marks.copy_from_slice(marks);
        let (mut searched, mut found) = (start, 0);
        while searched < end && found <= HITS {
            let chunk = searched..end.min(searched + CHUNK);
            let whole = (text.bytes, text.base);
            let screened = literals.screen_range((image, cpu), self.buffer, whole, chunk.clone());
            let mut search = Search::new((image, &header.reports), screened);
            let shift = (chunk.start - start).wrapping_sub(search.from());
            loop {
                let (from, first) = (search.rest.start, found);
                let more = search.next(cpu, self.marks, &mut self.hits[first..]);
                let sight = (!header.guards.is_empty()).then(|| {
                    Sight::new(&self.hits[first..][..more], from..search.rest.start, [false; 2])
                });
                for index in first..first + more {
                    let hit = self.hits[index];
                    self.hits[found] = hit.at(hit.end().wrapping_add(shift));
                    found += usize::from(match literals.action(image, hit) {
                        Action::Wake(list) => (header.wake_list(image, list).iter())
                            .any(|&id| !header.spares(image, id, (hit.end(), sight.as_ref()))),
                        _ => {
                            self.has_reports = true;
                            true
                        }
                    });
                }
                if search.rest.is_empty() || found > HITS {
                    break;
                }
            }
            searched = chunk.end - search.rest.len();
        }
        (self.searched, self.found) = (searched, found);
    }
}

/// How many of the stretches cover the text without a gap, as far as they are searched.
pub fn ready(stretches: &[Stretch<'_>]) -> usize {
    let whole =
        stretches.iter().take_while(|stretch| stretch.searched == stretch.range.end).count();
    whole + usize::from(stretches.get(whole).is_some_and(Stretch::is_searched))
}

/// A place among the hits of a round.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    stretch: usize,
    hit: usize,
}

impl Cursor {
    /// Passes over the stretches from here on whose hits only wake.
    #[inline]
    pub fn skip_wakes(&mut self, round: &[Stretch<'_>]) {
        while round.get(self.stretch).is_some_and(|stretch| !stretch.has_reports) {
            *self = Self { stretch: self.stretch + 1, hit: 0 };
        }
    }

    /// The next hit with its position, if that is no later than `through`.
    #[inline]
    pub fn next_through(&mut self, round: &[Stretch<'_>], through: usize) -> Option<(usize, Hit)> {
        loop {
            let stretch = round.get(self.stretch)?;
            if let Some(&hit) = stretch.hits[..stretch.found].get(self.hit) {
                let position = stretch.range.start + hit.end();
                self.hit += usize::from(position <= through);
                return (position <= through).then_some((position, hit));
            }
            *self = Self { stretch: self.stretch + 1, hit: 0 };
        }
    }
}
