//! Joins the fragments of IP packets, in any order and in bounded memory.

use super::ip::Carrier;
use crate::input::held::Held;
use std::{collections::BTreeMap, net::IpAddr, time::Duration};

/// The memory for packets that are not yet whole. Past it the oldest are given up.
const MAX_HELD_BYTES: usize = 16 << 20;
/// What one of them takes besides its fragments.
const PACKET_BYTES: usize = 768;

/// How long a receiver waits for a fragment. After that the id may be another packet's.
const LIFETIME: Duration = Duration::from_secs(60);

pub struct Fragment<'a> {
    pub carrier: Carrier,
    pub id: u32,
    pub offset: u16,
    pub is_last: bool,
    pub data: &'a [u8],
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    addresses: (IpAddr, IpAddr),
    network: u64,
    id: u32,
    /// In IPv6 only the first fragment has to name it.
    protocol: Option<u8>,
}

#[derive(Default)]
struct Partial {
    held: Held<()>,
    /// Of the fragment at offset 0.
    carrier: Option<Carrier>,
    length: Option<u64>,
    frames: u64,
    began: Option<Duration>,
    age: u64,
}

#[derive(Default)]
pub struct Fragments {
    partials: BTreeMap<Key, Partial>,
    by_age: BTreeMap<u64, Key>,
    bytes: usize,
    fragments_seen: u64,
}

impl Fragments {
    /// If the fragment completes its packet, this puts the packet's bytes in `whole`, and gives its
    /// header and the number of its frames.
    pub fn add(
        &mut self,
        fragment: &Fragment<'_>,
        time: Option<Duration>,
        whole: &mut Vec<u8>,
    ) -> Option<(Carrier, u64)> {
        let Fragment { carrier, id, offset, is_last, data } = *fragment;
        let key = Key {
            addresses: (carrier.source, carrier.destination),
            network: carrier.route.network,
            id,
            protocol: carrier.source.is_ipv4().then_some(carrier.protocol.0),
        };
        self.fragments_seen += 1;
        let end = u64::from(offset) + data.len() as u64;
        let belongs = |partial: &Partial| {
            partial.began.zip(time).is_none_or(|(began, now)| began.abs_diff(now) <= LIFETIME)
                && partial.length.is_none_or(|length| end <= length)
                && (!is_last || partial.length.map_or(partial.held.end() <= end, |own| own == end))
        };
        let fresh = Partial { began: time, age: self.fragments_seen, ..Partial::default() };
        let mut partial = self.remove(&key).filter(belongs).unwrap_or(fresh);
        partial.frames += 1;
        partial.held.insert(offset.into(), data, ());
        partial.carrier = partial.carrier.or((offset == 0).then_some(carrier));
        partial.length = partial.length.or(is_last.then_some(end));

        if partial.length == Some(partial.held.bytes() as u64) {
            whole.clear();
            while let Some((_, bytes, ())) = partial.held.pop_first() {
                whole.extend_from_slice(&bytes);
            }
            return partial.carrier.map(|first| (first, partial.frames));
        }
        self.bytes += PACKET_BYTES + partial.held.memory();
        self.by_age.insert(partial.age, key);
        self.partials.insert(key, partial);
        while self.bytes > MAX_HELD_BYTES {
            let (_, oldest) = self.by_age.pop_first()?;
            self.remove(&oldest);
        }
        None
    }

    fn remove(&mut self, key: &Key) -> Option<Partial> {
        let partial = self.partials.remove(key)?;
        self.by_age.remove(&partial.age);
        self.bytes -= PACKET_BYTES + partial.held.memory();
        Some(partial)
    }
}
