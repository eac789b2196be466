//! Draws the patterns of one family, and their flags.

use crate::{families::Family, holes, random::Random, words::Vocabulary};
use dragnet::{Flags, Pattern};
use std::collections::HashSet;

/// Hyperscan takes about this many times as long over a pattern with a start, or in UTF-8.
const SLOW_COMPILE_FACTOR: usize = 4;

/// The most patterns that are drawn beyond the set, for near misses.
const MOST_SIBLINGS: usize = 500;

/// A template has no more to give when it repeats itself this often in a row.
const MOST_REPEATS: usize = 20;

/// Patterns that need the allow-empty flag.
const EMPTY_TEMPLATES: [&str; 3] = [r"^\s*$", r"(?:`w)?", r"^(?:`w)*"];

/// The letters of the flags in a pattern file.
pub const FLAG_LETTERS: [(Flags, char); 9] = [
    (Flags::CASELESS, 'i'),
    (Flags::DOT_ALL, 's'),
    (Flags::MULTI_LINE, 'm'),
    (Flags::SINGLE_MATCH, 'H'),
    (Flags::ALLOW_EMPTY, 'V'),
    (Flags::UTF8, '8'),
    (Flags::UNICODE_PROPERTIES, 'W'),
    (Flags::START_OF_MATCH, 'L'),
    (Flags::PREFILTER, 'P'),
];

pub struct Rule {
    pub regex: String,
    /// All of the pattern but its text and its id.
    pub settings: Pattern<'static>,
}

/// One family's share of a draw.
pub struct Part {
    pub family: &'static Family,
    pub words: Vocabulary,
    pub rules: Vec<Rule>,
    /// Rules from the same templates that are not in the set.
    pub siblings: Vec<Rule>,
}

/// What the set's author has chosen. A number is the share of the patterns that have the setting.
pub struct Style {
    caseless: f64,
    dot_all: f64,
    single_match: f64,
    starts: f64,
    prefilter: f64,
    bounds: f64,
    min_length: f64,
    allows_empty: bool,
    /// Whether wide scripts are matched as bytes where the pattern allows that.
    prefers_bytes: bool,
    has_properties: bool,
    distance: u32,
    /// Whether `^` and `$` must match at each line, since a buffer holds many records.
    has_lines: bool,
}

impl Style {
    pub fn new(family: &Family, has_lines: bool, random: &mut Random) -> Self {
        let mut share = |probability| match random.chance(probability) {
            true => *random.pick(&[1.0, 1.0, 0.3]),
            false => 0.0,
        };
        Self {
            caseless: share(family.caseless),
            dot_all: if has_lines { share(0.05) } else { share(0.2) },
            single_match: share(0.3),
            starts: share(family.starts),
            prefilter: share(0.06),
            bounds: share(0.08),
            min_length: share(0.04),
            allows_empty: random.chance(0.02),
            prefers_bytes: random.chance(0.25),
            has_properties: random.chance(0.5),
            distance: *random.pick(&[1, 1, 2]),
            has_lines,
        }
    }

    fn rule(&self, template: &Template, words: &Vocabulary, random: &mut Random) -> Rule {
        let regex = holes::fill(template.regex, words, random);
        let mut settings = Pattern::regex(0, b"");
        let mut flags = template.flags();
        let mut add = |flag, is_set: bool| flags |= if is_set { flag } else { Flags::empty() };

        let needs_utf8 = template.letters.contains('W');
        let may_be_bytes = self.prefers_bytes && !regex.contains('[');
        let is_utf8 = needs_utf8 || words.script.is_wide() && !may_be_bytes;
        add(Flags::UTF8, is_utf8);
        // With properties, Hyperscan refuses `\b`, and takes a second over `\w`.
        let is_plain = !regex.contains(r"\b") && !regex.contains(r"\w");
        add(Flags::UNICODE_PROPERTIES, is_utf8 && self.has_properties && is_plain);
        add(Flags::CASELESS, random.chance(self.caseless));
        let is_anchored = regex.replace("[^", "").contains(['^', '$']);
        // Dragnet takes no distance beside a multi-line anchor.
        let has_distance = template.letters.contains(['e', 'h']);
        let is_of_lines = self.has_lines && is_anchored && !has_distance;
        add(Flags::MULTI_LINE, is_of_lines);
        add(Flags::DOT_ALL, random.chance(self.dot_all) && !is_of_lines);
        // The API takes neither of the other two beside a start.
        if random.chance(self.starts) {
            add(Flags::START_OF_MATCH, true);
        } else {
            add(Flags::SINGLE_MATCH, random.chance(self.single_match));
            add(Flags::PREFILTER, random.chance(self.prefilter));
        }

        if random.chance(self.bounds) {
            if random.chance(0.5) {
                settings.min_offset = random.log_uniform(4, 500) as u64;
            }
            if settings.min_offset == 0 || random.chance(0.5) {
                settings.max_offset = settings.min_offset + random.log_uniform(64, 8000) as u64;
            }
        }
        if random.chance(self.min_length) && template.regex.contains(['*', '+']) {
            settings.min_length = random.within(4..=24) as u64;
        }
        if template.letters.contains('e') {
            settings.edit_distance = self.distance;
        } else if template.letters.contains('h') {
            settings.hamming_distance = self.distance;
        }
        // With a distance, Hyperscan's `$` holds before any last byte, and Dragnet's does not.
        let regex = match regex.strip_suffix('$') {
            Some(rest) if has_distance => format!(r"{rest}\z"),
            _ => regex,
        };
        Rule { regex, settings: settings.flags(flags) }
    }
}

pub struct Template {
    pub regex: &'static str,
    letters: &'static str,
    most: usize,
}

impl Template {
    pub fn parse(text: &'static str) -> Self {
        let (regex, tail) = text[1..].rsplit_once('/').expect("a template has two slashes");
        let (letters, most) = tail.split_once(' ').unwrap_or((tail, ""));
        Self { regex, letters, most: most.parse().unwrap_or(usize::MAX) }
    }

    pub fn flags(&self) -> Flags {
        let own = FLAG_LETTERS.iter().filter(|(_, letter)| self.letters.contains(*letter));
        own.map(|(flag, _)| *flag).collect()
    }
}

impl Part {
    /// The part has `1 / parts` of the patterns that the family may have alone.
    pub fn new(
        family: &'static Family,
        parts: usize,
        has_lines: bool,
        random: &mut Random,
    ) -> Self {
        let words = Vocabulary::new(*random.pick(family.scripts), random);
        let style = Style::new(family, has_lines, random);
        let is_slow = style.starts > 0.0 || words.script.is_wide();
        let divisor = parts * if is_slow { SLOW_COMPILE_FACTOR } else { 1 };
        let count = random.log_uniform(1, family.most / divisor);

        // A set uses some of the templates, and turns to the others when those have run out.
        let mut spare: Vec<_> = family.templates.iter().map(|text| Template::parse(text)).collect();
        random.shuffle(&mut spare);
        let in_use = spare.split_off(spare.len() - random.log_uniform(1, spare.len()));
        let sibling = |_| style.rule(random.pick(&in_use), &words, random);
        let siblings = (0..MOST_SIBLINGS).map(sibling).collect();
        let mut in_use: Vec<_> = in_use.into_iter().map(|template| (template, 0)).collect();

        let (mut rules, mut seen) = (Vec::new(), HashSet::new());
        while rules.len() < count && !in_use.is_empty() {
            let place = random.within(0..=in_use.len() - 1);
            let (template, used) = &mut in_use[place];
            let mut tries = (0..MOST_REPEATS).map(|_| style.rule(template, &words, random));
            let rule = tries.find(|rule| seen.insert(rule.regex.clone()));
            *used += divisor;
            if rule.is_none() || *used >= template.most {
                in_use.remove(place);
                in_use.extend(spare.pop().map(|template| (template, 0)));
            }
            rules.extend(rule);
        }
        if style.allows_empty {
            let regex = holes::fill(random.pick::<&str>(&EMPTY_TEMPLATES), &words, random);
            rules.push(Rule { regex, settings: Pattern::regex(0, b"").flags(Flags::ALLOW_EMPTY) });
        }
        Self { family, words, rules, siblings }
    }
}
