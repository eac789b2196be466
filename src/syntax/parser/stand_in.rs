//! Puts the stand-ins of prefilter mode among the parser's items.

use super::{Group, Last, Parser};
use crate::syntax::prefilter::{self, Irregular, Reference, Role};
use crate::syntax::{Node, Result, invalid, unsupported};

/// More than the leaves of `\R` or `\X` in UTF-8 mode.
const ATOM_COST: usize = 16;

impl<'a> Parser<'a, '_> {
    /// For a construct that only takes matches away.
    pub(super) fn leave_out(&mut self, position: usize, construct: &str) -> Result<()> {
        let prefilter = self.prefilter.as_mut().ok_or_else(|| unsupported(position, construct))?;
        prefilter.stand_ins += 1;
        self.last = Last::Unrepeatable;
        Ok(())
    }

    /// Reads on from a backslash, if what follows needs a stand-in.
    pub(super) fn irregular_escape(&mut self, position: usize) -> Result<bool> {
        let known = self.prefilter.as_ref().and_then(|prefilter| prefilter.known.as_ref());
        let construct = self.reader.irregular_escape(position, self.captures.count, known)?;
        self.stand_in(position, construct)
    }

    /// Reads on from a `(`, likewise.
    pub(super) fn irregular_group(&mut self, position: usize) -> Result<bool> {
        let construct = self.reader.irregular_group(position, self.captures.count)?;
        self.stand_in(position, construct)
    }

    fn stand_in(&mut self, position: usize, construct: Option<Irregular<'a>>) -> Result<bool> {
        let (Some(construct), Some(prefilter)) = (construct, &mut self.prefilter) else {
            return Ok(false);
        };
        prefilter.stand_ins += 1;
        match construct {
            Irregular::Atom(Node::Empty) => self.atom(1, Node::Empty)?,
            Irregular::Atom(node) => self.atom(ATOM_COST, node)?,
            Irregular::Reference(reference) => {
                prefilter.has_references = true;
                let (node, cost) = match &mut prefilter.known {
                    Some(groups) => (groups.stand_in(reference, &self.reader))
                        .ok_or_else(|| invalid(position, "this reference names no group"))?,
                    None => Reference::anything(),
                };
                self.atom(cost, node)?;
            }
            Irregular::Group(role) => {
                let plain = Group::new(position, self.reader.modes, self.items.len());
                let earlier_stand_ins = prefilter.stand_ins;
                self.enter(Group { role, earlier_stand_ins, ..plain })?;
            }
        }
        Ok(true)
    }

    pub(super) fn affordable_counts(&mut self, node: &Node, min: u32, max: u32) -> (u32, u32) {
        let Some(prefilter) = &mut self.prefilter else { return (min, max) };
        let counts = prefilter::bounded_repeat(node, min, max);
        prefilter.stand_ins += usize::from(counts != (min, max));
        counts
    }

    /// The group has just closed, and its content lies at the end of the items.
    pub(super) fn apply_role(&mut self, closed: &Group<'a>, branches: usize) -> Result<()> {
        let Some(prefilter) = &mut self.prefilter else { return Ok(()) };
        let is_exact = prefilter.stand_ins == closed.earlier_stand_ins;
        if let Some((number, name)) = closed.capture {
            prefilter.found.add(number, name, &self.items[closed.first_item..]);
        }
        match closed.role {
            Role::Plain => {}
            Role::Definitions => self.items.truncate(closed.first_item),
            Role::Conditional if branches > 2 => {
                return Err(invalid(closed.position, "a condition has more than two branches"));
            }
            Role::Conditional if branches == 2 => {}
            Role::Conditional => {
                let branch = self.take_items(closed.first_item);
                self.items.push(Node::repeat(branch, 0, 1));
            }
            Role::Lookaround(lookaround) => {
                let body = self.take_items(closed.first_item);
                // As a condition it is true in the first branch, which is where it stands.
                self.group.neighbours.extend(lookaround.neighbour(
                    closed.first_item,
                    &body,
                    is_exact,
                ));
            }
        }
        Ok(())
    }
}
