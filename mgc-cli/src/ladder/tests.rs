use super::*;

fn message(body: &str) -> Message {
    format!("!/3 mg {body}").parse().unwrap()
}

fn summary_of(body: &str) -> String {
    summary::transaction(&message(body).transactions()[0]).lines.join("\n")
}

#[test]
fn a_summary_tells_what_is_played_detected_and_reported() {
    for (body, summary) in [
        (
            "T=1{C=${A=ds/1/1{SG{bcas/sz},E=1{bcas/sza,bcas/sz}}}}",
            "Add ds/1/1 play bcas/sz; detect bcas/sza, bcas/sz",
        ),
        ("T=1{C=-{N=aln/1{OE=1{dd/ce{ds=\"95551234\"}}}}}", "Notify aln/1 dd/ce ds=\"95551234\""),
        ("T=1{C=4{MF=a{SG,E},S=b}}", "context 4: Modify a stop signals; detect nothing\nSubtract b"),
        (
            "P=1{C=1{A=rtp/1{M{L{c=IN IP4 127.0.0.1\nm=audio 4000 x}}}}}",
            "Reply context 1: rtp/1 at 127.0.0.1:4000",
        ),
        ("P=1{C=-{MF=a{ER=430{}}}}", "Reply a error 430 (unknown termination)"),
        ("P=1{C=1{MF=a}}", "Reply"),
    ] {
        assert_eq!(summary_of(body), summary);
    }
}

#[test]
fn a_long_transaction_is_cut_and_says_so() {
    let summary = summary_of(&format!("T=1{{C=-{{{}}}}}", ["S=a"; 20].join(",")));
    assert_eq!((summary.lines().count(), summary.lines().last()), (8, Some("... and 13 more")));
}

#[test]
fn a_brief_ladder_keeps_only_the_replies_that_tell_something() {
    let mut ladder = Ladder::default().brief(true);
    let body = "P=1{C=1{MF=a}} K{1} SM=1/1 P=2{C=1{A=a}} P=3{ER=500{}} PN=4{} P=5{C=1{ER=411{}}}";
    ladder.message(None, "a", "b", &message(body));
    assert_eq!(ladder.rows.iter().map(|row| row.label.id).collect::<Vec<_>>(), [2, 3, 4, 5].map(Some));
}

#[test]
fn arrows_run_from_sender_to_receiver_and_notes_sit_on_their_party() {
    let mut ladder = Ladder::new(["agw", "mgc", "tgw"]);
    ladder.note(Duration::ZERO, "agw", "aln/1 goes off-hook");
    ladder.message(Duration::from_millis(5), "agw", "mgc", &message("T=7{C=-{N=aln/1{OE=1{al/of}}}}"));
    ladder.message(Duration::from_secs(12), "tgw", "mgc", &message("PN=8{}"));
    ladder.note(None, "tgw", "wink");
    let text =
        "        agw                                         mgc                                         tgw
        |                                            |                                            |
 0.000  * aln/1 goes off-hook                        |                                            |
        |                                            |                                            |
        | Notify aln/1 al/of                         |                                            |
 0.005  |--- 7 ------------------------------------->|                                            |
        |                                            |                                            |
        |                                            | Pending                                    |
12.000  |                                            |<..................................... 8 ...|
        |                                            |                                            |
        |                                            |                                       wink *
        |                                            |                                            |
";
    assert_eq!(ladder.to_text(), text);
    let mermaid = ladder.to_mermaid();
    let statements = [
        "Note over p0: 0.000 s aln/1 goes off-hook",
        "p0->>p1: 0.005 s [7] Notify aln/1 al/of",
        "p2-->>p1: 12.000 s [8] Pending",
        "Note over p2: wink",
    ];
    assert_eq!(mermaid.lines().skip(4).map(str::trim).collect::<Vec<_>>(), statements);
}

#[test]
fn any_number_of_parties_and_any_text_fit_100_columns() {
    let long =
        message(&format!("T=4294967295{{C=-{{MF={0}{{SG{{a/b{{c=\"電話 {0}\"}}}}}}}}}}", "x".repeat(200)));
    for count in 1..8 {
        let mut ladder = Ladder::default();
        let name = |index: usize| format!("{}{}", index % count, "é".repeat(70));
        for index in 0..count {
            ladder.message(Duration::MAX, &name(index + 1), &name(index), &long);
            ladder.note(None, &name(index), &"\x1b[2J\n".repeat(30));
        }
        let text = ladder.to_text();
        assert!(text.lines().all(|line| line.chars().count() <= 100), "{text}");
        assert!(text.chars().all(|c| matches!(c, '\n' | ' '..='~' | 'é')), "{text}");
        assert!(text.matches("Modify").count() == count, "{text}");
    }
}
