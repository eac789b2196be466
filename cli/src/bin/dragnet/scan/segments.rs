//! Finds in a TCP stream what an IDS's rules find only in one of its packets or messages.
//!
//! An IDS counts `depth` and `^` from the start of each packet or reassembled message, and a stream
//! has only one start. So those are scanned as blocks too, and their matches join the stream's.

use dragnet::Match;
use dragnet_cli::input::Flow;
use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

/// While a message is no longer than this, it is scanned again with each segment that adds to it.
/// More finds matches that start deeper in a split message, and takes memory for each stream.
const KEPT_BYTES: usize = 256;

/// The start of each stream's latest message: of what it has sent since its peer last did.
#[derive(Default)]
pub struct Messages {
    /// The bytes are gone once there are too many.
    starts: BTreeMap<u64, (Flow, Option<Vec<u8>>)>,
    streams: BTreeMap<Flow, u64>,
}

impl Messages {
    /// Takes a stream's next bytes. If they continue a short message, it gives all of that.
    pub fn extend(&mut self, stream: u64, flow: Flow, data: &[u8]) -> Option<Vec<u8>> {
        let peer = self.streams.get(&flow.reversed()).and_then(|peer| self.starts.get_mut(peer));
        if let Some((_, start)) = peer {
            *start = Some(Vec::new());
        }
        // The first message starts where the stream does.
        let (_, start) = self.starts.entry(stream).or_insert_with(|| {
            self.streams.insert(flow, stream);
            (flow, None)
        });
        let kept = start.take()?;
        let message = (!kept.is_empty()).then(|| [&kept, data].concat());
        *start = (kept.len() + data.len() <= KEPT_BYTES).then(|| [&kept, data].concat());
        message
    }

    pub fn end(&mut self, stream: u64) {
        if let Some((flow, _)) = self.starts.remove(&stream)
            && self.streams.get(&flow) == Some(&stream)
        {
            self.streams.remove(&flow);
        }
    }
}

/// Puts the matches of one stream's blocks among its own, in order and each once.
#[derive(Default)]
pub struct Merger {
    /// The blocks' matches that wait for their turn, the next one last.
    held: Vec<Match>,
    /// The single-match patterns that have been reported, sorted.
    retired: Vec<u32>,
    /// The end and id of the other patterns' matches that could still come a second time.
    recent: BTreeSet<(u64, u32)>,
}

impl Merger {
    /// Takes a match in a block that starts at this offset of the stream.
    pub fn hold(&mut self, mut found: Match, offset: u64) {
        found.end += offset;
        self.held.push(found);
    }

    /// Comes after each block.
    pub fn sort(&mut self) {
        self.held.sort_by_key(|found| Reverse(found.end));
    }

    pub fn next_before(&mut self, end: u64) -> Option<Match> {
        self.held.pop_if(|found| found.end < end)
    }

    /// Whether the match has yet to be reported. From now on it has been.
    pub fn is_new(&mut self, found: Match, is_single: bool) -> bool {
        if !is_single {
            return self.recent.insert((found.end, found.id));
        }
        let place = self.retired.binary_search(&found.id).err();
        place.inspect(|&place| self.retired.insert(place, found.id)).is_some()
    }

    /// Says that the stream now has this length. It may yet report a `$` before its last byte.
    pub fn advance(&mut self, length: u64) {
        self.held = Vec::new();
        self.recent.retain(|&(end, _)| end + 1 >= length);
    }
}
