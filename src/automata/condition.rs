//! Assertions as truth tables over the kinds of byte before and after a position.

use crate::base::byte_set::ByteSet;
use crate::syntax::Look;
use bytemuck::{Pod, Zeroable};

bitflags::bitflags! {
    /// A set of things that may follow a position.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
    #[repr(transparent)]
    pub struct Next: u8 {
        const END = 1;
        /// A newline that ends the input. No assertion allows `NEWLINE` without this.
        const FINAL_NEWLINE = 1 << 1;
        const NEWLINE = 1 << 2;
        const WORD = 1 << 3;
        const CONTINUATION = 1 << 4;
        const OTHER = 1 << 5;
    }
}

impl Next {
    const AT_END: Self = Self::END.union(Self::FINAL_NEWLINE);

    /// The kinds of byte, with their members.
    pub const BYTES: [(Self, ByteSet); 4] = [
        (Self::NEWLINE, ByteSet::NEWLINE),
        (Self::WORD, ByteSet::WORD),
        (Self::CONTINUATION, ByteSet::range(0x80, 0xbf)),
        (
            Self::OTHER,
            ByteSet::range(0, b'\n' - 1)
                .with_range(b'\n' + 1, b'0' - 1)
                .with_range(b'9' + 1, b'A' - 1)
                .with_range(b'Z' + 1, b'_' - 1)
                .with(b'_' + 1)
                .with_range(b'z' + 1, 0x7f)
                .with_range(0xc0, 0xff),
        ),
    ];

    /// The kind of a byte that is not the last of the input.
    #[inline]
    pub const fn of_byte(byte: u8) -> Self {
        match byte {
            b'\n' => Self::NEWLINE,
            0x80..=0xbf => Self::CONTINUATION,
            _ if ByteSet::WORD.contains(byte) => Self::WORD,
            _ => Self::OTHER,
        }
    }

    /// The kinds of the bytes in a set.
    pub fn of_set(set: &ByteSet) -> Self {
        Self::BYTES.iter().filter(|(_, bytes)| bytes.intersects(set)).map(|kind| kind.0).collect()
    }

    /// The bytes of these kinds.
    pub fn bytes(self) -> ByteSet {
        let kinds = Self::BYTES.iter().filter(|(kind, _)| self.contains(*kind));
        kinds.fold(ByteSet::EMPTY, |all, (_, bytes)| all | *bytes)
    }

    /// Whether it holds only at the last two positions of the input.
    pub fn only_at_end(self) -> bool {
        Self::AT_END.contains(self)
    }

    /// Whether it matters, before a newline, that the newline ends the input.
    pub fn needs_final_newline(self) -> bool {
        self.contains(Self::FINAL_NEWLINE) && !self.contains(Self::NEWLINE)
    }
}

/// What may follow a position: at the start, after a newline, after a word byte, after any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition([Next; 4]);

impl Condition {
    pub const ALWAYS: Self = Self([Next::all(); 4]);
    pub const NEVER: Self = Self([Next::empty(); 4]);

    pub fn of(look: Look) -> Self {
        let (all, none, word) = (Next::all(), Next::empty(), Next::WORD);
        Self(match look {
            Look::Start => [all, none, none, none],
            // As in PCRE, no line starts after a newline that ends the input.
            Look::LineStart => [all, !Next::END, none, none],
            Look::End => [Next::END; 4],
            Look::EndOrFinalNewline => [Next::AT_END; 4],
            Look::LineEnd => [Next::AT_END | Next::NEWLINE; 4],
            Look::WordBoundary => [word, word, !word, word],
            Look::NotWordBoundary => [!word, !word, word, !word],
            // It is a condition on the state before it.
            Look::AfterClass(_) => [all; 4],
            Look::CharBoundary => [!Next::CONTINUATION; 4],
        })
    }

    pub fn and(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] & other.0[i]))
    }

    pub fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] | other.0[i]))
    }

    pub fn at_start(self) -> Next {
        self.0[0]
    }

    /// What may follow a byte of one of these kinds.
    pub fn after(self, kinds: Next) -> Next {
        let rows = [Next::NEWLINE, Next::WORD, Next::CONTINUATION | Next::OTHER];
        let applying = rows.iter().zip(&self.0[1..]).filter(|(row, _)| row.intersects(kinds));
        applying.map(|(_, next)| *next).collect()
    }

    /// The kinds of byte that may precede one of these kinds.
    pub fn before(self, kinds: Next) -> Next {
        let bytes = Next::BYTES.iter().map(|kind| kind.0);
        bytes.filter(|&kind| self.after(kind).intersects(kinds)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_byte_is_of_one_kind() {
        for byte in 0..=255 {
            assert_eq!(Next::of_set(&ByteSet::of(byte)), Next::of_byte(byte), "{byte}");
        }
    }
}
