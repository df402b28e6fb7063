//! `--termination` and `--context`.

use super::captures::capture;
use super::*;

/// Requests and replies in turn. The last request uses the first one's id again.
const FLOW: [&str; 11] = [
    "!/1 mgc T=1{C=${A=aln/1,A=$}}",
    "!/1 gwy P=1{C=5{A=aln/1,A=rtp/7}}",
    "!/1 mgc T=2{C=-{MF=aln/2}} T=3{C=5{MF=rtp/7}}",
    "!/1 gwy PN=3{} P=2{ER=500{}}",
    "!/1 mgc T=4{C=6{S=*}}",
    "!/1 gwy P=3{ER=500{}} P=4{C=6{S=ds/1}}",
    "!/1 mgc K{3}",
    "!/1 gwy T=3{C=-{N=ds/9{OE=1{al/of}}}}",
    "!/1 mgc P=3{ER=500{}}",
    "!/1 gwy PN=77{}",
    "!/1 mgc T=1{C=-{MF=ds/*}}",
];

/// The transaction id of each arrow, or `Ack`.
#[track_caller]
fn assert_selects(filter: &[&str], expected: &str) {
    for file in [FLOW.join("\n").into_bytes(), capture(&FLOW)] {
        let run = finish(start(&[&["decode", "--to", "mermaid", "-"], filter].concat()), &file);
        let id = |line| str::split(line, ' ').find(|word| word.starts_with('[') || *word == "Ack");
        assert_eq!(run.stdout.lines().filter_map(id).collect::<String>(), expected, "{}", run.stderr);
    }
}

#[test]
fn replies_and_acknowledgements_follow_their_request_and_no_other_with_its_id() {
    assert_selects(&["--termination", "ALN/2"], "[2][2]");
    assert_selects(&["--termination", "aln/1"], "[1][1]");
}

#[test]
fn a_request_follows_the_reply_that_names_what_the_gateway_chose() {
    assert_selects(&["--context", "5"], "[1][1][3][3][3]Ack");
    assert_selects(&["--termination", "rtp/7"], "[1][1][3][3][3]Ack");
}

#[test]
fn wildcards_match_from_either_side() {
    assert_selects(&["--termination", "aln/*"], "[1][1][2][2]");
    assert_selects(&["--termination", "ds/1"], "[4][4][1]");
}

#[test]
fn both_filters_must_match_and_matching_nothing_is_a_finding() {
    assert_selects(&["--termination", "aln/*", "--context", "-"], "[2][2]");
    let run = finish(start(&["decode", "--context", "9", "-"]), NOTIFY.as_bytes());
    assert_eq!((run.status, run.stderr.as_str()), (1, "error: no transaction matches the filter\n"));
}
