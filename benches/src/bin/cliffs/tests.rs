//! Checks the draws, and races a few small ones. No test asserts anything about time.

use crate::{
    draw::Draw,
    dump,
    families::{self, FAMILIES},
    holes,
    peer::Peer,
    race,
    random::Random,
    rules::Template,
    sample,
    words::Vocabulary,
};
use dragnet::{Flags, Options, Pattern};
use dragnet_bench::{
    corpus::{Corpus, Cut},
    hyperscan,
    matcher::Library,
};
use dragnet_cli::rules::{Format, RuleSet};
use std::{env, path::Path, slice};

/// Draws of few patterns, in both modes.
const SMALL_SEEDS: [u64; 6] = [2, 8, 9, 17, 34, 47];

fn pieces(corpus: &Corpus) -> Vec<(usize, &[u8])> {
    corpus.pieces().map(|piece| (piece.stream, piece.data)).collect()
}

fn peer(cache: &Path) -> Option<Peer> {
    let peer = Peer::load(hyperscan::SONAME.as_ref(), Some(cache));
    if let Err(error) = &peer {
        assert!(env::var("CI").as_deref() != Ok("true"), "{error:#}");
        println!("skipped: Hyperscan is not installed");
    }
    peer.ok()
}

#[test]
fn a_seed_determines_its_draw() {
    let seed = SMALL_SEEDS[0];
    let next_of_family = seed + families::names().count() as u64;
    let [first, again, other] = [seed, seed, next_of_family].map(Draw::new);
    assert!(first.patterns() == again.patterns() && first.mode == again.mode);
    assert!(pieces(&first.corpus) == pieces(&again.corpus));
    assert!(first.patterns() != other.patterns());
}

#[test]
fn every_template_gives_patterns_that_match_their_samples() {
    let random = &mut Random::new(1);
    for family in FAMILIES {
        let words = &Vocabulary::new(family.scripts[0], random);
        for text in family.templates {
            let template = Template::parse(text);
            let regex = holes::fill(template.regex, words, random);
            let mut flags = template.flags();
            flags.set(Flags::UTF8, flags.contains(Flags::UNICODE_PROPERTIES));
            let pattern = Pattern::regex(0, regex.as_bytes()).flags(flags);
            let database = dragnet::compile(&[pattern], &Options::default()).expect(text).database;
            let (hir, mut scratch) =
                (sample::parse(&regex, flags), dragnet::Scratch::new(&database));
            let is_matched = |_| {
                let (mut example, mut is_matched) = (Vec::new(), false);
                sample::Sampler { words, random, has_holes: false }.write(&hir, &mut example);
                let on_match = |_| {
                    is_matched = true;
                    std::ops::ControlFlow::Continue(())
                };
                database.scan(&mut scratch, &example, on_match).unwrap();
                is_matched
            };
            assert!((0..20).map(is_matched).filter(|&own| own).count() >= 5, "{regex}");
        }
    }
}

#[test]
fn the_libraries_agree_and_most_draws_have_matches() {
    let cache = tempfile::tempdir().unwrap();
    let Some(peer) = peer(cache.path()) else { return };
    let mut with_matches = 0;
    for draw in SMALL_SEEDS.map(Draw::new) {
        let patterns = draw.patterns();
        let fresh = peer.compile(&patterns, draw.mode).unwrap();
        let cached = peer.cached(&patterns, draw.mode).unwrap().unwrap();
        assert_eq!((cached.seconds, cached.refused.len()), (fresh.seconds, 0));
        let mut theirs = cached.matcher.unwrap();
        let figures = race::race(&draw, &patterns, &*ours(), &mut theirs, cached.seconds).unwrap();
        assert_eq!(figures.differences, [""; 0], "seed {}", draw.seed);
        with_matches += usize::from(figures.matches > 0);
    }
    assert!(with_matches > SMALL_SEEDS.len() / 2);
}

#[test]
fn a_refused_pattern_is_left_out_and_a_missed_match_is_a_difference() {
    let cache = tempfile::tempdir().unwrap();
    let Some(peer) = peer(cache.path()) else { return };
    let draw = Draw::new(SMALL_SEEDS[0]);
    let others = [Pattern::regex(0, b"a(?=b)"), Pattern::regex(0, b"found nowhere")];
    peer.compile(&others, draw.mode).unwrap();
    let compiled = peer.cached(&others, draw.mode).unwrap().unwrap();
    assert_eq!(compiled.refused, [0]);
    let mut theirs = compiled.matcher.unwrap();
    let figures = race::race(&draw, &draw.patterns(), &*ours(), &mut theirs, 1.0).unwrap();
    assert!(figures.differences[0].contains("and at [] for the peer alone"));
}

#[test]
fn the_benchmark_reads_a_dump() {
    let folder = tempfile::tempdir().unwrap();
    for draw in SMALL_SEEDS.map(Draw::new) {
        dump::write(folder.path(), &draw, &draw.patterns()).unwrap();
        let path = |extension| folder.path().join(format!("{}.{extension}", draw.seed));
        let rules = RuleSet::load(slice::from_ref(&path("txt")), Format::Auto).unwrap();
        assert!(rules.library_patterns() == draw.patterns(), "seed {}", draw.seed);
        let corpus = Corpus::load(&[path("pcap")], Cut::Lines).unwrap();
        assert!(pieces(&corpus) == pieces(&draw.corpus), "seed {}", draw.seed);
    }
}

fn ours() -> Box<dyn Library> {
    let instruction_set = dragnet::InstructionSet::available().pop().unwrap();
    Box::new(dragnet_bench::native::Dragnet { options: Options::default(), instruction_set })
}
