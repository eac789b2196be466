//! The tables that are on a device, by the hash of their content.
//!
//! Nothing tells when a database is freed, so the tables that were used longest ago make room.

#![forbid(unsafe_code)]

use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Bounds the driver's objects where the tables are small.
const MOST_ENTRIES: usize = 4096;

struct Entry<T> {
    value: Arc<T>,
    bytes: u64,
    used_at: u64,
}

pub struct Cache<T> {
    entries: FxHashMap<u128, Entry<T>>,
    most_bytes: u64,
    clock: u64,
}

impl<T> Cache<T> {
    pub fn new(most_bytes: u64) -> Self {
        Self { entries: FxHashMap::default(), most_bytes, clock: 0 }
    }

    pub fn get(&mut self, key: u128) -> Option<Arc<T>> {
        self.clock += 1;
        let entry = self.entries.get_mut(&key)?;
        entry.used_at = self.clock;
        Some(entry.value.clone())
    }

    pub fn insert(&mut self, key: u128, bytes: u64, value: T) -> Arc<T> {
        self.clock += 1;
        let value = Arc::new(value);
        self.entries.insert(key, Entry { value: value.clone(), bytes, used_at: self.clock });
        value
    }

    /// Makes room for one more entry, as far as that drops none that is in use.
    pub fn make_room(&mut self, bytes: u64) {
        let mut total = bytes + self.entries.values().map(|entry| entry.bytes).sum::<u64>();
        while total > self.most_bytes || self.entries.len() >= MOST_ENTRIES {
            let unused = self.entries.iter().filter(|(_, it)| Arc::strong_count(&it.value) == 1);
            let Some((&key, oldest)) = unused.min_by_key(|(_, entry)| entry.used_at) else { break };
            total -= oldest.bytes;
            self.entries.remove(&key);
        }
    }

    pub fn drop_unused(&mut self) {
        self.entries.retain(|_, entry| Arc::strong_count(&entry.value) > 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_entry_that_is_not_in_use_makes_room() {
        let mut cache = Cache::new(40);
        let _in_use = cache.insert(0, 10, ());
        for key in 1..4 {
            cache.insert(key, 10, ());
        }
        cache.get(1);
        cache.make_room(10);
        assert_eq!([0, 1, 2, 3].map(|key| cache.get(key).is_some()), [true, true, false, true]);
        cache.make_room(1000);
        assert_eq!([0, 1, 3].map(|key| cache.get(key).is_some()), [true, false, false]);
    }

    #[test]
    fn small_entries_are_bounded_too() {
        let mut cache = Cache::new(u64::MAX);
        for key in 0..MOST_ENTRIES + 10 {
            cache.make_room(1);
            cache.insert(key as u128, 1, ());
        }
        assert_eq!(cache.entries.len(), MOST_ENTRIES);
    }
}
