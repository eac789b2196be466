//! The structure of a regex: sequences, alternatives and repeats.
//!
//! The items of all open groups lie in one vector. A group without `|` leaves its items there when
//! it closes, so that it costs nothing unless a repeat follows.

mod stand_in;
mod widen;

use super::char_set::CharSet;
use super::escape::{Atom, Escape};
use super::group::{Captures, Opening};
use super::prefilter::{Neighbour, Prefilter, Role};
use super::reader::{Modes, Reader};
use super::{Look, MAX_NESTING, MAX_REPEAT, Node, Result, UNBOUNDED};
use super::{invalid, too_large, unicode, utf8, word_edge};
use crate::base::byte_set::ByteSet;
use std::mem;

/// What each byte matches: as it is, and in either case. A load is far cheaper than setting a bit.
static BYTE_CLASSES: [[ByteSet; 256]; 2] = {
    let mut classes = [[ByteSet::EMPTY; 256]; 2];
    let mut byte = 0;
    while byte < 256 {
        classes[0][byte] = ByteSet::of(byte as u8);
        classes[1][byte] = classes[0][byte].ignoring_ascii_case();
        byte += 1;
    }
    classes
};

/// Common bytes that stand for themselves in every mode, and so are read in runs.
static PLAIN: ByteSet = ByteSet::WORD.with(b'-').with(b'/').with(b'=');

/// What came last, which decides what a quantifier means.
#[derive(Clone, Copy)]
enum Last {
    /// The start of a branch, an assertion or an option setting.
    Unrepeatable,
    /// The items from this index on.
    Atom(usize),
    /// Likewise, with the number of a group that captures.
    Group(usize, Option<u32>),
    /// `?` would make it lazy, and `+` possessive.
    Quantifier,
}

/// An open group, or the pattern as a whole.
struct Group<'a> {
    position: usize,
    role: Role,
    /// Its number and its name.
    capture: Option<(u32, Option<&'a [u8]>)>,
    outer_modes: Modes,
    /// Where the current branch starts among the parser's items.
    first_item: usize,
    earlier_branches: Vec<Node>,
    /// In `(?|`: the number of captures before the group, and the most after any branch.
    branch_reset: Option<(u32, u32)>,
    /// Each `[[:<:]]` of the current branch: its item and its position.
    word_starts: Vec<(usize, usize)>,
    /// What the lookarounds of the current branch have left.
    neighbours: Vec<Neighbour>,
    /// Its index among the stand-ins, unless it is plain.
    stand_in: usize,
    /// The count of inexact stand-ins when the group opened.
    earlier_inexact: usize,
}

impl Group<'_> {
    fn new(position: usize, outer_modes: Modes, first_item: usize) -> Self {
        Self {
            position,
            outer_modes,
            first_item,
            role: Role::Plain,
            capture: None,
            earlier_branches: Vec::new(),
            branch_reset: None,
            word_starts: Vec::new(),
            neighbours: Vec::new(),
            stand_in: 0,
            earlier_inexact: 0,
        }
    }
}

/// Reads one pattern.
pub struct Parser<'a, 'p> {
    reader: Reader<'a>,
    items: Vec<Node>,
    last: Last,
    last_repeat_is_of_class: bool,
    group: Group<'a>,
    outer_groups: Vec<Group<'a>>,
    captures: Captures<'a>,
    /// Without it, what is not regular is refused.
    prefilter: Option<&'p mut Prefilter<'a>>,
}

impl<'a, 'p> Parser<'a, 'p> {
    pub fn new(reader: Reader<'a>, prefilter: Option<&'p mut Prefilter<'a>>) -> Self {
        Self {
            items: Vec::with_capacity(reader.rest().len()),
            last: Last::Unrepeatable,
            last_repeat_is_of_class: false,
            group: Group::new(0, reader.modes, 0),
            outer_groups: Vec::new(),
            captures: Captures::default(),
            prefilter,
            reader,
        }
    }

    /// Reads a text in which each character stands for itself.
    pub fn literal(mut self) -> Result<Node> {
        if !self.reader.utf8 {
            let text = self.reader.take_while(|_| true);
            self.bytes(text)?;
        }
        while let Some(byte) = self.reader.byte() {
            self.plain_character(byte)?;
        }
        self.finish()
    }

    /// Reads a regex.
    pub fn regex(mut self) -> Result<Node> {
        while let Some(byte) = self.reader.byte() {
            let position = self.reader.at - 1;
            match byte {
                b'\\' if self.reader.quoting && self.reader.eat(b'E') => {
                    self.reader.quoting = false
                }
                _ if self.reader.quoting => self.plain_character(byte)?,
                b'\\' => self.escape(position)?,
                b'[' => self.bracket(position)?,
                b'(' => self.open_group(position)?,
                b')' => self.close_group(position)?,
                b'|' => self.next_branch()?,
                b'.' if self.reader.has(Modes::DOT_ALL) => self.all_but(ByteSet::EMPTY)?,
                b'.' => self.all_but(ByteSet::NEWLINE)?,
                b'^' if self.reader.has(Modes::MULTI_LINE) => self.look(Look::LineStart)?,
                b'^' => self.look(Look::Start)?,
                b'$' if self.reader.has(Modes::MULTI_LINE) => self.look(Look::LineEnd)?,
                b'$' => self.look(Look::EndOrFinalNewline)?,
                // Laziness changes which match comes first, not where matches end.
                b'?' if matches!(self.last, Last::Quantifier) => self.last = Last::Unrepeatable,
                b'+' if matches!(self.last, Last::Quantifier) => self.possessive(position)?,
                b'?' => self.repeat(position, 0, 1)?,
                b'*' => self.repeat(position, 0, UNBOUNDED)?,
                b'+' => self.repeat(position, 1, UNBOUNDED)?,
                b'{' => self.brace(position)?,
                b' ' | b'\t'..=b'\r' if self.reader.has(Modes::EXTENDED) => {}
                b'#' if self.reader.has(Modes::EXTENDED) => {
                    self.reader.take_while(|byte| byte != b'\n');
                }
                _ if !self.reader.utf8 && PLAIN.contains(byte) => {
                    self.reader.at = position;
                    let run = self.reader.take_while(|byte| PLAIN.contains(byte));
                    self.bytes(run)?;
                }
                _ => self.plain_character(byte)?,
            }
        }
        self.finish()
    }

    fn finish(mut self) -> Result<Node> {
        if !self.outer_groups.is_empty() {
            return Err(invalid(self.group.position, "this group has no closing parenthesis"));
        }
        self.captures.check_forward_references()?;
        self.end_group()?;
        if let Some(prefilter) = &mut self.prefilter {
            prefilter.is_beyond_hyperscan = self.reader.is_beyond_hyperscan;
        }
        // The items had room for one node a byte of text, which escapes and groups leave unused.
        if self.items.len() < self.items.capacity() / 2 {
            self.items.shrink_to_fit();
        }
        Ok(Node::concat(self.items))
    }

    /// Appends bytes that stand for themselves, outside UTF-8 mode.
    fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        let classes = &BYTE_CLASSES[usize::from(self.reader.has(Modes::CASELESS))];
        self.items.extend(bytes.iter().map(|&byte| Node::Class(classes[usize::from(byte)])));
        self.last = Last::Atom(self.items.len().saturating_sub(1));
        self.reader.spend(bytes.len())
    }

    #[inline(always)]
    fn plain_character(&mut self, first_byte: u8) -> Result<()> {
        let code = self.reader.finish_character(first_byte);
        if code >= 0x80 {
            return self.character_beyond_ascii(code);
        }
        self.character(code)
    }

    #[inline(always)]
    fn character(&mut self, code: u32) -> Result<()> {
        let caseless = self.reader.has(Modes::CASELESS);
        if self.reader.utf8 && (code >= 0x80 || caseless) {
            return self.utf8_character(code);
        }
        if code >= 0x80 && self.prefilter.is_some() {
            return self.class(ByteSet::of(code as u8).into());
        }
        self.byte_class(BYTE_CLASSES[usize::from(caseless)][code as usize])
    }

    fn utf8_character(&mut self, code: u32) -> Result<()> {
        let mut set = CharSet::default();
        set.add_range(code, code);
        if self.reader.has(Modes::CASELESS) {
            unicode::add_other_cases(&mut set);
        }
        self.class(set)
    }

    fn all_but(&mut self, excluded: ByteSet) -> Result<()> {
        self.class(CharSet::from(excluded).negated(self.reader.utf8))
    }

    /// A class whose text starts at `position`, and has just been read.
    fn class_from(&mut self, position: usize, mut set: CharSet) -> Result<()> {
        self.add_other_tables(position, &mut set);
        self.class(set)
    }

    fn class(&mut self, mut set: CharSet) -> Result<()> {
        self.widen(&mut set);
        if !self.reader.utf8 {
            return self.byte_class(set.bytes());
        }
        let node = utf8::lower(set);
        self.atom(utf8::count_leaves(&node), node)
    }

    #[inline(always)]
    fn byte_class(&mut self, set: ByteSet) -> Result<()> {
        self.atom(1, Node::Class(set))
    }

    #[inline(always)]
    fn atom(&mut self, cost: usize, node: Node) -> Result<()> {
        self.last = Last::Atom(self.items.len());
        self.items.push(node);
        self.reader.spend(cost)
    }

    fn look(&mut self, look: Look) -> Result<()> {
        self.last = Last::Unrepeatable;
        self.items.push(Node::Look(look));
        self.reader.spend(1)
    }

    fn word_look(&mut self, position: usize, look: Look) -> Result<()> {
        if self.reader.unicode_properties {
            return self.leave_out(position, "a word boundary under Unicode properties").map(drop);
        }
        self.look(look)
    }

    #[inline(always)]
    fn escape(&mut self, position: usize) -> Result<()> {
        // Rule sets spell most of their literals this way.
        if let Some(byte) = self.reader.two_digit_hex_escape() {
            return self.character(byte.into());
        }
        if self.prefilter.is_some() && self.irregular_escape(position)? {
            return Ok(());
        }
        match self.reader.escape(position, &mut self.captures)? {
            Escape::Atom(Atom::Character(code)) => self.character(code),
            Escape::Atom(Atom::Class(set)) => self.class_from(position, set),
            Escape::Look(look @ (Look::WordBoundary | Look::NotWordBoundary)) => {
                self.word_look(position, look)
            }
            Escape::Look(look) => self.look(look),
            Escape::Nothing => Ok(()),
        }
    }

    fn bracket(&mut self, position: usize) -> Result<()> {
        if let Some(prefilter) = &mut self.prefilter
            && (self.reader.eat_all(b"[:<:]]") || self.reader.eat_all(b"[:>:]]"))
        {
            prefilter.stand_ins.add(position, "the edge of a word");
            self.reader.is_beyond_hyperscan = true;
            self.word_look(position, Look::WordBoundary)
        } else if self.reader.eat_all(b"[:<:]]") {
            self.group.word_starts.push((self.items.len(), position));
            self.word_look(position, Look::WordBoundary)
        } else if self.reader.eat_all(b"[:>:]]") {
            word_edge::check_end(&self.items[self.group.first_item..], position)?;
            self.word_look(position, Look::WordBoundary)
        } else {
            let set = self.reader.bracket_class(position)?;
            self.class_from(position, set)
        }
    }

    /// A `{` that does not start `{n}`, `{n,}` or `{n,m}` stands for itself.
    fn brace(&mut self, position: usize) -> Result<()> {
        let Some((min, max)) = self.reader.repeat_counts() else {
            self.reader.at = position + 1;
            return self.character(b'{'.into());
        };
        if min.max(max.unwrap_or(0)) > MAX_REPEAT {
            return Err(too_large(position, format!("a repeat count is above {MAX_REPEAT}")));
        }
        if max.is_some_and(|max| max < min) {
            return Err(invalid(position, "the repeat's maximum is below its minimum"));
        }
        self.repeat(position, min, max.unwrap_or(UNBOUNDED))
    }

    fn repeat(&mut self, position: usize, min: u32, max: u32) -> Result<()> {
        let (Last::Atom(first_item) | Last::Group(first_item, _)) = self.last else {
            return Err(invalid(position, "this quantifier follows nothing that can be repeated"));
        };
        // The repeat of a lookaround may be one of no rounds.
        let is_repeated = |neighbour: &mut Neighbour| neighbour.place == self.items.len();
        while self.group.neighbours.pop_if(is_repeated).is_some() {}
        let node = self.take_items(first_item);
        let (min, max) = self.affordable_counts(position, &node, min, max);
        self.items.push(Node::repeat(node, min, max));
        self.last = Last::Quantifier;
        self.reader.spend(1)
    }

    fn take_items(&mut self, first_item: usize) -> Node {
        let mut items = self.items.drain(first_item..);
        if items.len() > 1 {
            Node::concat(items.collect())
        } else {
            items.next().unwrap_or(Node::Empty)
        }
    }

    fn open_group(&mut self, position: usize) -> Result<()> {
        if self.prefilter.is_some() && self.irregular_group(position)? {
            return Ok(());
        }
        let mut group = Group::new(position, self.reader.modes, self.items.len());
        match self.reader.group_opening(position, &mut self.captures)? {
            Opening::Comment => return Ok(()),
            Opening::OptionSetting => {
                self.last = Last::Unrepeatable;
                return Ok(());
            }
            Opening::BranchReset => group.branch_reset = Some((self.captures.count, 0)),
            Opening::Capture(name) => group.capture = Some((self.captures.count, name)),
            Opening::Group => {}
        }
        self.enter(group)
    }

    fn enter(&mut self, mut group: Group<'a>) -> Result<()> {
        if self.outer_groups.len() == MAX_NESTING {
            let message = format!("groups nest more than {MAX_NESTING} deep");
            return Err(too_large(group.position, message));
        }
        if let Some(prefilter) = &mut self.prefilter {
            group.earlier_inexact = prefilter.stand_ins.inexact;
        }
        self.outer_groups.push(mem::replace(&mut self.group, group));
        self.last = Last::Unrepeatable;
        Ok(())
    }

    fn close_group(&mut self, position: usize) -> Result<()> {
        if self.outer_groups.is_empty() {
            return Err(invalid(position, "this parenthesis closes no group"));
        }
        let (branches, last) = (self.group.earlier_branches.len() + 1, self.last);
        self.end_group()?;
        let outer = self.outer_groups.pop().expect("a group is open");
        let closed = mem::replace(&mut self.group, outer);
        self.apply_role(&closed, branches, last)?;
        if let Some((_, most)) = closed.branch_reset {
            self.captures.count = self.captures.count.max(most);
        }
        self.reader.modes = closed.outer_modes;
        self.last = Last::Group(closed.first_item, closed.capture.map(|capture| capture.0));
        Ok(())
    }

    /// Leaves the whole of the current group at the end of the items.
    fn end_group(&mut self) -> Result<()> {
        if self.group.earlier_branches.is_empty() {
            return self.end_branch();
        }
        self.next_branch()?;
        self.items.push(Node::alt(mem::take(&mut self.group.earlier_branches)));
        Ok(())
    }

    fn next_branch(&mut self) -> Result<()> {
        self.end_branch()?;
        let branch = self.take_items(self.group.first_item);
        self.group.earlier_branches.push(branch);
        if let Some((before, most)) = &mut self.group.branch_reset {
            *most = mem::replace(&mut self.captures.count, *before).max(*most);
        }
        self.last = Last::Unrepeatable;
        Ok(())
    }

    /// Deals with the assertions that depend on the items beside them.
    fn end_branch(&mut self) -> Result<()> {
        self.meet_demands(self.outer_groups.is_empty());
        (self.group.word_starts.drain(..)).try_for_each(|(item, position)| {
            word_edge::check_start(&self.items[item + 1..], position)
        })
    }
}

impl Reader<'_> {
    /// Reads `n}`, `n,}` or `n,m}`. After `None` the position is anywhere.
    pub fn repeat_counts(&mut self) -> Option<(u32, Option<u32>)> {
        let min = self.number(10, usize::MAX)?;
        let max = if self.eat(b',') { self.number(10, usize::MAX) } else { Some(min) };
        self.eat(b'}').then_some((min, max))
    }
}
