//! What a thread keeps for confirming: PCRE2's compiled scripts, and its stack.
//!
//! These hold pointers and machine code, so they can lie neither in a database nor in a scratch. A
//! thread compiles a script when it first needs it, and frees everything when it ends. Scripts are
//! known by their text, so databases may be copied, freed and compiled anew without telling anyone.

#![forbid(unsafe_code)]

use super::pcre2::{self, Code, Searcher};
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// Past this the cache starts afresh. A script takes about 10 KB.
const MAX_BYTES: usize = 32 << 20;

/// A script as a database holds it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub hash: u64,
    pub text: &'a [u8],
    pub options: u32,
    pub wants_jit: bool,
}

struct Entry {
    text: Vec<u8>,
    options: u32,
    code: Code,
}

impl Entry {
    fn new(source: Source<'_>) -> Option<Self> {
        let mut text = Vec::new();
        text.try_reserve_exact(source.text.len()).ok()?;
        text.extend(source.text);
        let code = pcre2::with_compiler_stack(|| {
            let mut code = Code::new(source.text, source.options).ok()?;
            if source.wants_jit {
                code.try_jit();
            }
            Some(code)
        })?;
        Some(Self { text, options: source.options, code })
    }

    fn bytes(&self) -> usize {
        2 * size_of::<(u64, Self)>() + self.text.len() + self.code.bytes()
    }
}

struct Cache {
    searcher: Searcher,
    entries: FxHashMap<u64, Entry>,
    bytes: usize,
}

impl Cache {
    fn new() -> Option<Self> {
        Some(Self { searcher: Searcher::new()?, entries: FxHashMap::default(), bytes: 0 })
    }

    fn get(&mut self, source: Source<'_>) -> Option<(&mut Searcher, &Code)> {
        let is_same = |entry: &Entry| entry.options == source.options && entry.text == source.text;
        if !self.entries.get(&source.hash).is_some_and(is_same) {
            let entry = Entry::new(source)?;
            if self.bytes + entry.bytes() > MAX_BYTES {
                (self.entries, self.bytes) = Default::default();
            }
            self.entries.try_reserve(1).ok()?;
            self.bytes += entry.bytes();
            self.bytes -= self.entries.insert(source.hash, entry).map_or(0, |old| old.bytes());
        }
        Some((&mut self.searcher, &self.entries[&source.hash].code))
    }
}

thread_local! {
    static CACHE: Cell<Option<Cache>> = const { Cell::new(None) };
}

/// Lends the cache. A thread that is ending may have lost its own, and gets one for this call.
fn with_cache<T>(work: impl FnOnce(&mut Option<Cache>) -> T) -> T {
    let mut cache = CACHE.try_with(Cell::take).ok().flatten();
    let result = work(&mut cache);
    let _ = CACHE.try_with(|kept| kept.set(cache));
    result
}

/// Lends the compiled script; `None` if there is no memory for it.
pub fn with_code<T>(source: Source<'_>, work: impl FnOnce(&mut Searcher, &Code) -> T) -> Option<T> {
    with_cache(|cache| {
        if cache.is_none() {
            *cache = Cache::new();
        }
        let (searcher, code) = cache.as_mut()?.get(source)?;
        Some(work(searcher, code))
    })
}

/// The most memory that the calling thread holds.
pub fn bytes() -> usize {
    with_cache(|cache| cache.as_ref().map_or(0, |cache| cache.bytes + cache.searcher.bytes()))
}
