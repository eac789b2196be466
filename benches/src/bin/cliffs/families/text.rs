//! What parsers, mail filters and searches match in logs, prose, code and sequences.

use super::{Family, USUAL};
use crate::words::Script::{Accented, Arabic, Cyrillic, Dna, Greek, Han, Latin, Protein};

pub const LOGS: Family = Family {
    name: "logs",
    most: 1500,
    by_record: 0.6,
    caseless: 0.1,
    starts: 0.25,
    templates: &[
        r"/^[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d (\S+) `s\[(\d+)\]: `W `c `f$/",
        r"/^\d{4}-\d\d-\d\dT[\d:.]+Z (?:INFO|WARN|ERROR) +\[([^\]]+)\] `w `f/",
        r"/`W `c (?:for|from|to) `f/",
        r"/%`U-\d-`n: `f/",
        r#"/^(\S+) \S+ (\S+) \[([^\]]+)\] "(\w+) /`w(\S*) HTTP/[\d.]+" (\d{3}) (\d+|-)/ 60"#,
        r#"/\b`w=("[^"]*"|\S+)/"#,
        r"/(?:error|failed|`w).*`w/i",
        r"/^(.*?) `w: (.*)$/ 60",
        r"/`f `w `f/ 40",
    ],
    records: &[
        r"(Jan|Mar|Oct) [12][0-9] 1[0-9]:[0-5][0-9]:[0-5][0-9] `s[0-9] `s\[`n\]: `C( `c){1,6} from 10\.[0-9]\.1[0-9]\.[1-9][0-9] port `n",
        r"202[0-5]-0[1-9]-[12][0-9]T1[0-9]:[0-5][0-9]:[0-5][0-9]\.[0-9]{3}Z (INFO|INFO|WARN|ERROR) \[`s\.`C\]( `c){1,5}( `c=(`n|`c|`h)){0,5}",
        r#"192\.168\.[0-9]\.[1-9][0-9] - - \[[12][0-9]/Oct/2024:1[0-9]:[0-5][0-9]:[0-5][0-9] \+0000\] "GET (/`c){1,3} HTTP/1\.1" (200|404) `n"#,
    ],
    ..USUAL
};

pub const SPAM: Family = Family {
    name: "spam",
    most: 1000,
    scripts: &[Latin, Latin, Accented, Cyrillic, Cyrillic, Greek, Arabic, Han],
    by_record: 0.1,
    caseless: 0.8,
    starts: 0.05,
    templates: &[
        r"/`w\s+`c\s+`w/",
        r"/`a `a/",
        r"/`o/",
        r"/`o\s+`o/ 60",
        r"/`w.{0,30}`a/ 20",
        r"/^Subject:.*`a/m 60",
        r"/`w \d+ ?(?:%|\$|€|USD)/",
        r"/`w\w{0,3}\s+`w/W 2",
        r"/`w\p{L}* `w/W 2",
        r"/\p{Lu}{6,}!+/W",
        r"/[a-z]\p{Cyrillic}+[a-z]/W",
    ],
    records: &[
        r"`C( `c){3,14}[.,!?]",
        r"`C( `c){2,6}, `c `n( `c){1,8}\.",
        r#"(Subject: `C( `c){2,6}|<a href="https://[a-z]{4,9}\.`t/`h">`c `c</a>)"#,
    ],
    ..USUAL
};

pub const LEXERS: Family = Family {
    name: "lexers",
    most: 1000,
    caseless: 0.15,
    starts: 0.6,
    templates: &[
        r"/\b`c\b/",
        r"/\b`a\b/",
        r"/[A-Za-z_]\w*/",
        r"/\b\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/",
        r"/0x[0-9a-fA-F]+/",
        r#"/"(?:[^"\\\n]|\\.)*"/"#,
        r"///[^\n]*$/m",
        r"//\*(?:[^*]|\*+[^*/])*\*+//",
        r"/[ \t]+/",
        r"/[-+*/<>=!]=?|&&|\|\|/",
        r"/[(){}\[\];,.]/",
        r"/^\s*#\s*`w\b/m",
        r"/\b[A-Z][a-z]+(?:[A-Z][a-z]+)+\b/",
        r"/@`w\(/",
    ],
    records: &[
        r" {0,8}`c `c_`c = `c\.`c\(`c, (`n|0x`h|`n\.[0-9])\);",
        r" {0,8}`s \(`c (<|==|!=|>=) `n( && `c\[`c\])?\) \{",
        r#" {0,8}(`C`C\("`c( `c){0,4}"\);|\}|//( `c){2,8}|/\* `c `c \*/)"#,
    ],
    ..USUAL
};

pub const DICTIONARIES: Family = Family {
    name: "dictionaries",
    scripts: &[Latin, Latin, Latin, Latin, Accented, Cyrillic, Greek, Han],
    by_record: 0.1,
    caseless: 0.4,
    starts: 0.25,
    templates: &[
        r"/`w/",
        r"/`l/",
        r"/\b`w\b/",
        r"/`W `W/",
        r"/\b`w(?:s|ed|ing)?\b/ 3000",
        r"/(?:^|[ .,])`w[ .,]/ 3000",
        r"/`a/ 2000",
        r"/\b`w\w*/ 1000",
    ],
    ..USUAL
};

pub const MOTIFS: Family = Family {
    name: "motifs",
    most: 1500,
    scripts: &[Dna, Protein],
    caseless: 0.15,
    starts: 0.3,
    templates: &[
        r"/`m/",
        r"/`l/",
        r"/`l`l/",
        r"/`w.`r`w/ 40",
        r"/`m.`j`m/ 60",
        r"/(?:`w){3,}/ 100",
        r"/`l`w/h 30",
    ],
    records: &[r"(`c){6,40}"],
    ..USUAL
};

pub const APPROXIMATE: Family = Family {
    name: "approximate",
    most: 400,
    starts: 0.03,
    templates: &[r"/`l/e", r"/`l/h", r"/`W `l/e", r"/`l\.`t/e", r"/^`l$/e", r"/`w-\d{4}-`w/h"],
    ..USUAL
};
