//! Where a fault is, which code answers it, and what is saved (H.248.1 8.2.2).

use mgc_codec::message::{Action, Command, ContextId, ErrorCode, Reply, TerminationId, Transaction};
use mgc_codec::text::{self, DecodeError, Reader};

use crate::request;

fn fault(body: &str) -> DecodeError {
    text::decode(format!("!/1 mg {body}").as_bytes()).unwrap_err()
}

/// The code, and the id and whole actions of the broken request.
fn salvage(body: &str) -> (u16, u32, String) {
    let error = fault(body);
    let request = error.broken_request().unwrap();
    (error.code().0, request.id, request.actions.iter().map(Action::to_string).collect())
}

#[test]
fn a_fault_is_placed_by_line_and_character_with_any_line_ends() {
    for end in ["\n", "\r\n", "\r"] {
        let text = ["!/1 mg", "; comment", "P=1{C=1{ER=1{\"é\"},Modifi=a}}"].join(end);
        let error = text::decode(text.as_bytes()).unwrap_err();
        assert_eq!(error.to_string(), "line 3, column 19: expected a command, found `Modifi`");
        assert_eq!(Some(error.offset()), text.find("Modifi"));
    }
}

#[test]
fn a_fault_outside_any_transaction_is_400() {
    for text in
        ["", "MGCP 1.0", "!/x mg K{1}", "!/100 mg K{1}", "!/1 [1.2.3.256] K{1}", "!/1 <mg>:65536 K{1}"]
    {
        let error = text::decode(text.as_bytes()).unwrap_err();
        assert_eq!((error.code().0, error.intact()), (400, None), "{text}");
    }
    for body in ["", "Transactio=1{}", "K{1}}", "ER=400{}K{1}"] {
        assert_eq!((fault(body).code().0, fault(body).broken_request()), (400, None), "{body}");
    }
}

#[test]
fn a_transaction_with_no_legal_id_is_403_under_the_null_id() {
    assert_eq!(salvage("T=x{C=1{MF=a}}"), (403, 0, String::new()));
    assert_eq!(salvage("T=4294967296{C=1{MF=a}}"), (403, 0, String::new()));
}

#[test]
fn a_transaction_with_no_end_is_403_after_its_whole_actions() {
    assert_eq!(salvage("T=7{C=1{MF=a},C=2{MF=b}"), (403, 7, "C=1{MF=a}C=2{MF=b}".into()));
    assert_eq!(salvage("T=7{"), (403, 7, String::new()));
}

#[test]
fn an_action_that_is_not_legal_is_422() {
    for body in ["T=7{}", "T=7{MF=a}", "T=7{C=x{MF=a}}", "T=7{C=1{}}", "T=7{C=1{TP{}}}"] {
        assert_eq!(salvage(body), (422, 7, String::new()), "{body}");
    }
}

#[test]
fn an_action_with_no_end_is_422_after_its_whole_commands() {
    assert_eq!(salvage("T=7{C=1{MF=a,MF=b{SG}"), (422, 7, "C=1{MF=a,MF=b{SG}}".into()));
}

#[test]
fn a_broken_command_is_442_after_the_whole_ones() {
    for command in ["MF=}}", "MF=b{SG{cg}}}}", "MF=b{SG", "N=b{}}}", "SC=b{}}}", "MF=b{M{L{v=0"] {
        assert_eq!(salvage(&format!("T=7{{C=1{{MF=a,{command}")), (442, 7, "C=1{MF=a}".into()), "{command}");
    }
}

#[test]
fn a_command_whose_termination_id_is_in_doubt_is_not_saved() {
    for body in ["T=7{C=1{S=ds/1", "T=7{C=1{S=ds/1 2}}", "T=7{C=1{S=ds/1:2}}", "T=7{C=1{S=ds/1é}}"] {
        assert_eq!(salvage(body), (442, 7, String::new()), "{body}");
    }
}

#[test]
fn whole_transactions_before_a_fault_are_saved_and_a_broken_reply_is_not() {
    let error = fault("PN=1{}P=2{C=1{MF=a,MF=}}PN=3{}");
    assert_eq!(error.intact().unwrap().transactions(), [Transaction::Pending(1)]);
    assert_eq!(error.broken_request(), None);
}

#[test]
fn a_repeated_descriptor_is_448_for_the_strict_reader() {
    let error = Reader::Strict.decode(request("MF=a{SG,SG}").as_bytes()).unwrap_err();
    assert_eq!(error.code(), ErrorCode(448));
}

#[test]
fn the_error_follows_the_last_result_or_stands_alone() {
    let error = fault("T=7{C=1{MF=a,MF=secret{x}}}");
    let result = Action::new(ContextId(1)).with(Command::modify(TerminationId::from_static("a")));
    let (mut after, mut alone) = (Reply::new(7, vec![result]), Reply::new(7, Vec::new()));
    error.complete_reply(&mut after);
    error.complete_reply(&mut alone);
    assert_eq!((after.actions[0].error.as_ref().unwrap().code.0, after.error), (442, None));
    assert_eq!(alone.error.unwrap().code.0, 442);
    assert!(!error.to_descriptor().to_string().contains("secret"));
}

#[test]
fn a_request_that_is_cut_anywhere_is_truncated_and_one_with_a_wrong_word_is_not() {
    let whole = "T=7{C=1{TP{a,b,IS},N=a{OE=2{20260101T12000000:dd/ce{ds=\"1 2\",Meth=UM}}},O-MF=[b,c]{M{O{MO=SR,\
        a/b=[1:5]},L{\r\nv=0\r\n}},DM=d{T:4,(1x|[2-4].)},SG{SL=1{a/b{NC={TO}}}}} ; why\n},\
        C=-{SC=ROOT{SV{MT=RS,RE=901 Cold Boot,AD=[192.0.2.1]:2944,PF=p/1,20260101T12000000}}}}";
    text::decode(format!("!/1 mg {whole}").as_bytes()).unwrap();
    for length in 1..whole.len() {
        assert!(fault(&whole[..length]).is_truncated(), "{}", &whole[..length]);
    }
    for body in ["T=7{C=1{MF=a,Modifi=b}}", "T=7{C=1{MF=a,MF=b{{SG}}}", "T=7{C=1{}}", "T=7{C=x{MF=a"] {
        assert!(!fault(body).is_truncated(), "{body}");
    }
}
