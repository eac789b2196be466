//! The patterns and packets of the self-test, which are the same every time.

use dragnet::{Flags, Pattern};

/// Patterns of the kinds that rule sets have, each with text that it matches.
const RULES: [(&str, Flags, &[u8]); 12] = [
    (r"^GET /\w+", Flags::MULTI_LINE, b"\nGET /index"),
    (r"user-agent: *curl", Flags::CASELESS, b"User-Agent:  cURL"),
    (r"/etc/(passwd|shadow)", Flags::empty(), b"/etc/shadow"),
    (r"union\s+select", Flags::CASELESS, b"UNION \t select"),
    (r"<script[^>\n]*>", Flags::empty(), b"<script src=x>"),
    (r"\d\.\d+\.\d\b", Flags::empty(), b"1.27.3 "),
    (r"cmd=.*;rm ", Flags::empty(), b"cmd=true;rm "),
    (r"\x90{6}\xeb", Flags::empty(), b"\x90\x90\x90\x90\x90\x90\x90\xeb"),
    (r"\x00\x00[\x80-\xff]SMB", Flags::empty(), b"\0\0\xfeSMB"),
    (r"\w\s\d\s\w", Flags::empty(), b"a 1 b"),
    (r"QUIT$", Flags::MULTI_LINE, b"QUIT\n"),
    (r"root", Flags::SINGLE_MATCH, b"root"),
];

const LONGEST_PACKET: usize = 1460;
/// The bytes of filler between two examples are fewer than this.
const LONGEST_GAP: usize = 600;
const FILLER: &[u8] = b"etaoinshrdlucmfwypetaoin  /.=-:0123456789\r\nETAOIN\0\x80\xff";

pub struct Sample {
    pub patterns: Vec<Pattern<'static>>,
    pub packets: Vec<Vec<u8>>,
}

impl Sample {
    /// The text is cut without regard to the examples, so that matches span packets.
    pub fn new(bytes: usize) -> Self {
        let mut state = 1u64;
        let mut below = |limit: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 33) as usize % limit
        };
        let mut text = Vec::new();
        for (_, _, example) in RULES.iter().cycle() {
            if text.len() >= bytes {
                break;
            }
            text.extend((0..below(LONGEST_GAP)).map(|_| FILLER[below(FILLER.len())]));
            text.extend(*example);
        }
        let (mut rest, mut packets) = (&text[..bytes], Vec::new());
        while !rest.is_empty() {
            let len = rest.len().min(1 + below(LONGEST_PACKET));
            packets.extend(rest.split_off(..len).map(<[u8]>::to_vec));
        }
        let pattern = |(id, &(regex, flags, _)): (u32, &(&'static str, Flags, _))| {
            Pattern::regex(id, regex.as_bytes()).flags(flags)
        };
        Self { patterns: (0..).zip(&RULES).map(pattern).collect(), packets }
    }
}
