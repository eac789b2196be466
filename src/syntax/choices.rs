//! Where a backtracking matcher has choices in a pattern's text, and where their paths meet again.
//!
//! Confirmation puts callouts there. Between two of them a matcher can pass each part of the
//! pattern at most once, so counting them bounds its work.

use super::UNBOUNDED;
use crate::base::byte_set::ByteSet;
use std::ops::Range;

/// A quantifier that leaves a choice, or repeats a group.
pub struct Repeat {
    /// Where it ends, after its `?` or `+` if it has one.
    pub end: usize,
    pub has_suffix: bool,
    /// It tries more rounds first, and gives them back.
    pub is_greedy: bool,
    pub run: Option<Run>,
}

/// A repeat of one class without bound.
#[derive(Clone, Copy)]
pub struct Run {
    pub position: usize,
    pub least: u32,
    /// The members below 256.
    pub bytes: ByteSet,
}

pub enum Kind {
    Repeat(Repeat),
    /// The ends of the branches of a group with several, which is not repeated.
    Join(Vec<usize>),
    /// The ends of the branches of a repeated group.
    Round(Vec<usize>),
    BackReference(usize),
    Call(usize),
    /// This text needs another spelling.
    Respell(Range<usize>, &'static str),
}

pub struct Choice {
    pub kind: Kind,
    /// What can follow depends on more than the place: on a count, or on the way here.
    is_bound: bool,
    /// The start of the outermost loop around it.
    loop_start: Option<usize>,
}

#[derive(Default)]
struct Group {
    position: usize,
    first_choice: usize,
    branch_ends: Vec<usize>,
    is_plain: bool,
}

#[derive(Default)]
pub struct Choices {
    /// Those at one position are in the order of the text.
    pub all: Vec<Choice>,
    pub has_calls: bool,
    /// A verb makes the order of the search matter, and each start depend on those before.
    pub has_verbs: bool,
    pub has_new_start: bool,
    first_capture: Option<usize>,
    /// The last back-reference or condition.
    last_use_of_captures: Option<usize>,
    open: Vec<Group>,
    closed: Group,
    /// The text of the latest class, and its members.
    class: (Range<usize>, ByteSet),
    /// The choices inside what the latest quantifier repeats, if that is a choice itself.
    repeated: Option<Range<usize>>,
}

impl Choices {
    pub fn add(&mut self, kind: Kind) {
        match kind {
            Kind::BackReference(position) => self.use_captures(position),
            Kind::Call(_) => self.has_calls = true,
            _ => {}
        }
        self.all.push(Choice { kind, is_bound: false, loop_start: None });
    }

    pub fn use_captures(&mut self, position: usize) {
        self.last_use_of_captures = Some(position);
    }

    pub fn class(&mut self, text: Range<usize>, bytes: ByteSet) {
        self.class = (text, bytes);
    }

    pub fn open(&mut self, position: usize, is_plain: bool, captures: bool) {
        self.first_capture = self.first_capture.or(captures.then_some(position));
        let first_choice = self.all.len();
        self.open.push(Group { position, first_choice, branch_ends: Vec::new(), is_plain });
    }

    /// At a `|` or a `)`.
    pub fn end_branch(&mut self, position: usize) {
        self.open.last_mut().into_iter().for_each(|group| group.branch_ends.push(position));
    }

    pub fn close(&mut self) {
        self.closed = self.open.pop().unwrap_or_default();
        if !self.closed.is_plain {
            self.bind(self.closed.first_choice..self.all.len());
        }
        if self.closed.branch_ends.len() > 1 {
            self.add(Kind::Join(self.closed.branch_ends.clone()));
        }
    }

    fn bind(&mut self, choices: Range<usize>) {
        self.all[choices].iter_mut().for_each(|choice| choice.is_bound = true);
    }

    /// A quantifier without its suffix. If `of_group`, the group has just closed.
    pub fn repeat(&mut self, text: Range<usize>, counts: (u32, u32), of_group: bool, greedy: bool) {
        let (min, max) = counts;
        let mut inner = self.all.len()..self.all.len();
        if of_group {
            let Group { position, first_choice, branch_ends, is_plain } =
                std::mem::take(&mut self.closed);
            self.all.truncate(self.all.len() - usize::from(branch_ends.len() > 1));
            self.all.push(Choice {
                kind: Kind::Round(branch_ends),
                is_bound: !is_plain,
                loop_start: None,
            });
            inner = first_choice..self.all.len();
            if max == UNBOUNDED && min <= 1 {
                self.all[inner.clone()].iter_mut().for_each(|it| it.loop_start = Some(position));
            } else if max > 1 {
                self.bind(inner.clone());
            }
        }
        self.repeated = (of_group || min != max).then_some(inner);
        if self.repeated.is_some() {
            let is_run = max == UNBOUNDED && !of_group && self.class.0.end == text.start;
            let run = is_run.then_some(Run {
                position: self.class.0.start,
                least: min,
                bytes: self.class.1,
            });
            self.add(Kind::Repeat(Repeat {
                end: text.end,
                has_suffix: false,
                is_greedy: greedy,
                run,
            }));
        }
    }

    /// The `?` or `+` after a quantifier.
    pub fn suffix(&mut self, position: usize, is_possessive: bool) {
        let Some(inner) = self.repeated.take() else { return };
        if let Some(Choice { kind: Kind::Repeat(repeat), .. }) = self.all.last_mut() {
            (repeat.end, repeat.has_suffix) = (position + 1, true);
            repeat.is_greedy = !is_possessive && !repeat.is_greedy;
        }
        if is_possessive {
            self.bind(inner);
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
}
