use super::*;
use crate::{Pattern, syntax};

const AMPLE: Budget = Budget { states: 1 << 16, cells: 1 << 22 };

struct Regex(Nfa, u32);

impl Member for Regex {
    fn nfa(&self) -> &Nfa {
        &self.0
    }

    fn accept(&self, state: StateId) -> Option<u32> {
        self.0.accepts(state).then_some(self.1)
    }
}

fn regexes(texts: &[impl AsRef<str>]) -> Vec<Regex> {
    let nfa = |text: &str| {
        Nfa::new(&syntax::parse(&Pattern::regex(0, text.as_bytes())).unwrap(), u32::MAX).unwrap()
    };
    texts.iter().zip(0..).map(|(text, id)| Regex(nfa(text.as_ref()), id)).collect()
}

fn grouped(texts: &[impl AsRef<str>], budget: Budget) -> Grouping {
    group(&regexes(texts).iter().collect::<Vec<_>>(), budget, AMPLE)
}

fn ends(dfa: &Dfa, input: &str) -> Vec<(usize, u32)> {
    let (mut state, mut found) = (0, Vec::new());
    for (index, byte) in input.bytes().enumerate() {
        state = dfa.step(state, byte);
        found.extend(dfa.accepts(state).iter().map(|&accept| (index + 1, accept)));
    }
    found
}

#[test]
fn a_dfa_has_the_fewest_states_and_classes() {
    for (text, states, classes) in
        [("abc", 4, 4), ("xab|yab", 4, 4), ("a[ab]{4}", 32, 3), ("^ab", 4, 3), ("(?s)a.*b", 3, 3)]
    {
        let dfa = Dfa::of(&regexes(&[text])[0], AMPLE).unwrap();
        assert_eq!((dfa.state_count(), dfa.class_count), (states, classes), "{text}");
        assert_eq!(dfa.dead_state().is_some(), text.starts_with('^'), "{text}");
    }
}

#[test]
fn repeats_with_small_dfas_do_not_explode_on_the_way() {
    let small = Budget { states: 1000, ..AMPLE };
    let dfa = |text| Dfa::of(&regexes(&[text])[0], small).unwrap();
    let input = format!("kk{}b\nk-b", "-".repeat(49));
    assert_eq!(ends(&dfa("k.{50,}"), &input), [(51, 0), (52, 0)]);
    assert_eq!(ends(&dfa("k.{0,49}b"), &input), [(52, 0), (56, 0)]);
    assert_eq!(ends(&dfa("k.{0,48}b"), &input), [(56, 0)]);
}

#[test]
fn a_union_is_minimal_and_reports_each_member() {
    let Grouping { groups, .. } = grouped(&["ab.*cd", "^a", "b+c", "d"], AMPLE);
    let [Group { dfa, .. }] = groups.as_slice() else { panic!("they fit one DFA") };
    assert_eq!(dfa.minimized().state_count(), dfa.state_count());
    assert_eq!(ends(dfa, "abcd\nacd"), [(1, 1), (3, 2), (4, 0), (4, 3), (8, 3)]);
}

#[test]
fn groups_keep_the_budget_and_hold_each_member_once() {
    let mut texts: Vec<String> = (0..40).map(|n| format!("<{n}>.*</{n}>")).collect();
    texts.insert(7, "a.{30}".into());
    let Grouping { groups, unfit } = grouped(&texts, Budget { states: 500, ..AMPLE });
    assert_eq!(unfit, [7]);
    assert!(groups.len() <= 14, "{}", groups.len());
    assert!(groups.iter().all(|group| group.dfa.state_count() <= 500));
    let mut members: Vec<usize> = groups.iter().flat_map(|it| it.members.clone()).collect();
    members.sort_unstable();
    assert_eq!(members, (0..41).filter(|&index| index != 7).collect::<Vec<_>>());
}

#[test]
fn defaults_keep_their_bounds_and_every_transition() {
    let texts = ["Host: .*example", "Agent.*curl", r"id=\d+&", "passwd", "^GET", "assword"];
    let dfa = grouped(&texts, AMPLE).groups.remove(0).dfa;
    for most_hops in 1..=3 {
        let defaults = Defaults::new(&dfa, most_hops, 4);
        let mut kept = 0;
        for state in dfa.states() {
            let chain: Vec<u32> =
                std::iter::successors(Some(state), |&it| defaults.of[it as usize]).collect();
            let own = defaults.exceptions(&dfa, state).count();
            assert!(chain.len() <= most_hops + 1 && (chain.len() == 1 || own <= 4));
            kept += own;
            for (class, &next) in dfa.row(state).iter().enumerate() {
                let mut cells = chain.iter().flat_map(|&it| defaults.exceptions(&dfa, it));
                assert_eq!(cells.find(|cell| usize::from(cell.0) == class).unwrap().1, next);
            }
        }
        assert!(kept * 8 < dfa.next.len(), "{kept} of {}", dfa.next.len());
    }
}
