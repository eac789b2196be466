//! Captures of every container, whole and damaged.

use crate::{
    samples::{Order, RULES, arp, capture, fragment, gzip, tcp},
    sandbox::{Run, Sandbox},
};

fn scan(capture: &[u8]) -> Run {
    Sandbox::with(&[("r.rules", RULES), ("c", capture)]).run("scan --rules r.rules --json c")
}

fn frames() -> Vec<Vec<u8>> {
    vec![tcp(b""), tcp(b"GET /etc/passwd"), arp(), tcp(b"CURL/8")]
}

#[test]
fn every_container_gives_the_same_matches_from_a_file_and_from_a_pipe() {
    for order in [Order::Little, Order::Big] {
        let (micro, nano) = (order.pcap(false, &frames()), order.pcap(true, &frames()));
        let in_two_members = [gzip(&nano[..99]), gzip(&nano[99..])].concat();
        for file in [gzip(&micro), in_two_members, micro, nano, order.pcapng(&frames())] {
            let piped = Sandbox::with(&[("r", RULES)]).pipe("scan --json --rules r", &file);
            for run in [scan(&file), piped] {
                let run = run.exits(0).says("4 in 1 capture, 2 with a payload");
                let run = run.says("1 not understood (not IP: 1)");
                let expected = ["2 1700000001.25 101 15", "4 1700000003.25 102 5"];
                assert_eq!(run.fields(&["packet", "time", "sid", "end"]), expected, "{order:?}");
            }
        }
    }
}

#[test]
fn concatenated_captures_are_read_to_the_end() {
    let frames = [tcp(b"/etc/passwd")];
    let (little, big) = (Order::Little, Order::Big);
    let parts = [
        little.pcapng(&frames),
        big.pcapng(&frames),
        big.pcap(true, &frames),
        little.pcap(false, &frames),
    ];
    assert_eq!(scan(&parts.concat()).exits(0).fields(&["packet"]), ["1", "2", "3", "4"]);
}

#[test]
fn a_simple_packet_block_has_no_time() {
    // The sample's first interface is raw IP.
    let packet = &tcp(b"/etc/passwd")[14..];
    let block = Order::Little.block(3, &[packet.len() as u32], packet);
    let run = scan(&[Order::Little.pcapng(&[]), block].concat()).exits(0);
    assert_eq!(run.fields(&["packet", "time", "end"]), ["1 null 11"]);
}

#[test]
fn packets_are_scanned_one_by_one_and_without_their_headers() {
    let sandbox =
        Sandbox::with(&[("r", b"^ab\n\\xc0\\x00\\x02\\x01"), ("c", &capture(&["a", "b", "ab"]))]);
    assert_eq!(sandbox.run("scan --json --rules r c").fields(&["packet", "id"]), ["3 1"]);
    assert_eq!(
        sandbox.run("scan --json --raw --rules r c").fields(&["packet", "id"]),
        ["null 2"; 3]
    );
}

#[test]
fn a_cut_capture_gives_what_it_holds() {
    for file in [Order::Little.pcap(false, &frames()), Order::Big.pcapng(&frames())] {
        for missing in [1, 40, 70] {
            let run = scan(&file[..file.len() - missing]).exits(0);
            let run = run.says("warning: c: the capture is cut short or damaged after 3 packets");
            assert_eq!(run.fields(&["sid"]), ["101"]);
        }
        scan(&file[..14]).exits(0).says("after 0 packets: it ends 14 bytes into a record");
    }
}

#[test]
fn a_damaged_capture_gives_what_came_before_and_fails() {
    let whole = Order::Little.pcapng(&[tcp(b"/etc/passwd")]);
    // A block cannot be shorter than its own header.
    let run = scan(&[&whole[..], &[0; 64]].concat()).exits(1);
    let run = run.says(&format!("error: c: the capture is damaged at byte {}", whole.len()));
    assert_eq!(run.fields(&["sid"]), ["101"]);
}

#[test]
fn only_the_length_of_a_block_without_packets_matters() {
    let (order, frames) = (Order::Little, [tcp(b"/etc/passwd")]);
    let whole = order.pcapng(&frames);
    // Name resolution, and Apple's process information.
    for kind in [4, 0x8000_0001] {
        let file = [&whole[..], &order.block(kind, &[!0], &[]), &whole].concat();
        assert_eq!(scan(&file).exits(0).fields(&["packet"]), ["1", "2"]);
        let too_short = [&whole[..], &kind.to_le_bytes(), &[8, 0, 0, 0], &whole].concat();
        scan(&too_short).exits(1).says("the capture is damaged");
    }
    let overlong_packet = order.block(6, &[1, 0, 0, 9000, 9000], &frames[0]);
    scan(&[whole, overlong_packet].concat()).exits(1).says("the capture is damaged");
}

#[test]
fn a_record_of_absurd_length_is_not_held_in_memory() {
    let whole = capture(&["/etc/passwd"]);
    let past_the_end = scan(&[&whole[..], &[0xee; 64]].concat()).exits(0);
    assert_eq!(past_the_end.says("it ends 64 bytes into a record").fields(&["sid"]), ["101"]);
    // Each field of this record's header reads as a little over 16 MiB.
    scan(&[whole, vec![1; 17 << 20]].concat()).exits(1).says("the capture is damaged");
}

#[test]
fn a_short_snap_length_gets_a_warning() {
    let mut file = capture(&["/etc/passwd and more"]);
    // The record's captured length follows the file's header and the time.
    file[32] -= 9;
    let run = scan(&file[..file.len() - 9]).exits(0).says("only the start of 1 packet");
    assert_eq!(run.fields(&["sid"]), ["101"]);
}

#[test]
fn records_may_cross_reads_and_outgrow_the_window() {
    let mut frames = vec![tcp(&[b"x".repeat(1400), b"/etc/passwd".into()].concat()); 500];
    frames[250].resize(600_000, 0);
    for file in [Order::Little.pcap(false, &frames), Order::Little.pcapng(&frames)] {
        assert_eq!(scan(&file).exits(0).fields(&["end"]), ["1411"; 500]);
    }
}

#[test]
fn fragments_are_joined_and_only_those_left_over_are_counted() {
    let whole = tcp(b"GET /etc/passwd");
    let frames =
        [fragment(&whole, 1, 32, 8), fragment(&whole, 2, 0, 32), fragment(&whole, 1, 0, 32)];
    let run = scan(&Order::Little.pcap(false, &frames)).exits(0);
    let run = run.says("3 in 1 capture, 1 with a payload, 1 not understood (IP fragment: 1)");
    assert_eq!(run.fields(&["packet", "sid", "end"]), ["3 101 15"]);
}

#[test]
fn cut_or_damaged_gzip_gives_what_it_holds() {
    let payloads: Vec<_> = (0..2000).map(|number| format!("/etc/passwd {number}")).collect();
    let mut packed = gzip(&capture(&payloads.iter().map(|own| &**own).collect::<Vec<_>>()));
    let run = scan(&packed[..packed.len() / 2]).exits(0).says("c: the gzip data is cut short");
    assert!((800..1200).contains(&run.objects().len()));
    let checksum = packed.len() - 5;
    packed[checksum] ^= 1;
    let run = scan(&packed).exits(1).says("error: c: the gzip data is damaged");
    assert_eq!(run.objects().len(), 2000);
}

#[test]
fn a_plain_file_is_unpacked_too_unless_it_is_wanted_raw() {
    let sandbox =
        Sandbox::with(&[("r", b"needle\n^\\x1f\\x8b"), ("f", &gzip(&b"needle".repeat(2)))]);
    assert_eq!(sandbox.run("scan --json -r r f").exits(0).fields(&["end"]), ["6", "12"]);
    assert_eq!(sandbox.run("scan --json --raw -r r f").fields(&["id", "end"])[0], "2 2");
}

#[test]
fn what_cannot_be_unpacked_is_scanned_as_it_is_with_a_warning() {
    let run = scan(b"\x1f\x8b\x08\xff and so on /etc/passwd").exits(0).says("it does not unpack");
    assert_eq!(run.fields(&["end"]), ["26"]);
    scan(b"\x28\xb5\x2f\xfd and so on").exits(0).says("c: compressed with zstd");
    scan(b"\x1f\x8b\x08\x00 and so on").exits(0).says("c: compressed with gzip");
}

#[test]
fn an_unknown_link_type_gets_a_warning() {
    let mut file = capture(&["/etc/passwd"]);
    file[20] = 187;
    scan(&file).exits(0).says("warning: c: 1 packet could not be scanned: unknown link type 187");
}
