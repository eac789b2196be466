//! Grows the strings with which a sequence of nodes can start.

use crate::base::byte_set::ByteSet;
use crate::base::symbol::{Needle, Symbol};
use crate::frequency::{Chance, StringChance};
use crate::syntax::{Look, Node};

/// The most strings, unless an alternation spells out more. More are rarer together, and crowd the filters.
const MAX_STRINGS: usize = 16;
/// The longest string. A longer one triggers less often in vain, and its automaton reads it again.
pub const MAX_STRING_LEN: usize = 32;
/// The most classes of a string that are tested one by one.
const MAX_CLASSES: usize = 8;
/// A class of up to this many bytes may be tried byte by byte.
const MAX_FORKED_CLASS: usize = 3;
/// A string with this many plain bytes in a row suits every filter, and is not forked any more.
const ENOUGH_PLAIN: usize = 7;

/// A string, as far as it has grown.
#[derive(Clone)]
pub struct Growing {
    pub needle: Needle,
    pub chance: StringChance,
    /// A word starts where it does.
    opens_word: bool,
    pub longest_plain_run: usize,
    plain_run: usize,
    /// It no longer ends where the next node starts.
    is_closed: bool,
}

impl Growing {
    fn push(&mut self, class: &ByteSet, chance: Chance) {
        let symbol = self.needle.push(class);
        self.chance = self.chance.then(symbol, chance);
        self.plain_run = if symbol.free_bits() <= 1 { self.plain_run + 1 } else { 0 };
        self.longest_plain_run = self.longest_plain_run.max(self.plain_run);
    }
}

#[derive(Clone)]
pub struct Growth {
    pub strings: Vec<Growing>,
    room: usize,
    most_strings: usize,
}

impl Growth {
    /// Starts with the empty string. Strings get at most `room` symbols, from these items.
    pub fn new(room: usize, items: &[Node]) -> Self {
        let needle = Needle { symbols: Vec::with_capacity(MAX_STRING_LEN), ..Needle::default() };
        let chance = StringChance::EMPTY;
        let empty = Growing {
            needle,
            chance,
            opens_word: false,
            longest_plain_run: 0,
            plain_run: 0,
            is_closed: false,
        };
        Self {
            strings: vec![empty],
            room: room.min(MAX_STRING_LEN),
            most_strings: MAX_STRINGS.max(items.iter().take(3).map(spelled_out).max().unwrap_or(0)),
        }
    }

    fn open(&mut self) -> impl Iterator<Item = &mut Growing> {
        self.strings.iter_mut().filter(|string| !string.is_closed)
    }

    pub fn is_closed(&self) -> bool {
        self.strings.iter().all(|string| string.is_closed)
    }

    fn close(&mut self) {
        self.open().for_each(|string| string.is_closed = true);
    }

    fn push(&mut self, class: &ByteSet) {
        let (chance, room) = (Chance::of_set(class), self.room);
        for string in self.open() {
            if std::mem::take(&mut string.opens_word) && room > 1 && class.is_subset(&ByteSet::WORD)
            {
                string.push(&!ByteSet::WORD, Chance::of_set(&!ByteSet::WORD));
                string.needle.has_context = true;
            }
            if string.needle.len() < room {
                string.push(class, chance);
            }
            string.is_closed =
                string.needle.len() >= room || string.needle.classes.len() == MAX_CLASSES;
        }
    }

    pub fn extend(&mut self, node: &Node) {
        match node {
            _ if self.is_closed() => {}
            // The literal matcher sees a newline before the input too.
            Node::Look(Look::Start | Look::LineStart) => {
                for string in self.open().filter(|string| string.needle.len() == 0) {
                    string.push(&ByteSet::NEWLINE, Chance::of_byte(b'\n'));
                    string.needle.has_context = true;
                }
            }
            Node::Look(Look::WordBoundary) => {
                self.open().for_each(|it| it.opens_word = it.needle.len() == 0)
            }
            Node::Empty | Node::Look(_) => {}
            Node::Class(set) if set.is_empty() => self.close(),
            Node::Class(set) if self.gains_by_forking(set) => {
                self.fork(set.iter(), |growth, byte| growth.push(&ByteSet::of(byte)));
            }
            Node::Class(set) => self.push(set),
            Node::Concat(nodes) => nodes.iter().for_each(|node| self.extend(node)),
            Node::Alt(nodes) => match as_classes(nodes) {
                Some(classes) => classes.iter().for_each(|class| self.push(class)),
                None => self.fork(nodes.iter(), Self::extend),
            },
            Node::Repeat { node, min, max } => {
                let rounds =
                    |growth: &mut Self, count| (0..count).for_each(|_| growth.extend(node));
                rounds(self, (*min).min(MAX_STRING_LEN as u32));
                match max - min {
                    _ if *min > MAX_STRING_LEN as u32 => self.close(),
                    0 => {}
                    more @ ..=2 => self.fork(0..more + 1, rounds),
                    // Either the rest follows, or one more round and then who knows what.
                    _ => self.fork(0..2, |growth, count| {
                        if count == 1 {
                            growth.extend(node);
                            growth.close();
                        }
                    }),
                }
            }
        }
    }

    /// Ends the strings with the byte that an assertion wants after them, where that is of another class.
    pub fn look_ahead(&mut self, look: Look) {
        for string in self.open().filter(|it| it.needle.len() > it.needle.has_context.into()) {
            let last = string.needle.class(string.needle.len() - 1);
            let following = match look {
                Look::WordBoundary if last.is_subset(&ByteSet::WORD) => !ByteSet::WORD,
                Look::LineEnd if last != ByteSet::NEWLINE => ByteSet::NEWLINE,
                _ => continue,
            };
            string.push(&following, Chance::of_set(&following));
            string.needle.looks_ahead = true;
        }
    }

    fn gains_by_forking(&self, set: &ByteSet) -> bool {
        !Symbol::covering(set).0.is_plain()
            && set.len() <= MAX_FORKED_CLASS
            && set.len() * self.strings.len() <= MAX_STRINGS
            && self.strings.iter().any(|string| string.longest_plain_run < 4)
    }

    /// Replaces the open strings by their extensions with each choice, or closes them if that gives
    /// too many.
    fn fork<T>(&mut self, choices: impl Iterator<Item = T>, extend: impl Fn(&mut Self, T)) {
        let is_good = |string: &&mut Growing| {
            string.longest_plain_run >= ENOUGH_PLAIN && string.chance.overall() < 1e-9
        };
        self.open().filter(is_good).for_each(|string| string.is_closed = true);
        if self.is_closed() {
            return;
        }
        let (mut all, open): (Vec<_>, Vec<_>) =
            self.strings.iter().cloned().partition(|string| string.is_closed);
        for choice in choices {
            let mut these = Self { strings: open.clone(), ..*self };
            extend(&mut these, choice);
            all.extend(these.strings);
            if all.len() > self.most_strings {
                return self.close();
            }
        }
        self.strings = all;
    }
}

/// The alternatives that a node spells out, those within others included.
fn spelled_out(node: &Node) -> usize {
    match node {
        Node::Alt(nodes) => nodes.iter().map(spelled_out).sum(),
        Node::Concat(items) => items.iter().map(spelled_out).max().unwrap_or(1),
        _ => 1,
    }
}

/// Classes that cover the cases of a letter in UTF-8, which would otherwise double the strings.
fn as_classes(alternatives: &[Node]) -> Option<Vec<ByteSet>> {
    let [first, second] = alternatives else { return None };
    let pairs = first.items().iter().zip(second.items());
    let classes: Vec<_> =
        pairs.map(|(a, b)| Some(a.as_class()? | b.as_class()?)).collect::<Option<_>>()?;
    let is_letter = classes
        .iter()
        .all(|class| class.len() <= 2 && class.is_subset(&ByteSet::range(0x80, 0xff)));
    (is_letter && first.items().len() == second.items().len()).then_some(classes)
}
