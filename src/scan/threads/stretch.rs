//! A part of the text, which one thread searches for literals.

use super::memory::Memory;
use crate::base::image::Image;
use crate::engine::guard::Seen;
use crate::engine::literal::{Action, CHUNK, Hit, Search};
use crate::report::Text;
use crate::scan::database::Header;
use crate::simd::Cpu;
use std::ops::Range;

/// The hits that a stretch can hold. If it has more, it is searched in several rounds.
const HITS: usize = 4096;
/// A shorter part of such a stretch costs more to set up than to search.
const SHORTEST_PART: usize = 256;

/// Who reads a list of hits.
#[derive(Clone, Copy)]
pub enum Reader {
    Caller,
    Teams,
}

pub struct Stretch<'a> {
    pub range: Range<usize>,
    /// Up to where it has been searched.
    searched: usize,
    /// Those for each `Reader`. Their ends count from the start of the range.
    hits: [&'a mut [Hit]; 2],
    found: [usize; 2],
    /// Whether the caller runs automata too.
    caller_triggers: bool,
    marks: &'a mut [u8],
    buffer: &'a mut [u8],
}

/// The lengths of the lists. Beyond `HITS` they have room for one more search.
fn rooms(header: &Header) -> [usize; 2] {
    let room = HITS + (header.literals.most_at_once as usize).max(HITS / 8);
    [room, if header.automata.is_empty() { 0 } else { room }]
}

impl<'a> Stretch<'a> {
    pub fn words(header: &Header) -> usize {
        rooms(header).map(Memory::words::<Hit>).iter().sum::<usize>()
            + Memory::words::<u8>(header.reports.mark_bytes())
            + Memory::words::<u8>(header.literals.buffer.size())
    }

    pub fn new(header: &Header, caller_triggers: bool, memory: &mut Memory<'a>) -> Self {
        Self {
            range: 0..0,
            searched: 0,
            hits: rooms(header).map(|room| memory.take(room)),
            found: [0; 2],
            caller_triggers,
            marks: memory.take(header.reports.mark_bytes()),
            buffer: memory.take(header.literals.buffer.size()),
        }
    }

    pub fn assign(&mut self, range: Range<usize>) {
        (self.searched, self.found, self.range) = (range.start, [0; 2], range);
    }

    /// Makes it the last of the parts that had no room for their hits, and puts as many of the `idle` as
    /// the density so far asks for before it. Gives those in order; `None` if it is through.
    pub fn go_on(&mut self, idle: &mut Vec<Self>) -> Option<Vec<Self>> {
        let (mut rest, mut parts) = (self.searched..self.range.end, Vec::new());
        let len = ((self.searched - self.range.start) * 3 / 4).max(SHORTEST_PART);
        while rest.len() > len
            && let Some(mut part) = idle.pop()
        {
            part.assign(rest.start..rest.start + len);
            rest.start += len;
            parts.push(part);
        }
        self.assign(rest);
        (!self.range.is_empty()).then_some(parts)
    }

    pub fn searched(&self) -> usize {
        self.searched
    }

    pub fn reports(&self) -> usize {
        self.found[Reader::Caller as usize]
    }

    pub fn is_searched(&self) -> bool {
        self.searched > self.range.start
    }

    /// The share of its room that all its hits would take.
    pub fn fullness(&self) -> f32 {
        let searched = (self.searched - self.range.start) as f32 / self.range.len() as f32;
        self.found[0].max(self.found[1]) as f32 / HITS as f32 / searched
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
        let [hits, triggers] = &mut self.hits;
        let (mut searched, mut found, mut triggering) = (start, 0, 0);
        while searched < end && found.max(triggering) <= HITS {
            let chunk = searched..end.min(searched + CHUNK);
            let whole = (text.bytes, text.base);
            let screened = literals.screen_range((image, cpu), self.buffer, whole, chunk.clone());
            let mut search = Search::new((image, &header.reports), screened);
            let shift = (chunk.start - start).wrapping_sub(search.from());
            loop {
                let (from, first, room) =
                    (search.rest.start, found, hits.len() - found.max(triggering));
                let more = search.next(cpu, self.marks, &mut hits[first..][..room]);
                let seen = (!header.guards.is_empty()).then(|| {
                    Seen::new(&hits[first..][..more], from..search.rest.start, [false; 2])
                });
                for index in first..first + more {
                    let (hit, place) = (hits[index], (hits[index].end(), seen.as_ref()));
                    let moved = hit.at(hit.end().wrapping_add(shift));
                    if let Action::Trigger(list) = literals.action(image, hit) {
                        let triggered = header.trigger_list(image, list);
                        if triggered.iter().all(|&id| header.spares(image, id, place)) {
                            continue;
                        }
                        (triggers[triggering], triggering) = (moved, triggering + 1);
                        if !self.caller_triggers {
                            continue;
                        }
                    }
                    (hits[found], found) = (moved, found + 1);
                }
                if search.rest.is_empty() || found.max(triggering) > HITS {
                    break;
                }
            }
            searched = chunk.end - search.rest.len();
        }
        (self.searched, self.found) = (searched, [found, triggering]);
    }
}

/// How many of the stretches cover the text without a gap, as far as they are searched.
pub fn ready(stretches: &[Stretch<'_>]) -> usize {
    let whole =
        stretches.iter().take_while(|stretch| stretch.searched == stretch.range.end).count();
    whole + usize::from(stretches.get(whole).is_some_and(Stretch::is_searched))
}

/// A place among one reader's hits of a round.
#[derive(Clone, Copy)]
pub struct Cursor {
    reader: Reader,
    stretch: usize,
    hit: usize,
}

impl Cursor {
    pub fn new(reader: Reader) -> Self {
        Self { reader, stretch: 0, hit: 0 }
    }

    /// The next hits that lie in one stretch, with its start. They are empty only at the end of the round.
    #[inline]
    pub fn ahead<'s>(&mut self, round: &'s [Stretch<'_>]) -> (usize, &'s [Hit]) {
        while let Some(stretch) = round.get(self.stretch) {
            let list = self.reader as usize;
            if self.hit < stretch.found[list] {
                return (stretch.range.start, &stretch.hits[list][self.hit..stretch.found[list]]);
            }
            (self.stretch, self.hit) = (self.stretch + 1, 0);
        }
        (0, &[])
    }

    /// Passes some of the hits that are [`ahead`](Self::ahead).
    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.hit += count;
    }

    /// The next hit with its position, if that is no later than `through`.
    #[inline]
    pub fn next_through(&mut self, round: &[Stretch<'_>], through: usize) -> Option<(usize, Hit)> {
        let (start, hits) = self.ahead(round);
        let next = hits.first().map(|&hit| (start + hit.end(), hit));
        next.filter(|next| next.0 <= through).inspect(|_| self.skip(1))
    }
}
