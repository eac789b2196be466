//! `dragnet explain`.

use crate::{
    samples::{RULES, rule},
    sandbox::{Run, Sandbox},
};

fn explain(arguments: &str) -> Run {
    Sandbox::with(&[("r", RULES), ("slow", &rule(7, r#"pcre:"/[a-f]\w+\d/";"#))])
        .run(&format!("explain {arguments}"))
}

#[test]
fn it_gives_literals_engine_and_states() {
    let run =
        explain(r"/zebra-crossing=\d+;/iR").exits(0).prints("pcre /zebra-crossing=\\d+;/iR\n");
    let run = run.prints("engine:   auto, for blocks").prints("around its literals");
    let run = run.prints("literals: (?i)").prints("states:   17, with 17 transitions");
    assert!(!run.out.contains("warning"), "{}", run.out);
    explain("/etc/passwd").exits(0).prints("the literal matcher alone\n  literals: /etc/passwd\n");
    explain(r"^\d+:").exits(0).prints("from the start of the input");
    explain("--engine nfa --streams 7:/abc/i")
        .exits(0)
        .prints("nfa, for streams")
        .prints("states:   3,");
}

#[test]
fn slow_patterns_get_a_warning() {
    for (pattern, warning) in [
        (r"[a-f]\w+\d", "warning:  it has no anchor"),
        (r"zebra(\w+)=\1", "warning:  it is not regular"),
        (r"zebra(\w\w\d){400}x.{300}y", "states, which makes"),
        (r"--engine nfa /zebra\w+/L", "finding their starts"),
    ] {
        explain(pattern).exits(0).prints(warning);
    }
    let run = explain("--slow --rules r slow").exits(0).prints("slow:1: sid 7: pcre");
    assert!(!run.out.contains("sid 10"), "{}", run.out);
}

#[test]
fn a_plan_depends_on_the_set() {
    let line = |id: u32| format!("{id}:/mozilla-compatible +zq{id}x\\d+;/\n");
    let routes = |id: u32| format!("{id}:/^\\/api\\/v\\d+\\/word{id}\\/[a-z]+$/\n");
    let set = String::from_iter((1..=40).map(line).chain((41..=60).map(routes)));
    let sandbox = Sandbox::with(&[("set", set.as_bytes()), ("one", line(7).as_bytes())]);
    sandbox.run("explain --rules one").exits(0).prints("literals: mozilla");
    sandbox.run("explain --rules set --id 7").exits(0).prints(r"literals: \x20zq7x");
    sandbox.run("explain --rules set --id 50").prints("shared:   with 19 other branches");
}

#[test]
fn rules_are_chosen_by_sid() {
    let run = explain("--rules r --sid 102").exits(0).prints("r:3: sid 102: content curl/\n");
    assert!(!run.prints("r:3: sid 102: pcre ").out.contains("sid 101"));
    explain("--rules r --sid 5").exits(1).says("no rule with the id 5");
}

#[test]
fn a_bad_pattern_gets_a_caret() {
    explain("/ab)c/i").exits(1).says("    /ab)c/i\n       ^\n");
    explain(r"--streams (\w+)=\1").exits(1).says("back-reference");
}

#[test]
fn the_graph_has_every_state_and_keeps_text_as_text() {
    let expected = r#"digraph pattern {
  rankdir=LR;
  node [shape=circle];
  start [shape=plaintext, label="at the start"];
  b0s0 [shape=circle, label="0"];
  b0s1 [shape=circle, label="1"];
  b0s2 [shape=doublecircle, label="2", xlabel="before the end"];
  start -> b0s0 [label="\""];
  b0s0 -> b0s1 [label="[&amp;<]"];
  b0s1 -> b0s1 [label="[&amp;<]"];
  b0s1 -> b0s2 [label="\\\\"];
}
"#;
    assert_eq!(explain(r#"--dot ^"[<&]+\\\z"#).exits(0).out, expected);
    explain("--dot abc").exits(0).prints("anywhere -> b0 [label=\"abc\"];");
}
