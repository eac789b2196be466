//! Automata that are large for a device.

use super::harness::{self, Example};
use super::{has_device, laid_out, on_device};
use crate::support::rule::Rule;
use crate::support::scanner::every;
use dragnet::figures::gpu::Automaton;
use dragnet::{DfaLayout, Engine, Mode};

/// Words of 12 to 35 letters, hardly any two of which begin alike.
fn words() -> impl Iterator<Item = String> {
    let mut seed = 1_u32;
    let mut draw = move |bound: u32| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (seed >> 16) % bound
    };
    std::iter::repeat_with(move || {
        (0..12 + draw(24)).map(|_| char::from(b'a' + draw(26) as u8)).collect()
    })
}

/// Patterns of two words with a gap, and an input that each matches once.
fn gapped(count: usize, gap: &str) -> (Vec<Rule>, Example) {
    let words: Vec<String> = words().take(2 * count).collect();
    let (mut rules, mut data, mut expected) = (Vec::new(), Vec::new(), Vec::new());
    for (id, [front, back]) in (0..).zip(words.as_chunks().0) {
        rules.push(Rule::regex(id, format!("{front}{gap}{back}"), ""));
        if (id as usize).is_multiple_of(count.div_ceil(8)) {
            data.extend(format!("\n{front}-{back}").bytes());
            expected.push((data.len() as u64, id));
        }
    }
    let cuttings = vec![every(37, &data)];
    (rules, Example { name: format!("{count} patterns"), data, expected, cuttings })
}

#[test]
fn a_bfa_of_11_000_states_takes_under_2_percent_of_its_dense_size() {
    if has_device() {
        let (rules, example) = gapped(240, ".*");
        let database = harness::compile(&rules, on_device(Engine::Bfa)).unwrap();
        let automaton = Automaton::of(&database).unwrap();
        let states = automaton.states().unwrap();
        assert!((11_000..12_000).contains(&states), "{states} states");
        assert!(automaton.table_bytes() * 50 < 256 * states * states / 8);
        harness::check(&database, &[example]).unwrap();
    }
}

/// Two vectors of 200,000 states are more than the 48 KiB that a block gets on any device.
#[test]
fn state_vectors_may_be_larger_than_local_memory() {
    if has_device() {
        let (rules, example) = gapped(5000, ".*");
        let examples = [example];
        for engine in [Engine::Infant, Engine::MultiStride, Engine::Bfa] {
            let options = on_device(engine).mode(Mode::Stream).stride(1);
            let database = harness::compile(&rules, options).unwrap();
            assert!(Automaton::of(&database).unwrap().state_bytes() * 8 > 200_000, "{engine}");
            harness::check(&database, &examples).unwrap();
        }
    }
}

#[test]
fn patterns_that_multiply_their_states_are_spread_over_dfas() {
    if has_device() {
        let (rules, example) = gapped(12, ".*");
        let examples = [example];
        let layouts = [DfaLayout::Uncompressed, DfaLayout::Enhanced, DfaLayout::DefaultTransitions];
        let [full, enhanced, listed] = layouts.map(|layout| {
            let database = harness::compile(&rules, laid_out(layout).mode(Mode::Stream)).unwrap();
            harness::check(&database, &examples).unwrap();
            harness::check_interpreter(&database, &examples).unwrap();
            let automaton = Automaton::of(&database).unwrap();
            assert!(automaton.groups() > 1 && automaton.states() > Some(1 << 15));
            automaton.table_bytes()
        });
        assert!(2 * enhanced < full && listed < enhanced, "{full}, {enhanced}, {listed}");
    }
}

#[test]
fn a_dfa_may_use_every_16_bit_number() {
    if has_device() {
        // The start, a state for each byte of the match, and the dead state.
        let rules = |length: usize| [Rule::regex(1, format!("^[ab]{{{length}}}"), "")];
        let (data, expected) = (b"ab".repeat(32_770), vec![(65_534, 1)]);
        let cuttings = vec![vec![65_533, 65_534, 65_535]];
        let examples = [Example { name: "a long run".into(), data, expected, cuttings }];
        for &layout in DfaLayout::ALL {
            let options = laid_out(layout).mode(Mode::Stream);
            let database = harness::compile(&rules(65_534), options).unwrap();
            assert_eq!(Automaton::of(&database).unwrap().states(), Some(1 << 16));
            harness::check(&database, &examples).unwrap();
        }
        assert!(harness::compile(&rules(65_535), on_device(Engine::GpuDfa)).is_err());
    }
}
