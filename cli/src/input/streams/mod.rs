//! Puts the segments of TCP connections in order, in bounded memory.
//!
//! A *stream* is an unbroken run of the bytes of one direction. Where bytes never come, one stream
//! ends and the next begins. No limit loses a byte: reaching one only ends a stream early.

mod direction;
#[cfg(test)]
mod tests;

use super::{Flow, Payload};
use direction::{Direction, Output};
use std::{collections::BTreeMap, time::Duration};

/// How long, by the capture's clock, a direction waits for bytes that are unlikely to come. A longer
/// wait delays the matches in live traffic.
const PATIENCE: Duration = Duration::from_secs(10);

/// Which packet of a capture brought some bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    /// Its place in the file, counted from 1.
    pub number: u64,
    /// When it was captured, since the Unix epoch.
    pub time: Option<Duration>,
}

/// What reassembly gives. Streams are numbered from 0 as they begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event<'a> {
    /// The next bytes of a stream.
    Data {
        /// The stream's number.
        stream: u64,
        /// Its addresses and ports.
        flow: Flow,
        /// The packet that brought the bytes.
        packet: Stamp,
        /// At least one byte.
        data: &'a [u8],
    },
    /// The stream with this number has no more.
    End(u64),
}

/// What bounds the memory.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The directions with data that are followed at once. As many again are remembered that have
    /// none yet or are closed. Past it, the one that has been silent longest is ended.
    pub streams: usize,
    /// The bytes that wait behind the holes of one direction. Past it, a hole is given up.
    pub held_by_one: usize,
    /// The same for all directions together.
    pub held_by_all: usize,
}

impl Limits {
    /// Room for the windows of fast links, and for the connections of a busy one.
    pub const DEFAULT: Self = Self { streams: 32_768, held_by_one: 8 << 20, held_by_all: 64 << 20 };
}

/// What became of the connections.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The streams that began.
    pub streams: u64,
    /// The holes that were given up.
    pub gaps: u64,
    /// The directions that were ended to make room for others.
    pub evicted: u64,
}

type Key = (Flow, u64);

struct Entry {
    direction: Direction,
    /// When it was last changed. No two entries have the same.
    tick: u64,
    deadline: Option<Duration>,
}

/// The connections of one capture.
pub struct Reassembler {
    limits: Limits,
    /// A hash table would double once more, long after it is full, as entries come and go.
    entries: BTreeMap<Key, Entry>,
    /// Each entry is in one of these two, by its tick.
    active: BTreeMap<u64, Key>,
    quiet: BTreeMap<u64, Key>,
    /// The entries that hold bytes, and the memory of those.
    holders: BTreeMap<u64, Key>,
    held: usize,
    deadlines: BTreeMap<(Duration, u64), Key>,
    tick: u64,
    /// The sum of the capture's steps forward in time: joined captures also step back.
    clock: Duration,
    last_time: Option<Duration>,
    counts: Counts,
}

impl Reassembler {
    /// One that knows no connection.
    pub fn new(limits: Limits) -> Self {
        let (entries, active, quiet, holders, held, deadlines) = Default::default();
        let (tick, clock, last_time, counts) = Default::default();
        Self {
            limits,
            entries,
            active,
            quiet,
            holders,
            held,
            deadlines,
            tick,
            clock,
            last_time,
            counts,
        }
    }

    /// Takes the next packet. One that is not TCP only moves the clock.
    pub fn add(&mut self, packet: Stamp, payload: &Payload<'_>, emit: &mut dyn FnMut(Event<'_>)) {
        if let Some(now) = packet.time {
            let step = now.saturating_sub(self.last_time.replace(now).unwrap_or(now));
            // A longer step ends no other wait, and this keeps the sum from overflowing.
            self.clock += step.min(PATIENCE);
        }
        if let Some(segment) = payload.segment {
            let (flow, data) = (payload.flow, payload.data);
            let back = (flow.reversed(), payload.network);
            if self.entries.get_mut(&back).is_some_and(|peer| peer.direction.hear(&segment)) {
                self.change(back, emit, |_, _| {});
            }
            let key = (flow, payload.network);
            if segment.syn || !data.is_empty() {
                let direction = || Direction::new(segment.sequence);
                let entry = || Entry { direction: direction(), tick: 0, deadline: None };
                self.entries.entry(key).or_insert_with(entry);
            }
            if segment.syn || segment.fin || segment.reset || !data.is_empty() {
                self.change(key, emit, |own, out| own.receive(&segment, data, packet, out));
            }
        }
        self.enforce_limits(emit);
    }

    /// How many directions have an open stream, or bytes for one.
    pub fn open_streams(&self) -> usize {
        self.active.len()
    }

    /// Changes the limits, from the next packet on.
    pub fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Hands over all that is still held, and ends every stream.
    pub fn finish(mut self, emit: &mut dyn FnMut(Event<'_>)) -> Counts {
        while let Some((_, key)) = self.active.pop_first() {
            self.change(key, emit, Direction::close);
        }
        self.counts
    }

    fn enforce_limits(&mut self, emit: &mut dyn FnMut(Event<'_>)) {
        while let Some((&(deadline, _), &key)) = self.deadlines.first_key_value()
            && deadline <= self.clock
        {
            self.change(key, emit, Direction::stop_waiting);
        }
        while self.held > self.limits.held_by_all
            && let Some((_, &key)) = self.holders.first_key_value()
        {
            self.change(key, emit, Direction::skip_hole);
        }
        while self.active.len() > self.limits.streams
            && let Some((_, key)) = self.active.pop_first()
        {
            self.counts.evicted += 1;
            self.change(key, emit, Direction::close);
        }
        while self.quiet.len() > self.limits.streams
            && let Some((tick, key)) = self.quiet.pop_first()
        {
            let deadline = self.entries.remove(&key).and_then(|entry| entry.deadline);
            deadline.map(|deadline| self.deadlines.remove(&(deadline, tick)));
        }
    }

    /// Applies a change to a direction, if it is known, and keeps the lists true.
    fn change(
        &mut self,
        key: Key,
        emit: &mut dyn FnMut(Event<'_>),
        change: impl FnOnce(&mut Direction, &mut Output<'_>),
    ) {
        let Some(Entry { direction, tick, deadline }) = self.entries.get_mut(&key) else { return };
        self.active.remove(tick).or_else(|| self.quiet.remove(tick));
        self.holders.remove(tick);
        deadline.map(|deadline| self.deadlines.remove(&(deadline, *tick)));
        self.held -= direction.memory();

        let before = direction.progress();
        let mut out = Output { flow: key.0, counts: &mut self.counts, emit };
        change(direction, &mut out);
        while direction.memory() > self.limits.held_by_one {
            direction.skip_hole(&mut out);
        }

        self.tick += 1;
        *tick = self.tick;
        let running = deadline.filter(|_| direction.progress() == before);
        *deadline = direction.waits_in_vain().then(|| running.unwrap_or(self.clock + PATIENCE));
        deadline.map(|deadline| self.deadlines.insert((deadline, *tick), key));
        if direction.is_active() { &mut self.active } else { &mut self.quiet }.insert(*tick, key);
        if direction.memory() > 0 {
            self.held += direction.memory();
            self.holders.insert(*tick, key);
        }
    }
}
