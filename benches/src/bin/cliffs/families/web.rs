//! What proxies, gateways and analytics match: paths, names, URLs and user agents.

use super::{Family, USUAL};

pub const ROUTES: Family = Family {
    name: "routes",
    most: 3000,
    by_record: 0.8,
    caseless: 0.15,
    templates: &[
        r"/^/api/v[1-3]/`w/[^/]+/`c$/",
        r"/^/`s/`w/\d+(?:/`c)?/?$/",
        r"/^/`s/`s/`w$/",
        r"/^/`w(?:/.*)?$/",
        r"/^(?:GET|POST|PUT|DELETE) /`s/`w/[\w-]+$/",
        r"/^/[^/]+/[^/]+/`w/([^/]+)$/",
        r"/^/`s/`w/[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/ 300",
        r"/^/(?:[a-z]{2}/)?`w/\d{4}/\d{2}/[a-z0-9-]+\.`e$/ 500",
        r"/^/static/`w/.+\.(?:js|css|png|svg)$/ 500",
    ],
    records: &[
        r"/api/v[1-3]/`c/`n/`c",
        r"/`s/`c(/`c){0,3}(\?`c=`n)?",
        r"(GET|POST) /`s/`c/`c-`c",
        r"/static/`c/`c-`h\.`e",
    ],
    ..USUAL
};

pub const HOSTS: Family = Family {
    name: "hosts",
    by_record: 0.7,
    caseless: 0.5,
    starts: 0.03,
    templates: &[
        r"/(?:^|\.)`w\.`t$/",
        r"/^`w\.`w\.`t$/",
        r"/`w`c\.`t/",
        r"/^(?:[a-z0-9-]+\.)*`w\.`t$/ 2000",
        r"/^.*\.`w\.`t$/ 3000",
        r"/^`s\d*[.-]`w\./ 3000",
        r"/^[\w.+-]+@`w\.`t$/ 3000",
        r"/\b`w\.`w@`s\.`t\b/",
        r"/@(?:[a-z0-9-]+\.)?`w\.(?:com|net|org)$/ 2000",
    ],
    records: &[
        r"(www\.|mail\.|cdn[0-9]\.|`c\.)?`c`c\.`t",
        r"`s`n\.`c\.`w\.`t",
        r"`h\.`c-`c\.`s\.`t",
        r"`c[._]`w@(`s|`w)\.`t",
    ],
    ..USUAL
};

pub const URL_FILTERS: Family = Family {
    name: "url-filters",
    by_record: 0.7,
    caseless: 0.6,
    starts: 0.03,
    templates: &[
        r"/^https?://(?:[^/?#]+\.)?`w\.`t(?:[^\w.%-]|$)/ 1000",
        r"//`w/`c[_-]/",
        r"/[?&]`w_`c=/",
        r"//`w/.*/`c\.`e/ 2000",
        r"/[_-]`w[_-]\d{2,3}x\d{2,3}\./ 2000",
        r"/\.`w\.`t/`s//",
        r"//`w\.`e(?:\?|$)/",
        r"/^https?://[a-z]{5,12}\.`t/`w\?/ 1000",
    ],
    records: &[
        r"https?://(www\.|`c\.)?`w\.`t(/`c){1,4}(\.`e)?",
        r"https://`s\.`w\.`t/`s/`c\?`c=`n(&`c_`c=(`c|`h)){0,6}",
        r"https://cdn\.`s\.`t/`c/`c-`c_[1-9]00x[1-9]0\.`e",
    ],
    ..USUAL
};

pub const USER_AGENTS: Family = Family {
    name: "user-agents",
    most: 3000,
    by_record: 0.85,
    caseless: 0.2,
    templates: &[
        r"/(`W)/(\d+)\.(\d+)(?:\.(\d+))?/",
        r"/; *(`W[ _-]?[A-Z]?\d+[^;/]*) Build// 300",
        r"/^Mozilla/5\.0 \(.*`W.*\) .*`W/(\d+)/ 150",
        r"/`a(?:bot|spider|crawler)/i",
        r"/\b`W(?: `W)?[ /]v?(\d+)/",
        r"/^`W/[\d.]+ \([^)]*\)/",
        r"/Android \d+(?:\.\d+)*; .{0,30}`U-[A-Z]\d{3}/ 100",
    ],
    records: &[
        r"Mozilla/5\.0 \((Windows NT 10\.0; Win64; x64|X11; Linux x86_64)\) `S/537\.36 \(`C, like `S\) `C/1[0-9]{2}\.0\.`n\.`n",
        r"Mozilla/5\.0 \(Linux; Android 1[0-4]; `C [A-Z][0-9]{2} Build/[A-Z]{3}[0-9]\) `S/537\.36 Mobile `C/`n\.[0-9]",
        r"`C/[1-9]\.[0-9]( \(\+https://`w\.`t/bot\))?",
    ],
    ..USUAL
};
