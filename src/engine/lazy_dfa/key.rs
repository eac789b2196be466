//! The key of a DFA state, and the NFA's step from one key to the next.
//!
//! A key is words: the automaton's stamp, the register of a group that is new, a node for each class
//! of characters, and then *entries*. An entry is a word of a state set after its index and its
//! register. Groups come oldest first, each in order of index. Register 0 is for states without a
//! start: all of them if none is tracked, and else those that read the byte before a match, which
//! come last.

use super::{LazyDfa, Report, SET_COUNT, Set};
use crate::automata::CharNode;
use crate::base::bits;
use crate::base::image::Image;
use crate::engine::linear::Carry;

const NEW_REGISTER: usize = 1;
const NODES: usize = 2;

/// The keys without any state. Their numbers stand in place of a new register.
#[derive(Clone, Copy)]
pub enum Empty {
    /// No match has begun.
    Idle = 0,
    /// The input has not begun.
    Initial = 1 << 29,
    Unknown = 1 << 30,
}

#[derive(Clone, Copy)]
pub struct Key<'a> {
    pub words: &'a [u64],
    head: usize,
}

#[inline(always)]
pub fn entry(index: usize, register: usize, word: u64) -> [u64; 2] {
    [(register as u64) << 32 | index as u64, word]
}

#[inline(always)]
fn index_of(entry: &[u64; 2]) -> usize {
    entry[0] as u32 as usize
}

#[inline(always)]
fn register_of(entry: &[u64; 2]) -> usize {
    (entry[0] >> 32) as usize
}

impl<'a> Key<'a> {
    pub fn entries(self) -> &'a [[u64; 2]] {
        self.words[self.head..].as_chunks().0
    }

    pub fn nodes(self) -> &'a [u64] {
        &self.words[NODES..self.head]
    }

    pub fn is_initial(self) -> bool {
        self.words[NEW_REGISTER] == Empty::Initial as u64
    }

    /// The register that takes the offset of the byte that has led here; 0 for none.
    pub fn new_register(self) -> usize {
        (self.words[NEW_REGISTER] % Empty::Initial as u64) as usize
    }

    pub fn meets(self, set: &[u64]) -> bool {
        self.entries().iter().any(|entry| entry[1] & set[index_of(entry)] != 0)
    }

    pub fn contains(self, state: u32) -> bool {
        let holds =
            |it: &[u64; 2]| index_of(it) == state as usize / 64 && it[1] >> (state % 64) & 1 != 0;
        self.entries().iter().any(holds)
    }

    /// Its states that `mask` lets through for each word, with their registers, the oldest first.
    pub fn states(self, mask: impl Fn(usize) -> u64) -> impl Iterator<Item = (usize, usize)> {
        self.entries().iter().flat_map(move |entry| {
            let index = index_of(entry);
            bits::ones(entry[1] & mask(index))
                .map(move |bit| (64 * index + bit, register_of(entry)))
        })
    }
}

/// Collects the successors of one group. Between steps all of it is zero.
pub struct Work<'a> {
    next: &'a mut [u64],
    /// One bit for each word of `next` that has been written.
    occupied: &'a mut [u64],
    /// The states of the older groups; and then the registers that are in use.
    taken: &'a mut [u64],
}

impl<'a> Work<'a> {
    pub fn words(set_words: usize) -> usize {
        2 * set_words + 1 + set_words.div_ceil(64)
    }

    pub fn new(memory: &'a mut [u64], set_words: usize) -> Self {
        memory.fill(0);
        let (next, rest) = memory.split_at_mut(set_words);
        let (taken, occupied) = rest.split_at_mut(set_words + 1);
        Self { next, occupied, taken }
    }

    #[inline(always)]
    fn add(&mut self, index: usize, states: u64) {
        self.next[index] |= states;
        self.occupied[index / 64] |= 1 << (index % 64);
    }

    #[inline(always)]
    fn add_all(&mut self, pairs: &[[u64; 2]]) {
        pairs.iter().for_each(|&[index, states]| self.add(index as usize, states));
    }
}

impl LazyDfa {
    /// The words of a key before its entries.
    pub(super) fn head(&self) -> usize {
        NODES + self.characters.len()
    }

    pub(super) fn key<'a>(&self, words: &'a [u64]) -> Key<'a> {
        Key { words, head: self.head() }
    }

    /// Writes the key without any state, and gives its length.
    pub(super) fn write_empty_key(&self, kind: Empty, to: &mut [u64]) -> usize {
        to[..self.head()].fill(0);
        (to[0], to[NEW_REGISTER]) = (self.stamp, kind as u64);
        self.head()
    }

    pub(super) fn nodes_mut<'a>(&self, key: &'a mut [u64]) -> &'a mut [u64] {
        &mut key[NODES..self.head()]
    }

    /// What the states of a key report, each with its register, the oldest first.
    pub(super) fn reports<'a>(
        &self,
        image: Image<'a>,
        key: Key<'a>,
    ) -> impl Iterator<Item = (&'a Report, usize)> + use<'a> {
        let (reports, accepting) = (image.get(self.reports), self.set(image, Set::Accepting));
        key.states(|index| accepting[index]).flat_map(move |(state, register)| {
            let own = &reports[reports.partition_point(|it| (it.state as usize) < state)..];
            own.iter()
                .take_while(move |it| it.state as usize == state)
                .map(move |it| (it, register))
        })
    }

    /// Writes the key that follows on a byte, and gives its length.
    pub(super) fn step(
        &self,
        image: Image<'_>,
        from: Key<'_>,
        byte: u8,
        work: &mut Work<'_>,
        to: &mut [u64],
    ) -> usize {
        let class = usize::from(image.at(self.classes)[usize::from(byte)]);
        let labels = self.row(image, SET_COUNT + self.characters.len() + class);
        let (linear, jumping) = (image.get(self.linear), self.set(image, Set::Jumping));
        let (head, entries) = to.split_at_mut(self.head());
        let (entries, mut len) = (entries.as_chunks_mut::<2>().0, 0);
        (head[0], head[NEW_REGISTER]) = (self.stamp, 0);
        let nodes = &mut head[NODES..];
        for ((node, &before), &trie) in
            nodes.iter_mut().zip(from.nodes()).zip(image.get(self.characters))
        {
            *node = CharNode::step(image.get(trie), before as u16, byte).into();
        }

        let follow = |work: &mut Work<'_>, group: &[[u64; 2]]| {
            for entry @ &[_, active] in group {
                let (index, mut carry) = (index_of(entry), Carry::default());
                work.add(index, linear[index].follow(active, &mut carry));
                for (later, linear) in linear.iter().enumerate().skip(index + 1) {
                    if carry.is_zero() {
                        break;
                    }
                    work.add(later, linear.follow(0, &mut carry));
                }
                for bit in bits::ones(active & jumping[index]) {
                    work.add_all(self.jumps(image, 64 * index + bit));
                }
            }
        };
        // Moves the successors that the byte enters, but for those of `spared`, into the key.
        let mut emit = |work: &mut Work<'_>, register: usize, spared: Option<&[u64]>| {
            for group in 0..work.occupied.len() {
                for bit in bits::ones(std::mem::take(&mut work.occupied[group])) {
                    let index = 64 * group + bit;
                    let mut word =
                        std::mem::take(&mut work.next[index]) & labels[index] & !work.taken[index];
                    for (class, _) in
                        nodes.iter().enumerate().filter(|it| *it.1 != CharNode::MEMBER.into())
                    {
                        word &= !self.row(image, SET_COUNT + class)[index];
                    }
                    if let Some(left) = spared.map(|it| it[index] & word).filter(|&left| left != 0)
                    {
                        work.add(index, left);
                        word &= !left;
                    }
                    if word != 0 {
                        work.taken[index] |= word;
                        (entries[len], len) = (entry(index, register, word), len + 1);
                    }
                }
            }
            len
        };

        let started = from.entries().partition_point(|entry| register_of(entry) != 0);
        let mut older = 0;
        for group in from.entries()[..started].chunk_by(|a, b| register_of(a) == register_of(b)) {
            follow(work, group);
            older = emit(work, register_of(&group[0]), None);
        }
        follow(work, &from.entries()[started..]);
        work.add_all(self.jumps(image, self.states as usize + class));
        if from.is_initial() {
            work.add_all(self.jumps(image, (self.states + self.class_count) as usize));
        }
        let contexts = self.set(image, Set::Contexts);
        let new = older..if self.registers == 0 { older } else { emit(work, 0, Some(contexts)) };
        let len = emit(work, 0, None);
        entries[..len].iter().for_each(|entry| work.taken[index_of(entry)] = 0);

        if !new.is_empty() {
            let register = lowest_free_register(&entries[..older], work.taken);
            entries[new].iter_mut().for_each(|entry| entry[0] |= (register as u64) << 32);
            head[NEW_REGISTER] = register as u64;
        }
        // A character matters only to states that have read its first byte.
        if len == 0 || byte < 0x80 {
            head[NODES..].fill(0);
        }
        head[NODES..]
            .iter_mut()
            .filter(|it| **it == CharNode::MEMBER.into())
            .for_each(|it| *it = 0);
        head.len() + 2 * len
    }
}

/// `used` is all zeros, before and after.
fn lowest_free_register(entries: &[[u64; 2]], used: &mut [u64]) -> usize {
    let registers = || entries.iter().map(register_of).chain([0]);
    registers().for_each(|register| used[register / 64] |= 1 << (register % 64));
    let word = used.iter().position(|&word| word != u64::MAX).expect("each group has a state");
    let free = 64 * word + used[word].trailing_ones() as usize;
    registers().for_each(|register| used[register / 64] = 0);
    free
}
