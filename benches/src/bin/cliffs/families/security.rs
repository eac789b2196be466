//! What firewalls, scanners and intrusion detectors match.

use super::{Family, USUAL};
use crate::words::Script;

const REQUESTS: &[&str] = &[
    r"(GET|POST) (/`c){1,3}\.`e(\?`c=`c(&`c=(`n|`c|`c%20`c)){0,4})? HTTP/1\.1",
    r"(Host: `c\.`w\.`t|Content-Length: `n|Cookie: `c=`h`h; `c=`n|X-`C: `c)",
    r#"<(div|span|p) class="`c">`C( `c){2,10}</(div|span|p)>"#,
    r#"\{"`c": "`c( `c){0,5}", "`c": `n\}"#,
];

pub const FIREWALL: Family = Family {
    name: "firewall",
    most: 1000,
    by_record: 0.4,
    caseless: 0.85,
    starts: 0.03,
    templates: &[
        r"/\b`a\s*\(/",
        r"/\b`w\b.{1,60}\b`a\b/ 40",
        r"/`w(?:\s|/\*.*?\*/|%20|\+)+`a/ 40",
        r#"/['"]\s*(?:or|and|`w)\s+['"]?\w+['"]?\s*(?:=|<|>|like)/ 20"#,
        r"/<`w[^>]*\s(?:on`c|src|href)\s*=/ 100",
        r"/(?:\.\.|%2e%2e)(?:/|\\|%2f|%5c)+`w/",
        r"/(?:[;|&]|\$\()\s*`a(?:\s|$)/ 100",
        r"/[?&]`w=[^&]*(?:https?|ftp|php)://[^&]/ 100",
        r"/\$\{[^}]{0,20}`w:/ 40",
        r"/(?:%[0-9a-f]{2}){8}/",
        r"/`w=[^&\s]{100}/ 20",
    ],
    records: REQUESTS,
    ..USUAL
};

pub const SECRETS: Family = Family {
    name: "secrets",
    most: 1500,
    by_record: 0.1,
    caseless: 0.15,
    starts: 0.3,
    templates: &[
        r"/\b`w_[A-Za-z0-9]{36}\b/",
        r"/`U[0-9A-Z]{16}/",
        r"/`w-(?:live|test)-[0-9a-f]{32}/",
        r#"/`w[\w .-]{0,20}['"]?\s{0,3}(?:=|:|=>)\s{0,3}['"]?[a-z0-9]{32}\b/i 40"#,
        r#"/`w_(?:key|token|secret)\s*[:=]\s*['"][^'"\n]{8,64}['"]/i 100"#,
        r"/-----BEGIN (?:`U )?PRIVATE KEY-----/",
        r"/`w://[^:/\s]+:[^@/\s]+@[\w.-]+/ 100",
        r"/https://`s\.`w\.`t/hooks/[A-Z0-9]{9}/[A-Za-z0-9]{24}/",
        r"/\beyJ[\w-]{10,}\.eyJ[\w-]{10,}\.[\w-]{10,}/",
        r"/\b[0-9a-f]{32}-`w\d{1,2}\b/ 100",
        r"/\b[A-Za-z0-9+/]{40}\b/",
    ],
    records: &[
        r#" {0,8}(let|const|var) `c_`c = (`c\.`c\(`c, `n\)|"`c( `c){0,3}");"#,
        r"`c_`c: (`n|true|`c|`h|https://`c\.`t/`c)",
        r" {0,4}(//|#) `C( `c){2,10}",
        r#"  "`c": "(sha256-[A-Za-z0-9+/]{43}=|`h`h`h`h`h|`c)","#,
    ],
    ..USUAL
};

pub const DATA_LOSS: Family = Family {
    name: "data-loss",
    most: 1500,
    by_record: 0.1,
    starts: 0.4,
    templates: &[
        r"/\b\d{3}-\d{2}-\d{4}\b/",
        r"/\b(?:4\d{3}|5[1-5]\d{2})(?:[ -]?\d{4}){3}\b/",
        r"/\b[A-Z]{2}\d{2}(?: ?[A-Z0-9]{4}){3,6}\b/",
        r"/[\w.+-]+@[\w-]+\.[a-z]{2,6}\b/",
        r"/(?:\+\d{1,2} )?\(?\d{3}\)?[ .-]\d{3}[ .-]\d{4}/",
        r"/\b(?:\d{1,3}\.){3}\d{1,3}\b/",
        r"/\b[A-Z]`j\d`j[A-Z]?\b/ 30",
        r"/\b\d`j[ /-]\d`j[ /-]\d{2}\b/ 30",
        r"/\b`w(?: no\.?| number)?[:# ]+\d{6,10}\b/",
        r"/\b`a\b.{0,40}\b\d{9}\b/ 30",
        r"/\b`U-\d`j\b/",
        r"/\b(?:`w|`w) `w only\b/i",
    ],
    records: &[
        r"`C( `c){3,14}\.",
        r"`C( `c){1,6} (`n|\$`n\.[0-9]{2}|20[0-2][0-9]-0[1-9]-[12][0-9])( `c){1,6}\.",
        r"`n,`C,`C,[0-9]{5},`n\.[0-9]{2},`c",
    ],
    ..USUAL
};

pub const PROBES: Family = Family {
    name: "probes",
    most: 4000,
    is_binary: true,
    by_record: 0.85,
    caseless: 0.15,
    templates: &[
        r"/^220[ -][\w.-]+ `W (?:FTP|ESMTP) (?:server )?v?(\d[\w.]+)/",
        r"/^SSH-([\d.]+)-`W[_-]([\w.]+)\r?\n/",
        r"/^HTTP/1\.[01] \d\d\d .*\r\nServer: `W/([\d.]+)/s 500",
        r"/^HTTP/1\.[01] 200 OK\r\n(?:[^\r\n]+\r\n)*?X-`W: / 200",
        r"/^\+OK `W [^\r\n]*ready/",
        r"/^\x00\x00.`j\xff`U\x00[\x01-\x08]/s",
        r"/^\xff[\xfb-\xfe].\xff[\xfb-\xfe].*`W login: /s 300",
        r"/^\x16\x03[\x00-\x03]..\x02.*`w\.`t/s 300",
        r"/<title>`W `c[^<]*</title>/",
    ],
    records: &[
        r"220 `c\.`w\.`t `C (FTP|ESMTP) `c `n\r\n",
        r"SSH-2\.0-`S_[6-9]\.[0-9]p1\r\n",
        r"HTTP/1\.1 (200 OK|404 Not Found)\r\nServer: `S/[12]\.`n\r\n(`C-`C: `c`n\r\n){1,8}\r\n<title>`C `c</title>(`c ){5,60}",
        r"\x16\x03\x03\x00[\x40-\x7e]\x02(`h|[\x80-\xff]{4}|\x00\x00){10,60}",
    ],
    ..USUAL
};

pub const SIGNATURES: Family = Family {
    name: "signatures",
    most: 10_000,
    scripts: &[Script::Binary],
    is_binary: true,
    by_record: 0.0,
    caseless: 0.0,
    starts: 0.15,
    templates: &[
        r"/`l`w/s",
        r"/`x/s 3000",
        r"/`w.`j`w.`j`w/s 2000",
        r"/`l.`r`x/s 300",
        r"/`l.*`l/s 2000",
        r"/\xe8....`w(?:`w|`w)/s 2000",
        r"/^MZ.`r`l/s 100",
        r"/`w\x00{4,16}`w/s 500",
    ],
    records: &[
        r"(`c){20,200}",
        r"(`c){20,200}",
        r"\x00{8,200}",
        r"[\x00-\xff]{50,300}",
        r"([a-z]{4,12}\x00){3,12}",
    ],
};

pub const GAPS: Family = Family {
    name: "gaps",
    most: 4000,
    caseless: 0.5,
    templates: &[
        r"/`w.*`w/",
        r"/`w.*`w.*`w/s",
        r"/`s.*`w/s",
        r"/`w.`r`w/s 300",
        r"/`w.`j`c.`j`w/",
        r"/`W: [^\r\n]*`w/",
        r"/`w[^\n]{200}/ 100",
        r"//`w\.`e\?[^\s]*`c=[^&\s]`r&/ 200",
        r"/^(?:GET|POST) [^\n]*`w=\d+/m 500",
        r"/`w\s+`c\s*=\s*`a/",
    ],
    records: REQUESTS,
    ..USUAL
};
