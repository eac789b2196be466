//! `dragnet scan --profile`.

use crate::{
    samples::{capture, rule},
    sandbox::Sandbox,
};

#[test]
fn the_rule_that_backtracks_comes_first_among_hundreds() {
    let mut rules: Vec<_> =
        (1..300).map(|sid| rule(sid, &format!(r#"content:"z{sid}q";"#))).collect();
    rules.insert(170, rule(999, r#"msg:"Slow"; pcre:"/(\w+)\w*\w* \1!/";"#));
    let payload = "abcdefghijklmnopqrstuvwx yz! z7q ".repeat(10);
    let sandbox = Sandbox::with(&[("r", &rules.concat()), ("c", &capture(&[&*payload; 5]))]);
    let run = sandbox.run("scan --profile --top 3 --rules r c").exits(0);
    let run = run.prints("timed alone on 1.65 kB").prints("all 300 take").prints("5; 1 rule hit");
    let rows: Vec<Vec<_>> = run.out.lines().map(|line| line.split_whitespace().collect()).collect();
    assert_eq!(rows[0], ["NS/BYTE", "HITS", "MATCHES", "ID", "RULE"]);
    assert_eq!(rows[1][1..], ["0", "0", "999", "Slow"]);
    let costs: Vec<f64> = rows.iter().skip(1).map_while(|row| row[0].parse().ok()).collect();
    assert!(costs.len() == 3 && costs.is_sorted_by(|a, b| a >= b), "{}", run.out);
}

#[test]
fn without_traffic_there_is_no_table() {
    let run = Sandbox::with(&[("r", b"a")]).pipe("scan --profile --rules r", b"").exits(0);
    assert!(run.out.starts_with("Rules: "), "{}", run.out);
}
