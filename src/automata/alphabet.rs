//! Alphabet compression: bytes that no label tells apart share a class, and one column of a table.

use crate::base::byte_set::ByteSet;

pub struct Alphabet {
    /// The class of each byte.
    pub classes: [u8; 256],
    members: Vec<ByteSet>,
}

impl Alphabet {
    pub fn new<'a>(labels: impl IntoIterator<Item = &'a ByteSet>) -> Self {
        let mut alphabet = Self { classes: [0; 256], members: vec![ByteSet::ALL] };
        let mut previous = &ByteSet::ALL;
        for label in labels {
            if label != previous {
                alphabet.split(label);
                previous = label;
            }
        }
        alphabet
    }

    fn split(&mut self, label: &ByteSet) {
        let mut rest = *label;
        while let Some(byte) = rest.iter().next() {
            let class = usize::from(self.classes[usize::from(byte)]);
            let (inside, outside) = (self.members[class] & rest, self.members[class] & !rest);
            rest = rest & !inside;
            if !outside.is_empty() {
                let smaller_first = inside.len() <= outside.len();
                let (moved, kept) =
                    if smaller_first { (inside, outside) } else { (outside, inside) };
                let new_class = self.members.len() as u8;
                moved.iter().for_each(|byte| self.classes[usize::from(byte)] = new_class);
                self.members[class] = kept;
                self.members.push(moved);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// The classes that make up one of the labels.
    pub fn classes_in(&self, label: &ByteSet) -> impl Iterator<Item = u8> {
        let mut rest = *label;
        std::iter::from_fn(move || {
            let class = self.classes[usize::from(rest.iter().next()?)];
            rest = rest & !self.members[usize::from(class)];
            Some(class)
        })
    }
}
