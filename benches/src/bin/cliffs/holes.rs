//! Fills the holes of a template. A hole is a backtick and a letter.
//!
//! | letter | stands for |
//! |---|---|
//! | `w`, `W`, `U` | a keyword: plain, capitalized, in capitals |
//! | `c`, `C` | a word of running text: plain, capitalized |
//! | `s`, `S` | one of the few words that the set shares: plain, capitalized |
//! | `l` | keywords run together, of ten letters or more |
//! | `t`, `e` | a top-level domain; a file's extension |
//! | `n`, `h` | a number; eight hex digits |
//!
//! These are regexes, so only patterns have them:
//!
//! | letter | stands for |
//! |---|---|
//! | `a` | an alternation of keywords |
//! | `o` | a keyword with look-alike letters and fillers |
//! | `r`, `j` | a wide counted repeat; a narrow one |
//! | `f` | the fields of a log line |
//! | `m` | a sequence motif |
//! | `x` | bytes with wildcards, nibble masks and alternatives |

use crate::{
    random::Random,
    words::{Script, Vocabulary},
};

const DOMAINS: [&str; 10] = ["com", "net", "org", "io", "de", "ru", "info", "cn", "xyz", "biz"];
const EXTENSIONS: [&str; 9] = ["js", "html", "png", "php", "css", "json", "gif", "aspx", "exe"];
const FIELDS: [&str; 9] = [
    r"(\d+)",
    r"(\S+)",
    r"(\w+)",
    r"(\d{1,3}(?:\.\d{1,3}){3})",
    r#""([^"]*)""#,
    r"\[([^\]]+)\]",
    r"([+-]?\d+(?:\.\d+)?)",
    r"(0x[0-9a-f]+)",
    r"((?:/[\w.-]+)+)",
];
/// Each string's letters pass for its first.
const LOOK_ALIKES: [&str; 16] = [
    "a@4", "e3", "i1!l", "o0", "s5$", "t7+", "l1|", "аa@", "еe", "оo0", "сc", "рp", "уy", "αa",
    "οo0", "ιi1",
];

/// The template as a regex.
pub fn fill(template: &str, words: &Vocabulary, random: &mut Random) -> String {
    let mut parts = template.split('`');
    let mut regex = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        regex += &fragment(part.as_bytes()[0], words, random);
        regex += &part[1..];
    }
    regex
}

/// What stands in a hole of the first table.
pub fn text(hole: u8, words: &Vocabulary, random: &mut Random) -> String {
    match hole {
        b'w' => words.keyword(random).into(),
        b'c' => words.word(random).into(),
        b's' => words.shared_word(random).into(),
        b'U' => words.keyword(random).to_uppercase(),
        b'W' | b'C' | b'S' => capitalized(&text(hole.to_ascii_lowercase(), words, random)),
        b'l' => {
            let mut long = String::new();
            while long.chars().count() < 10 {
                long += words.keyword(random);
            }
            long
        }
        b't' => DOMAINS[random.zipf(DOMAINS.len())].into(),
        b'e' => EXTENSIONS[random.zipf(EXTENSIONS.len())].into(),
        b'n' => random.log_uniform(1, 9999).to_string(),
        b'h' => format!("{:08x}", random.within(0..=0xffff_ffff)),
        _ => panic!("no template has the hole {}", char::from(hole)),
    }
}

pub fn capitalized(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

fn fragment(hole: u8, words: &Vocabulary, random: &mut Random) -> String {
    match hole {
        b'a' => {
            let choices = (0..random.log_uniform(2, 8)).map(|_| fragment(b'w', words, random));
            format!("(?:{})", choices.collect::<Vec<_>>().join("|"))
        }
        b'o' => obfuscated(words, random),
        b'r' => {
            let least = if random.chance(0.6) { 0 } else { random.log_uniform(1, 20) };
            format!("{{{least},{}}}", least + random.log_uniform(8, 200))
        }
        b'j' => match random.within(1..=8) {
            least if random.chance(0.5) => format!("{{{least}}}"),
            least => format!("{{{least},{}}}", least + random.within(1..=8)),
        },
        b'f' => {
            let field = |_| {
                let name = [fill("`c=", words, random), fill("`c ", words, random), String::new()];
                random.pick(&name).clone() + FIELDS[random.zipf(FIELDS.len())]
            };
            let fields: Vec<_> = (0..4).map(field).collect();
            fields[..random.within(1..=4)].join(" ")
        }
        b'm' => motif(words, random),
        b'x' => signature(words, random),
        _ if words.script == Script::Binary => text(hole, words, random).chars().map(hex).collect(),
        _ => text(hole, words, random),
    }
}

fn hex(byte: char) -> String {
    format!(r"\x{:02x}", u32::from(byte))
}

fn obfuscated(words: &Vocabulary, random: &mut Random) -> String {
    let filler = *random.pick(&["", "", "[ ._-]?", "[ .*_-]{0,2}"]);
    let letter = |letter: char| match LOOK_ALIKES.iter().find(|own| own.starts_with(letter)) {
        Some(alikes) => format!("[{alikes}]"),
        None => letter.into(),
    };
    words.keyword(random).chars().map(letter).collect::<Vec<_>>().join(filler)
}

/// Residues, choices of them and gaps, as PROSITE and the IUPAC codes have.
fn motif(words: &Vocabulary, random: &mut Random) -> String {
    let is_dna = words.script == Script::Dna;
    let length = if is_dna { random.within(9..=22) } else { random.within(5..=12) };
    let element = |place| {
        let mut letters = |count| (0..count).map(|_| words.letter(random)).collect::<String>();
        let (one, few) = (letters(1), letters(if is_dna { 2 } else { 4 }));
        let is_inner = place > 0 && place + 1 < length;
        match random.within(0..=if is_dna { 23 } else { 9 }) {
            0..=2 => format!("[{few}]"),
            3 if is_inner => format!(".{}", fragment(b'j', words, random)),
            4 if is_inner => ".".into(),
            5 if is_inner => format!("[^{one}]"),
            _ => one,
        }
    };
    (0..length).map(element).collect()
}

fn signature(words: &Vocabulary, random: &mut Random) -> String {
    let bytes = text(b'l', words, random);
    let byte = |(place, byte): (usize, char)| match random.within(0..=19) {
        0..=2 if place > 1 => ".".into(),
        3 => {
            let high = byte as u8 & 0xf0;
            format!("[{}-{}]", hex(high.into()), hex((high | 15).into()))
        }
        4 => format!("(?:{}|{})", hex(byte), hex(words.letter(random))),
        _ => hex(byte),
    };
    bytes.chars().enumerate().map(byte).collect()
}
