//! Runs a small DFA.

use super::{ACCELERATED, ACCEPTS, ACCEPTS_INSIDE, GOES_ON, MAY_GO_ON, SLEEPS, Tables};
use crate::base::image::Image;
use crate::engine::automaton::{Halt, NEAR_WAKE};
use crate::report::{AcceptId, Offer, Sink};
use crate::simd::{self, Vector};

/// A search that skips fewer bytes than the first costs more than stepping over them. The second are
/// the steps before the next search after two poor ones in a row.
const STEPPING: (usize, usize) = (6, 32);
/// The same where steps are shuffles.
const SHUFFLING: (usize, usize) = (32, 16 * ROUND + 1);
/// The most states that a shuffle can step, and the steps between two looks at their flags.
const SHUFFLED_STATES: usize = 16;
const ROUND: usize = 8;

const _: () = assert!(size_of::<Tables>() >= 16);

/// A state, and the position that it is at.
type At = (usize, usize);

impl Tables {
    /// Runs from `at`, which is before `end`, and leaves it where it halts. `until` and `end` are
    /// those of a [`Run`](crate::engine::automaton::Run).
    #[inline(always)]
    pub(in crate::engine) fn run<V: Vector>(
        &self,
        image: Image<'_>,
        at: &mut At,
        (until, end): (usize, usize),
        sink: &mut Sink<'_>,
    ) -> Halt {
        let (bytes, len) = (&sink.text.bytes[..end], sink.text.bytes.len());
        if at.1 == 0 && sink.text.base == 0 {
            at.0 = self.initial.into();
        }
        // A stream's state comes from outside, so this look-up is checked.
        let mut flags = image.get(self.states)[at.0];
        // From here on, matches that need the end of the input are looked for too.
        let tail = if self.watches_end != 0 { len - 1 } else { usize::MAX };
        // Nothing ends or sleeps before the wake, so that is the first goal. A step always follows
        // a skip, and shows what happens at the goal.
        let (mut goal, mut watched) = (end.min(tail), ACCEPTS_INSIDE | SLEEPS | ACCELERATED);
        let (mut poor_skips, mut limit) = (0, goal);
        if until > at.1 + 1 {
            (goal, limit, watched) =
                (until, until, if until > at.1 + NEAR_WAKE { ACCELERATED } else { 0 });
        }
        loop {
            if flags & watched & ACCELERATED != 0 && at.1 + 1 < goal {
                let accelerator = image.at(image.item(self.details, at.0).accelerator);
                let stop = accelerator.find::<V>(&sink.text, at.1..goal - 1);
                let can_shuffle = V::HAS_SHUFFLE && self.states.len() <= SHUFFLED_STATES;
                let (worthwhile, steps) = if can_shuffle { SHUFFLING } else { STEPPING };
                poor_skips = if stop - at.1 < worthwhile { poor_skips + 1 } else { 0 };
                at.1 = stop;
                if poor_skips >= 2 {
                    (limit, watched) = (goal.min(stop + steps), watched & !ACCELERATED);
                    if can_shuffle {
                        self.shuffle::<V>(image, at, &bytes[..limit - 1], watched);
                    }
                }
            }
            flags = match self.is_wide {
                0 => self.steps::<u8>(image, at, bytes, (limit, watched)),
                _ => self.steps::<u16>(image, at, bytes, (limit, watched)),
            };
            let position = at.1;
            if position < limit && flags & watched == ACCELERATED {
                continue;
            } else if position >= until {
                let accepts = if position >= tail { ACCEPTS } else { ACCEPTS_INSIDE };
                if flags & accepts != 0
                    && self.offer(image, *at, sink)
                    && flags & GOES_ON == 0
                    && !(flags & MAY_GO_ON != 0 && sink.queue.has_room_to_spare())
                {
                    return Halt::Paused(position);
                } else if flags & SLEEPS != 0 {
                    return Halt::Asleep;
                } else if position == end {
                    return Halt::Awake;
                }
                (goal, watched) = (end.min(tail), ACCEPTS_INSIDE | SLEEPS);
            }
            (limit, watched) = (goal, watched | ACCELERATED);
        }
    }

    /// Steps in rounds, up to the first that meets a watched flag. A shuffle takes one cycle, where a
    /// look-up takes five.
    #[inline(always)]
    fn shuffle<V: Vector>(&self, image: Image<'_>, at: &mut At, bytes: &[u8], watched: u8) {
        let (classes, cells) = (image.at(self.classes), image.address(self.cells));
        // SAFETY: the tables follow the cells and the flags in the image, and are longer than 16 bytes.
        let table = |from: *const u8| unsafe { &*from.cast::<[u8; 16]>() };
        let flags = V::table(table(image.address(self.states.place()))).and(V::splat(watched));
        let mut state = V::splat(at.0 as u8);
        for round in bytes[at.1..].as_chunks::<ROUND>().0 {
            let (mut next, mut seen) = (state, V::splat(0));
            for &byte in round {
                let column = usize::from(classes[usize::from(byte)]) * self.states.len();
                next = V::table(table(cells.wrapping_add(column))).look_up(next);
                seen = seen.or(flags.look_up(next));
            }
            if seen.first_byte() != 0 {
                break;
            }
            (state, at.1) = (next, at.1 + ROUND);
        }
        at.0 = state.first_byte().into();
    }

    /// Takes one step, and more until `limit` or a state with a watched flag. Returns the flags.
    #[inline(always)]
    fn steps<Cell: Copy + Into<usize>>(
        &self,
        image: Image<'_>,
        at: &mut At,
        bytes: &[u8],
        (limit, watched): (usize, u8),
    ) -> u8 {
        let (classes, cells) = (image.at(self.classes), image.address(self.cells).cast::<Cell>());
        let ((mut state, mut position), states) = (*at, image.get(self.states));
        assert!(position < bytes.len() && limit <= bytes.len());
        loop {
            // SAFETY: the position was checked above or against the limit. There is a column for each
            // class, with a cell for each state, and every cell names a state.
            let flags = unsafe {
                let column = cells.add(
                    usize::from(classes[usize::from(*bytes.get_unchecked(position))])
                        * states.len(),
                );
                state = column.with_addr(simd::opaque(column.addr())).add(state).read().into();
                *states.get_unchecked(state)
            };
            position += 1;
            if flags & watched != 0 || position >= limit {
                *at = (state, position);
                return flags;
            }
        }
    }

    /// Tells whether a match was queued.
    #[inline(always)]
    fn offer(&self, image: Image<'_>, (state, position): At, sink: &mut Sink<'_>) -> bool {
        let mut taken = false;
        for &accept in image.list(image.item(self.details, state).accepts) {
            taken |= sink.offer(AcceptId(accept), position) == Offer::Taken;
        }
        taken
    }
}
