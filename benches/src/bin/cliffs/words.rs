//! Made-up languages: words of syllables, of which the short ones are frequent.

use crate::random::Random;
use std::collections::HashSet;

const WORDS: usize = 30_000;

/// The words before this rank are a language's articles and pronouns, which few rules name.
const FIRST_KEYWORD: usize = 100;

/// How many words the patterns of a set have in common, such as the prefixes of routes.
const SHARED_WORDS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Script {
    Latin,
    Accented,
    Cyrillic,
    Greek,
    Arabic,
    Han,
    Dna,
    Protein,
    /// Machine code, whose words are instructions.
    Binary,
}

impl Script {
    /// Whether its letters take several bytes of UTF-8.
    pub fn is_wide(self) -> bool {
        !matches!(self, Self::Latin | Self::Dna | Self::Protein | Self::Binary)
    }

    pub fn is_sequence(self) -> bool {
        matches!(self, Self::Dna | Self::Protein)
    }

    /// What a syllable starts with, and what follows. Frequent letters come first.
    fn alphabets(self) -> [Vec<char>; 2] {
        let letters = |first: &str, second: &str| [first, second].map(|own| own.chars().collect());
        match self {
            Self::Latin => letters("tnsrhldcmfpgwbvkxjqz", "eaoiuy"),
            Self::Accented => letters("nstrldcmpgvbhfzkçñšł", "eaiouéäüöèáó"),
            Self::Cyrillic => letters("нтсрвлкмдпгзбчйхжшцщф", "оеаиуяыюэ"),
            Self::Greek => letters("τνσρπκμλγδθχφβξζψ", "αοειηυωάέίό"),
            Self::Arabic => letters("لمنرتبهعدسفكقحجشصخطزضذثغظ", "ايوة"),
            Self::Han => {
                // A step that shares no factor with the block's length scatters them over it.
                let all = (0..3000).filter_map(|n| char::from_u32(0x4e00 + n * 7919 % 20_900));
                [all.collect(), Vec::new()]
            }
            Self::Dna => letters("ATCG", ""),
            Self::Protein => letters("LAGVESIKRDTPNQFYMHCW", ""),
            Self::Binary => {
                let frequent = [0, 0xff, 0x48, 0x8b, 0x89, 0x24, 0xe8, 0x0f, 0x01, 0x83, 0x4c];
                let all = frequent.into_iter().chain((0..=255u8).map(|n| n.wrapping_mul(167)));
                [all.map(char::from).collect(), Vec::new()]
            }
        }
    }
}

pub struct Vocabulary {
    pub script: Script,
    alphabets: [Vec<char>; 2],
    /// By falling frequency. Each character of a binary word stands for one byte.
    words: Vec<String>,
    shared: Vec<usize>,
    /// How many of the keywords are drawn as often as the text uses them. The rest are mostly rare.
    frequent_share: f64,
}

impl Vocabulary {
    pub fn new(script: Script, random: &mut Random) -> Self {
        let mut own = Self {
            script,
            alphabets: script.alphabets(),
            words: Vec::new(),
            shared: (0..SHARED_WORDS).map(|_| random.log_uniform(20, 2000)).collect(),
            frequent_share: *random.pick(&[0.0, 0.1, 0.5]),
        };
        let mut seen = HashSet::new();
        while own.words.len() < WORDS {
            let digits = (own.words.len() + 1).ilog10() as usize;
            let length = random.within(1 + digits / 2..=1 + digits.max(1));
            let mut word: String = (0..length).map(|_| own.syllable(random)).collect();
            while !seen.insert(word.clone()) {
                word += &own.syllable(random);
            }
            own.words.push(word);
        }
        own
    }

    fn syllable(&self, random: &mut Random) -> String {
        let [first, second] = &self.alphabets;
        // The lesser of two places falls off more gently than Zipf's law, as letters do.
        let letter = |letters: &[char], random: &mut Random| {
            let last = letters.len() - 1;
            letters[random.within(0..=last).min(random.within(0..=last))]
        };
        match self.script {
            Script::Han => first[random.zipf(first.len())].into(),
            Script::Binary => (0..2).map(|_| first[random.zipf(first.len())]).collect(),
            Script::Dna => (0..3).map(|_| random.pick(first)).collect(),
            Script::Protein => (0..2).map(|_| letter(first, random)).collect(),
            _ => {
                let parts = [(first, 0.85), (second, 1.0), (first, 0.3)];
                let part =
                    |(letters, p): (&Vec<_>, _)| random.chance(p).then(|| letter(letters, random));
                parts.into_iter().filter_map(part).collect()
            }
        }
    }

    /// A word of running text.
    pub fn word(&self, random: &mut Random) -> &str {
        // Sequences do not repeat their words as a language does.
        if self.script.is_sequence() {
            random.pick(&self.words).as_str()
        } else {
            &self.words[random.zipf(WORDS)]
        }
    }

    /// A word that a rule looks for.
    pub fn keyword(&self, random: &mut Random) -> &str {
        &self.words[match random.chance(self.frequent_share) {
            true => random.log_uniform(FIRST_KEYWORD, WORDS - 1),
            false => random.within(FIRST_KEYWORD..=WORDS - 1),
        }]
    }

    pub fn shared_word(&self, random: &mut Random) -> &str {
        &self.words[self.shared[random.zipf(SHARED_WORDS)]]
    }

    pub fn letter(&self, random: &mut Random) -> char {
        let word = self.word(random);
        word.chars().nth(random.zipf(word.chars().count())).expect("the place is in the word")
    }

    /// Appends text of this script as the input has it.
    pub fn write(&self, text: &str, output: &mut Vec<u8>) {
        match self.script {
            Script::Binary => output.extend(text.chars().map(|byte| byte as u8)),
            _ => output.extend_from_slice(text.as_bytes()),
        }
    }
}
