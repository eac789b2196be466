//! Reads a logical combination of ids, such as `(1 | 2) & !3`, into postfix order.

use crate::{PatternError, PatternErrorKind};

/// The most operands that wait for their operators at once: each takes a bit of a word.
const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    /// A pattern's id, and where it stands in the text.
    Id(u32, usize),
    Not,
    And,
    Or,
}

impl Term {
    pub fn id(&self) -> Option<(u32, usize)> {
        if let Self::Id(id, at) = *self { Some((id, at)) } else { None }
    }
}

/// `!` binds tightest, then `&`, then `|`.
pub fn parse_combination(text: &[u8]) -> Result<Vec<Term>, PatternError> {
    let error =
        |at, message: &str| Err(PatternError::new(PatternErrorKind::Syntax, message).at(at));
    let rank = |operator| b"(|&!".iter().position(|&known| known == operator);
    let (mut terms, mut waiting) = (Vec::new(), Vec::<(u8, usize)>::new());
    let (mut at, mut wants_operand, mut depth) = (0, true, 0);
    let release =
        |waiting: &mut Vec<(u8, usize)>, terms: &mut Vec<Term>, depth: &mut usize, down_to| {
            while let Some((operator, _)) =
                waiting.pop_if(|(operator, _)| rank(*operator) >= rank(down_to))
            {
                *depth -= usize::from(operator != b'!');
                terms.push(match operator {
                    b'!' => Term::Not,
                    b'&' => Term::And,
                    _ => Term::Or,
                });
            }
        };
    while let Some(&byte) = text.get(at) {
        match (byte, wants_operand) {
            _ if byte.is_ascii_whitespace() => {}
            (b'0'..=b'9', true) => {
                let digits = &text[at..]
                    [..text[at..].iter().take_while(|byte| byte.is_ascii_digit()).count()];
                let Some(id) = str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok())
                else {
                    return error(at, "this id does not fit in 32 bits");
                };
                if depth == MAX_DEPTH {
                    let message = format!("the combination nests more than {MAX_DEPTH} deep");
                    return Err(PatternError::new(PatternErrorKind::TooLarge, message).at(at));
                }
                terms.push(Term::Id(id, at));
                (at, wants_operand, depth) = (at + digits.len() - 1, false, depth + 1);
            }
            (b'!' | b'(', true) => waiting.push((byte, at)),
            (b'&' | b'|', false) => {
                release(&mut waiting, &mut terms, &mut depth, byte);
                waiting.push((byte, at));
                wants_operand = true;
            }
            (b')', false) => {
                release(&mut waiting, &mut terms, &mut depth, b'|');
                if waiting.pop().is_none() {
                    return error(at, "this parenthesis closes none");
                }
            }
            (_, true) => return error(at, "an id, `!` or `(` must come here"),
            (_, false) => return error(at, "`&`, `|` or `)` must come here"),
        }
        at += 1;
    }
    if wants_operand {
        return error(at, "the combination ends where an id must come");
    }
    release(&mut waiting, &mut terms, &mut depth, b'|');
    waiting.pop().map_or(Ok(terms), |(_, at)| error(at, "this parenthesis is never closed"))
}
