//! Puts stand-ins among the parser's items. None of this has any effect on a parser that refuses
//! what is not regular.

use super::{Group, Last, Parser};
use crate::base::byte_set::ByteSet;
use crate::syntax::prefilter::{
    self, Demand, Irregular, Neighbour, Outline, Purpose, Reference, Role, hyperscan,
};
use crate::syntax::reader::Modes;
use crate::syntax::{Look, Node, Result, UNBOUNDED, invalid, unsupported};

/// More than the leaves of `\R` or `\X` in UTF-8 mode.
const ATOM_COST: usize = 16;

impl<'a> Parser<'a, '_> {
    pub(super) fn purpose(&self) -> Option<Purpose> {
        self.prefilter.as_ref().map(|prefilter| prefilter.purpose)
    }

    /// For a construct that only takes matches away. Gives its index among the stand-ins.
    pub(super) fn leave_out(&mut self, position: usize, construct: &'static str) -> Result<usize> {
        let prefilter = self.prefilter.as_mut().ok_or_else(|| unsupported(position, construct))?;
        self.last = Last::Unrepeatable;
        Ok(prefilter.stand_ins.add(position, construct))
    }

    fn resolve(&mut self, stand_in: usize) {
        if let Some(prefilter) = &mut self.prefilter
            && prefilter.purpose != Purpose::Prefilter
        {
            prefilter.stand_ins.resolve(stand_in);
        }
    }

    fn demand(&mut self, stand_in: usize, demand: Demand) {
        self.group.neighbours.push(Neighbour { place: self.items.len(), demand, stand_in });
    }

    /// The `+` after a quantifier.
    pub(super) fn possessive(&mut self, position: usize) -> Result<()> {
        let stand_in = self.leave_out(position, "a possessive repeat")?;
        self.keep_atomic(stand_in, self.items.len() - 1, true);
        Ok(())
    }

    /// The items from `first_item` on are matched in their first way only. If `is_longest`, they
    /// are a repeat that tries the most rounds first.
    fn keep_atomic(&mut self, stand_in: usize, first_item: usize, is_longest: bool) {
        let items = &self.items[first_item..];
        if Outline::of_items(items).has_one_length() {
            self.resolve(stand_in);
        } else if let [Node::Repeat { node, .. }] = items
            && let Some(bytes) = node.as_class().filter(|_| is_longest)
            && self.last_repeat_is_of_class
        {
            self.demand(stand_in, Demand::Keeps(bytes));
        }
    }

    /// Reads on from a backslash, if what follows needs a stand-in.
    pub(super) fn irregular_escape(&mut self, position: usize) -> Result<bool> {
        let known = self.prefilter.as_ref().and_then(|prefilter| prefilter.known.as_ref());
        let construct = self.reader.irregular_escape(position, self.captures.count, known)?;
        construct.map_or(Ok(false), |construct| self.stand_in(position, construct).map(|()| true))
    }

    /// Reads on from a `(`, likewise.
    pub(super) fn irregular_group(&mut self, position: usize) -> Result<bool> {
        let construct = self.reader.irregular_group(position, self.captures.count)?;
        construct.map_or(Ok(false), |construct| self.stand_in(position, construct).map(|()| true))
    }

    fn stand_in(&mut self, position: usize, construct: Irregular<'a>) -> Result<()> {
        let stand_in = self.leave_out(position, construct.name())?;
        if let Some(prefilter) = &mut self.prefilter {
            let (text, known) = (self.reader.since(position), prefilter.known.as_ref());
            self.reader.is_beyond_hyperscan |= !hyperscan::takes(text, self.reader.rest(), known);
            prefilter.has_new_start |= matches!(construct, Irregular::NewStart);
            // Only the next reading can tell whether a condition names a group.
            prefilter.has_references |= self.reader.judges_names && text.starts_with(b"(?(");
        }
        let (node, is_exact) = match construct {
            Irregular::Reference(reference) => {
                return self.reference(position, stand_in, reference);
            }
            Irregular::Group(role) => {
                let plain = Group::new(position, self.reader.modes, self.items.len());
                return self.enter(Group { role, stand_in, ..plain });
            }
            Irregular::LineBreak(node) => {
                self.atom(ATOM_COST, node)?;
                self.demand(stand_in, Demand::Keeps(ByteSet::NEWLINE));
                return Ok(());
            }
            Irregular::Cluster(node) => return self.atom(ATOM_COST, node),
            Irregular::SearchStart => (Node::Look(Look::Start), true),
            Irregular::NewStart => {
                (Node::Empty, self.purpose() != Some(Purpose::Exact { keeps_starts: true }))
            }
            Irregular::Callout => (Node::Empty, true),
            Irregular::Verb => (Node::Empty, false),
            Irregular::Fail => (Node::Class(ByteSet::EMPTY), true),
            Irregular::Setting { takes_matches_away } => (Node::Empty, !takes_matches_away),
        };
        if is_exact {
            self.resolve(stand_in);
        }
        self.atom(1, node)
    }

    fn reference(&mut self, position: usize, stand_in: usize, to: Reference<'a>) -> Result<()> {
        let Some(prefilter) = &mut self.prefilter else { return Ok(()) };
        prefilter.has_references = true;
        let Some(groups) = &mut prefilter.known else {
            let (node, cost) = Reference::anything();
            return self.atom(cost, node);
        };
        let (node, cost, is_exact) = (groups.stand_in(to, &self.reader, prefilter.purpose))
            .ok_or_else(|| invalid(position, "this reference names no group"))?;
        let one_byte = groups.one_byte(to, &self.reader);
        prefilter.bindable = prefilter.bindable.or(one_byte);
        let is_exact = match prefilter.binding {
            Some(bound) => bound.is_set && one_byte.is_some_and(|it| it.0 == bound.group),
            None => is_exact,
        };
        if is_exact {
            self.resolve(stand_in);
        }
        self.atom(cost, node)
    }

    /// Gives the counts with which to repeat the node.
    pub(super) fn affordable_counts(
        &mut self,
        position: usize,
        node: &Node,
        min: u32,
        max: u32,
    ) -> (u32, u32) {
        let Some(prefilter) = &mut self.prefilter else { return (min, max) };
        self.last_repeat_is_of_class = node.as_class().is_some();
        if let (Some(binding), Last::Group(_, Some(number))) = (&mut prefilter.binding, self.last) {
            binding.is_set &= binding.group != number;
        }
        let counts = prefilter::bounded_repeat(node, min, max);
        if counts != (min, max) {
            prefilter.stand_ins.add(position, "a long repeat");
        }
        counts
    }

    /// Deals with the constructs of the finished branch that depend on the items beside them.
    pub(super) fn meet_demands(&mut self, is_whole_pattern: bool) {
        let Some(prefilter) = &mut self.prefilter else { return };
        let (neighbours, first) =
            (std::mem::take(&mut self.group.neighbours), self.group.first_item);
        // In UTF-8 mode an empty match needs to know where characters start.
        let may_start_earlier = is_whole_pattern
            && prefilter.purpose == Purpose::Exact { keeps_starts: false }
            && !(self.reader.utf8 && Outline::of_items(&self.items[first..]).min == 0);
        prefilter.meet(&neighbours, &mut self.items, first, may_start_earlier);
        if let Some(binding) = prefilter.binding.as_mut().filter(|_| is_whole_pattern) {
            binding.is_set = false;
        }
    }

    /// The group has just closed, and its content lies at the end of the items. `last` came last
    /// in it.
    pub(super) fn apply_role(
        &mut self,
        closed: &Group<'a>,
        branches: usize,
        last: Last,
    ) -> Result<()> {
        let Some(prefilter) = &mut self.prefilter else { return Ok(()) };
        let is_exact = prefilter.stand_ins.inexact == closed.earlier_inexact;
        if let Some((number, name)) = closed.capture {
            let items = &mut self.items[closed.first_item..];
            if let (Some(binding), [Node::Class(set)]) = (&mut prefilter.binding, &mut *items)
                && binding.group == number
                && self.outer_groups.is_empty()
            {
                (*set, binding.is_set) = (*set & ByteSet::of(binding.byte), true);
            }
            prefilter.found.add(number, name, items, is_exact);
        }
        match closed.role {
            Role::Plain | Role::ScriptRun => {}
            Role::Atomic => {
                let is_greedy =
                    matches!(last, Last::Quantifier) && !self.reader.has(Modes::UNGREEDY);
                let is_run = matches!(self.items.last(), Some(Node::Repeat { max: UNBOUNDED, .. }));
                self.keep_atomic(
                    closed.stand_in,
                    closed.first_item,
                    is_greedy && is_run && branches == 1,
                );
            }
            Role::Definitions => {
                self.reader.is_beyond_hyperscan |= branches > 1;
                self.items.truncate(closed.first_item);
                self.resolve(closed.stand_in);
            }
            Role::Conditional if branches > 2 => {
                return Err(invalid(closed.position, "a condition has more than two branches"));
            }
            Role::Conditional if branches == 2 => {}
            Role::Conditional => {
                let branch = self.take_items(closed.first_item);
                self.items.push(Node::repeat(branch, 0, 1));
            }
            Role::Lookaround(lookaround) => {
                let is_condition = matches!(self.group.role, Role::Conditional)
                    && closed.position == self.group.position + b"(?".len();
                self.reader.is_beyond_hyperscan |=
                    is_condition && matches!(self.reader.peek(), Some(b'?' | b'*' | b'+' | b'{'));
                let body = self.take_items(closed.first_item);
                // As a condition it is true in the first branch, which is where it stands.
                self.demand(closed.stand_in, Demand::Look { lookaround, body, is_exact });
            }
        }
        Ok(())
    }
}
