//! Where a backtracking matcher has choices in a pattern's text, and where their paths meet again.
//!
//! Confirmation puts callouts there, and wherever else much work can be done without a choice. So
//! little happens between two callouts, and counting them bounds the work of a search.

mod class;
mod group;
mod lexer;

use super::UNBOUNDED;
use crate::base::byte_set::ByteSet;
use std::ops::Range;

/// The most items that are passed without a callout. Fewer count more exactly, and slow a search.
pub const SPACING: u32 = 128;
/// What opening a group counts for, in items.
const GROUP_ITEMS: u32 = 8;
/// A branch is taken to fail after this part of its items.
const FAILING_PART: u32 = 8;
/// A repeated back-reference may be long, so it is counted from this many rounds on.
const LONG_REFERENCE_REPEAT: u32 = 4;
/// The most rounds of a group for which the outcome of a run inside it is remembered.
const MAX_ROUNDS: u32 = 8;

/// A quantifier that leaves a choice, or repeats a group.
pub struct Repeat {
    /// Where it ends, after its `?` or `+` if it has one.
    pub end: usize,
    pub has_suffix: bool,
    /// It tries more rounds first, and gives them back.
    pub is_greedy: bool,
    pub run: Option<Run>,
}

/// A repeat of one character or class without bound.
pub struct Run {
    pub atom: Atom,
    pub least: u32,
}

/// What a quantifier can repeat, other than a group.
#[derive(Clone)]
pub struct Atom {
    pub position: usize,
    /// Its text as PCRE2 is given it.
    pub spelling: Vec<u8>,
    pub reads: Reads,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reads {
    /// One character, with the members below 256 if they are known.
    Character(Option<ByteSet>),
    LineBreak,
    Capture,
    /// Nothing, or what has callouts of its own.
    Other,
}

/// A run in a lookahead. Whether the lookahead matches from there depends on nothing but the offset
/// and on the round of the group around the run.
#[derive(Clone, Copy)]
pub struct LookaheadRun {
    /// The index of its repeat among the choices.
    pub choice: usize,
    pub rounds: u32,
    /// The position of the group whose own item it is.
    group: usize,
}

pub struct Lookahead {
    pub runs: Vec<LookaheadRun>,
    pub branch_ends: Vec<usize>,
    has_captures: bool,
}

pub enum Kind {
    Repeat(Repeat),
    /// The ends of the branches of a group with several, which is not repeated.
    Join(Vec<usize>),
    /// The ends of the branches of a repeated group.
    Round(Vec<usize>),
    /// Those of a group that a call can name.
    Callable(Vec<usize>),
    /// Those of a script run, where all its characters are checked.
    ScriptRun(Vec<usize>),
    Lookahead(Lookahead),
    Lookbehind(usize),
    BackReference(usize),
    Call(usize),
    /// `\X`.
    Cluster(Range<usize>),
    /// Many items have been passed since the last callout.
    Milestone(usize),
    /// A repeat that can read much, and fail before it has this many rounds.
    LongRepeat(Atom, u32),
    /// This text needs another spelling.
    Respell(Range<usize>, Vec<u8>),
}

pub struct Choice {
    pub kind: Kind,
    /// What can follow depends on more than the place: on a count, or on the way here.
    is_bound: bool,
    /// The start of the outermost loop around it.
    loop_start: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Role {
    #[default]
    Plain,
    Capture,
    /// An atomic one.
    Lookahead,
    ScriptRun,
    Other,
}

#[derive(Default)]
struct Group {
    position: usize,
    role: Role,
    first_choice: usize,
    first_run: usize,
    branch_ends: Vec<usize>,
    /// The count of items where the current branch began.
    items_before: u32,
    /// The items of the branches that fail before this one is tried, since the last milestone.
    items_tried: u32,
}

impl Group {
    fn is_plain(&self) -> bool {
        matches!(self.role, Role::Plain | Role::Capture)
    }
}

#[derive(Default)]
pub struct Choices {
    /// Those at one position are in the order of the text.
    pub all: Vec<Choice>,
    /// The length of the settings that open the pattern, such as `(*UTF)`.
    pub settings: usize,
    pub has_calls: bool,
    /// A verb makes the order of the search matter, and each start depend on those before.
    pub has_verbs: bool,
    pub has_accept: bool,
    pub has_commit: bool,
    pub has_new_start: bool,
    pub forbids_empty: bool,
    pub forbids_empty_at_start: bool,
    /// The bytes that script runs can hold, if there are any.
    pub script_run_bytes: Option<ByteSet>,
    /// The items of the pattern, with the least rounds of each repeated atom.
    pub items: u32,
    pub most_branches: u32,
    /// The most properties in one class. They are tested one by one.
    pub most_properties: u32,
    first_capture: Option<usize>,
    last_capture: Option<usize>,
    /// The last back-reference or condition.
    last_use_of_captures: Option<usize>,
    /// The pattern as a whole is the first.
    open: Vec<Group>,
    closed: Group,
    /// The runs whose lookahead, if they are in one, is still open.
    runs: Vec<LookaheadRun>,
    /// The latest quantifier, if it is a choice: its index, the choices inside what it repeats, and
    /// the first run there.
    repeated: Option<(usize, Range<usize>, usize)>,
    uncounted_items: u32,
}

impl Choices {
    fn add(&mut self, kind: Kind) {
        self.all.push(Choice { kind, is_bound: false, loop_start: None });
    }

    /// Notes items that are passed without a choice.
    fn pass(&mut self, items: u32) {
        self.items = self.items.saturating_add(items);
        self.uncounted_items = self.uncounted_items.saturating_add(items);
    }

    /// Notes a place where a callout may stand.
    fn between_items(&mut self, position: usize) {
        if self.uncounted_items >= SPACING {
            self.uncounted_items = 0;
            self.add(Kind::Milestone(position));
        }
    }

    fn is_in_script_run(&self) -> bool {
        self.script_run_bytes.is_some() && self.open.iter().any(|it| it.role == Role::ScriptRun)
    }

    fn open(&mut self, position: usize, role: Role) {
        match role {
            Role::Capture => {
                self.first_capture = self.first_capture.or(Some(position));
                self.last_capture = Some(position);
            }
            Role::ScriptRun => _ = self.script_run_bytes.get_or_insert(ByteSet::EMPTY),
            _ => {}
        }
        self.pass(GROUP_ITEMS);
        let (first_choice, first_run, items_before) = (self.all.len(), self.runs.len(), self.items);
        let empty = Group::default();
        self.open.push(Group { position, role, first_choice, first_run, items_before, ..empty });
    }

    /// At a `|`.
    fn next_branch(&mut self, position: usize) {
        let Some(group) = self.open.last_mut() else { return };
        group.branch_ends.push(position);
        self.most_branches = self.most_branches.max(group.branch_ends.len() as u32);
        let items = self.items - std::mem::replace(&mut group.items_before, self.items);
        group.items_tried += 1 + items.min(SPACING) / FAILING_PART;
        if group.items_tried >= SPACING {
            group.items_tried = 0;
            self.add(Kind::Milestone(position + 1));
        }
    }

    /// At a `)`.
    fn close(&mut self, position: usize) {
        let mut group = self.open.pop().unwrap_or_default();
        group.branch_ends.push(position);
        let branch_ends = group.branch_ends.clone();
        let is_inside = |other: Option<usize>| other.is_some_and(|other| other > group.position);
        match group.role {
            Role::Capture => self.add(Kind::Callable(branch_ends)),
            Role::ScriptRun => self.add(Kind::ScriptRun(branch_ends)),
            Role::Lookahead if !is_inside(self.last_use_of_captures) => {
                let runs = self.runs.split_off(group.first_run);
                let has_captures = is_inside(self.last_capture);
                self.add(Kind::Lookahead(Lookahead { runs, branch_ends, has_captures }));
            }
            _ => {}
        }
        if !group.is_plain() {
            self.bind(group.first_choice..self.all.len());
            self.runs.truncate(group.first_run);
        }
        if group.branch_ends.len() > 1 {
            self.add(Kind::Join(group.branch_ends.clone()));
        }
        self.closed = group;
    }

    fn bind(&mut self, choices: Range<usize>) {
        self.all[choices].iter_mut().for_each(|choice| choice.is_bound = true);
    }

    /// A quantifier without its suffix, after the group that has just closed.
    fn repeat_group(&mut self, end: usize, min: u32, max: u32, is_greedy: bool) {
        let group = std::mem::take(&mut self.closed);
        let (is_bound, has_branches) = (!group.is_plain(), group.branch_ends.len() > 1);
        self.all.truncate(self.all.len() - usize::from(has_branches));
        self.all.push(Choice { kind: Kind::Round(group.branch_ends), is_bound, loop_start: None });
        let inner = group.first_choice..self.all.len();
        if max == UNBOUNDED && min <= 1 {
            self.all[inner.clone()].iter_mut().for_each(|it| it.loop_start = Some(group.position));
        } else if max > 1 {
            self.bind(inner.clone());
        }
        if max > 1 {
            // Rounds are told apart by how often the run has been passed. The last one of those
            // that are required may be a loop, which goes on only if it has read something.
            let rounds = if max == UNBOUNDED { min.saturating_sub(1) } else { max }.min(MAX_ROUNDS);
            let mut runs = self.runs.split_off(group.first_run);
            runs.retain(|run| run.group == group.position && !has_branches && rounds > 0);
            self.runs.extend(runs.iter().map(|run| LookaheadRun { rounds, ..*run }));
        }
        self.add_repeat(
            Repeat { end, has_suffix: false, is_greedy, run: None },
            inner,
            group.first_run,
        );
    }

    /// The same after an atom.
    fn repeat_atom(&mut self, atom: Atom, end: usize, min: u32, max: u32, is_greedy: bool) {
        self.repeated = None;
        self.pass(min);
        let long = match atom.reads {
            Reads::Character(_) | Reads::LineBreak => min >= SPACING,
            Reads::Capture => min >= LONG_REFERENCE_REPEAT,
            Reads::Other => false,
        };
        let long = long.then(|| Kind::LongRepeat(atom.clone(), min));
        if min != max {
            let (choice, first_run) = (self.all.len(), self.runs.len());
            let is_run = max == UNBOUNDED && matches!(atom.reads, Reads::Character(_));
            let group = self.open.last().filter(|_| is_run).map(|group| group.position);
            self.runs.extend(group.map(|group| LookaheadRun { choice, rounds: 1, group }));
            let run = is_run.then_some(Run { atom, least: min });
            self.add_repeat(Repeat { end, has_suffix: false, is_greedy, run }, 0..0, first_run);
        }
        long.into_iter().for_each(|long| self.add(long));
    }

    fn add_repeat(&mut self, repeat: Repeat, inner: Range<usize>, first_run: usize) {
        self.repeated = Some((self.all.len(), inner, first_run));
        self.uncounted_items = 0;
        self.add(Kind::Repeat(repeat));
    }

    /// The `?` or `+` after a quantifier.
    fn suffix(&mut self, position: usize, is_possessive: bool) {
        let Some((index, inner, first_run)) = self.repeated.take() else { return };
        if let Kind::Repeat(repeat) = &mut self.all[index].kind {
            (repeat.end, repeat.has_suffix) = (position + 1, true);
            repeat.is_greedy = !is_possessive && !repeat.is_greedy;
        }
        if is_possessive {
            self.bind(inner);
            self.runs.truncate(first_run);
        }
    }

    /// Whether the ends that a search finds from this choice, which lies at `position`, depend on
    /// nothing but the offset in the input. It is then enough to go on from each offset once.
    pub fn is_free(&self, choice: &Choice, position: usize) -> bool {
        let needs_no_captures = self.last_use_of_captures.is_none_or(|last| {
            let has_none = self.first_capture.is_none_or(|first| position <= first);
            last < choice.loop_start.unwrap_or(position) || has_none && choice.loop_start.is_none()
        });
        let is_ordered = self.has_calls || self.has_verbs || self.has_new_start;
        needs_no_captures && !choice.is_bound && !is_ordered
    }

    /// Whether all that matters of a lookahead is whether it matches, and not how.
    pub fn is_pure(&self, lookahead: &Lookahead) -> bool {
        let captures_matter = lookahead.has_captures && self.last_use_of_captures.is_some();
        !captures_matter && !self.has_calls && !self.has_verbs
    }
}
