//! What gateways send against the grammar: the tolerant reader takes it, and the strict one refuses.

use mgc_codec::message::Transaction;
use mgc_codec::text::{self, Reader, Style};

use crate::{reply, request, strict, tolerant};

#[track_caller]
fn assert_tolerated(sent: &str) {
    tolerant(sent);
    assert!(Reader::Strict.decode(sent.as_bytes()).is_err(), "the strict reader takes {sent}");
}

#[track_caller]
fn assert_read_as(sent: &str, meant: &str) {
    assert_tolerated(sent);
    assert_eq!(tolerant(sent), strict(meant));
}

fn service_change(parameters: &str) -> String {
    request(&format!("SC=ROOT{{SV{{{parameters}}}}}"))
}

#[test]
fn a_last_comma_does_not_change_what_an_audit_reply_means_by_context() {
    for items in ["E", "E,SG", "E,b", "ER=411{}", "E,ER=411{}"] {
        assert_read_as(&reply(&format!("AV=C{{{items}, }}")), &reply(&format!("AV=C{{{items}}}")));
    }
}

#[test]
fn a_nul_after_the_message_is_ignored() {
    assert_read_as("!/1 mg K{1}\0", "!/1 mg K{1}");
    assert_read_as("!/1 mg K{1}\r\n\0\0", "!/1 mg K{1}");
}

#[test]
fn an_mid_may_have_underscores_or_lack_its_brackets() {
    assert_tolerated("!/1 <mg_1.example> K{1}");
    assert_read_as("!/1 192.0.2.1:2944 K{1}", "!/1 [192.0.2.1]:2944 K{1}");
}

#[test]
fn a_reason_may_be_unquoted_or_missing() {
    assert_read_as(&service_change("MT=RS,RE=901 Cold Boot"), &service_change("MT=RS,RE=\"901 Cold Boot\""));
    for (parameters, code) in [("MT=RS,RE=901", Some(901)), ("MT=RS,RE=\"Boot\"", None), ("MT=FL", None)] {
        assert_tolerated(&service_change(parameters));
        let command = crate::first_command(&tolerant(&service_change(parameters)));
        assert_eq!(command.service_change().unwrap().reason_code(), code);
    }
}

#[test]
fn empty_braces_in_a_reply_hold_nothing() {
    assert_read_as(&reply("MF=a{},N=b{ }"), &reply("MF=a,N=b"));
    assert_read_as(&reply("S=a{SA{},E=4{},PG{}}"), &reply("S=a{SA,E,PG}"));
    assert_read_as("!/3 mg P=1{C=1{}}", "!/3 mg P=1{C=1}");
    assert_tolerated(&reply("SC=ROOT{SV{}},AV=a{M{ST=1{O{}}}}"));
    assert_tolerated("!/1 mg P=1{}");
}

#[test]
fn empty_braces_may_be_left_out() {
    assert_read_as("!/1 mg PN=1 P=2{ER=500}", "!/1 mg PN=1{} P=2{ER=500{}}");
    assert_read_as(&request("S=a{AT}"), &request("S=a{AT{}}"));
}

#[test]
fn a_comma_may_end_a_list() {
    assert_read_as(&request("MF=a{SG{cg/dt,},},"), &request("MF=a{SG{cg/dt}}"));
}

#[test]
fn the_last_of_a_repeated_parameter_counts() {
    assert_read_as(&request("MF=a{M{O{MO=SO,MO=SR}}}"), &request("MF=a{M{O{MO=SR}}}"));
    assert_read_as(&request("CA{TP,TP}"), &request("CA{TP}"));
}

#[test]
fn a_value_that_needs_quotes_may_lack_them() {
    assert_read_as(&request("N=a{OE=1{dd/ce{ds=12#}}}"), &request("N=a{OE=1{dd/ce{ds=\"12#\"}}}"));
    assert_read_as(&reply("A=a{M{O{x/ip=2001:db8::1}}}"), &reply("A=a{M{O{x/ip=\"2001:db8::1\"}}}"));
}

#[test]
fn a_termination_id_need_not_be_a_path_name() {
    for id in ["1/2", "ds-1.5", &"a".repeat(65)] {
        assert_tolerated(&reply(&format!("MF={id}")));
    }
}

#[test]
fn a_missing_transaction_id_reads_as_zero_and_is_marked() {
    let text = "!/1 mg T={C=-{MF=a}}";
    let message = tolerant(text);
    let [Transaction::Request(request)] = message.transactions() else { panic!("{message:?}") };
    assert_eq!((request.id, request.id_missing), (0, true));
    assert!(Reader::Strict.decode(text.as_bytes()).is_err());
}

#[test]
fn blanks_may_stand_where_the_grammar_has_none() {
    for (sent, meant) in [
        ("MEGACO / 1 mg K{1}", "!/1 mg K{1}"),
        ("!/1 [ 192.0.2.1 ] K{1}", "!/1 [192.0.2.1] K{1}"),
        ("!/1 <mg >: 1 K{1}", "!/1 <mg>:1 K{1}"),
        ("!/1 mg K{1 - 2}", "!/1 mg K{1-2}"),
        ("!/1<mg>K{1}", "!/1 <mg> K{1}"),
    ] {
        assert_read_as(sent, meant);
    }
    assert_read_as(&request("MF=a{DM={9 xx}}"), &request("MF=a{DM={9xx}}"));
}

#[test]
fn the_tokens_of_a_later_version_are_read() {
    for (version, commands) in [
        (2, "EGO"),
        (2, "TP{a,b,BW,ST=1}"),
        (2, "MF=a{DM={Z:5,Z1}}"),
        (2, "MF=a{MX=N64{b}}"),
        (2, "AV=a{AT{M{O{MO}}}}"),
        (3, "IEPS=ON"),
        (3, "MF=[a,b]"),
        (3, "MF=a{E=1{al/of{NBNN}}}"),
        (3, "MF=a{SG{cg/dt{SPADI=EX}}}"),
        (3, "MF=a{SA{rtp/ps}}"),
    ] {
        let message = |version: u8| format!("!/{version} mg T=1{{C=1{{{commands}}}}}");
        strict(&message(version));
        assert_tolerated(&message(version - 1));
    }
    assert_tolerated(&reply("S=a{SA{rtp/ps=[1,2]}}"));
}

#[test]
fn the_and_token_may_be_spelt_as_erlang_otp_writes_it() {
    assert_read_as("!/3 mg T=1{C=*{CA{PR=1,ANSLgc}}}", "!/3 mg T=1{C=*{CA{PR=1,ANDLgc}}}");
}

#[test]
fn only_the_strict_reader_enforces_the_rules_on_what_may_be_combined() {
    for commands in [
        "MF=a{E=1{al/of{KA,EM{SG{cg/dt}}}}}",
        "MF=a{E=1{al/of{EM{E=2{al/on{EM{E=3{al/of}}}}}}}}",
        "MF=a{M{O{MO=SR},ST=1{O{MO=SR}}}}",
        "MF=a{SG{cg/*}}",
        "MF=a{SG{cg/dt{x=1,x=2}}}",
        "MF=a{DM={[A-D]}}",
        "MF=a{DM={*69}}",
        "MF=a{DM={1|2}}",
        "MF=a{DM={L:1,T:1,x}}",
        "W-O-MF=a",
        "MF=a,PR=1",
        "S=a{SG}",
        "AC=a{AT{PG}}",
        "AV=a{AT{M{TS{bcas/nels,bcas/fels}}}}",
        "SC=ROOT{SV{MT=RS,RE=\"901\",AD=1,MG=b}}",
    ] {
        assert_tolerated(&request(commands));
    }
    assert_tolerated(&reply("S=a{SA{nt/os=1,nt/os=2}}"));
    assert_tolerated(&reply("S=a{SA{nt/os>1}}"));
    assert_tolerated("!/1 mg P=1{C=1{MF=a},ER=500{}}");
}

#[test]
fn sdp_that_is_no_sdp_is_kept_byte_for_byte() {
    let sent = b"!/1 mg\nP=1{C=1{A=a{M{L{\r\nv=0\r\nno equals sign\r\ni=caf\xe9\r\n}}}}}";
    assert_eq!(text::encode(&text::decode(sent).unwrap(), Style::COMPACT), sent);
    assert!(Reader::Strict.decode(sent).is_err());
}

#[test]
fn a_line_break_within_quotes_reads_as_a_space() {
    assert_read_as("!/1 mg ER=500{\"two\nlines\"}", "!/1 mg ER=500{\"two lines\"}");
}

#[test]
fn a_comma_may_be_missing_where_the_next_item_clearly_starts() {
    for (sent, meant) in [
        ("P=1{C=1{MF=a}C=2{MF=b}}", "P=1{C=1{MF=a},C=2{MF=b}}"),
        ("P=1{IA C=1{MF=a}\r\n Context = 2 {MF=b},}", "P=1{IA,C=1{MF=a},C=2{MF=b}}"),
        ("P=1{C=1 C=2{A=a A=b{M{L{v=0}}}S=c ER=500{}}}", "P=1{C=1,C=2{A=a,A=b{M{L{v=0}}},S=c,ER=500{}}}"),
        ("P=1{C=1{S=a{SA{nt/os=1 nt/or=2}E}}}", "P=1{C=1{S=a{SA{nt/os=1,nt/or=2},E}}}"),
        (
            "T=1{C=1{MF=a O-MF=b}C=-{N=c{OE=1{al/of{init=off}al/on}}}}",
            "T=1{C=1{MF=a,O-MF=b},C=-{N=c{OE=1{al/of{init=off},al/on}}}}",
        ),
        ("P=1{C=1{MF=a}},P=2{C=1{MF=a}},", "P=1{C=1{MF=a}}P=2{C=1{MF=a}}"),
    ] {
        assert_read_as(&format!("!/3 mg {sent}"), &format!("!/3 mg {meant}"));
    }
    for unclear in ["P=1{C=1{MF=a b}}", "P=1{C=1{MF=a x=1}}", "P=1{C=1{MF=a}P=2{C=1{MF=a}}}"] {
        assert!(text::decode(format!("!/3 mg {unclear}").as_bytes()).is_err(), "{unclear}");
    }
}
