//! Messages that follow H.248.1 B.2, and what they mean.

use mgc_codec::message::*;
use mgc_codec::text::{self, Style};

use crate::{compact, first_command, reply, request, strict};

#[test]
fn long_and_short_tokens_are_those_of_annex_b() {
    let long = r#"MEGACO/2 [192.0.2.1]:2944
        Transaction = 1 { Context = $ { Priority = 3, Emergency, Topology { a, b, Isolate, Stream = 2 },
          O-W-Add = a { Media { TerminationState { ServiceStates = OutOfService, Buffer = LockStep },
              Stream = 1 { LocalControl { Mode = ReceiveOnly, ReservedValue = ON, ReservedGroup = OFF } } },
            Events = 2 { dd/ce { KeepActive, DigitMap = plan }, al/of { Embed { Signals { cg/dt } } } },
            Signals { SignalList = 4 { al/ri { SignalType = TimeOut, Duration = 5,
              NotifyCompletion = { IntByEvent, IntBySigDescr, OtherReason } } } },
            EventBuffer { al/fl }, Mux = Nx64Kservice { b }, Modem = SynchISDN },
          Move = b, Modify = c, Subtract = d { Audit { Statistics, Packages, ObservedEvents } },
          AuditValue = e { Audit { } }, AuditCapability = f { Audit { Media } },
          ServiceChange = ROOT { Services { Method = HandOff, Reason = "903", Delay = 1, MgcIdToTry = <b>,
            Profile = p/1, Version = 2 } } } }
        Reply = 2 { ImmAckRequired, Error = 500 { } } Pending = 3 { } TransactionResponseAck { 4, 6-8 }"#;
    let short = "!/2 [192.0.2.1]:2944\nT=1{C=${PR=3,EG,TP{a,b,IS,ST=2},\
        O-W-A=a{M{TS{SI=OS,BF=SP},ST=1{O{MO=RC,RV=ON,RG=OFF}}},E=2{dd/ce{KA,DM=plan},al/of{EM{SG{cg/dt}}}},\
        SG{SL=4{al/ri{SY=TO,DR=5,NC={IBE,IBS,OR}}}},EB{al/fl},MX=N64{b},MD=SN},\
        MV=b,MF=c,S=d{AT{SA,PG,OE}},AV=e{AT{}},AC=f{AT{M}},\
        SC=ROOT{SV{MT=HO,RE=\"903\",DL=1,MG=<b>,PF=p/1,V=2}}}}P=2{IA,ER=500{}}PN=3{}K{4,6-8}";
    assert_eq!(compact(&strict(long)), short);
    let unspaced = |text: &str| text.split_whitespace().collect::<String>();
    assert_eq!(unspaced(&format!("{:#}", strict(short))), unspaced(long));
}

#[test]
fn tokens_names_and_bare_values_are_the_same_in_any_case() {
    let text = request("Modify=Aln/1{Events=1{al/Of{Strict=State}}}");
    assert_eq!(strict(&text.to_uppercase()), strict(&text.to_lowercase()));
    assert_ne!(strict(&request("MF=a{SG{a/b{c=\"X\"}}}")), strict(&request("MF=a{SG{a/b{c=\"x\"}}}")));
}

#[test]
fn a_word_is_a_keyword_only_where_the_grammar_has_one() {
    let command = first_command(&strict(&request("Add=Add{Signals{ct/ct{CT=BOTH,Duration=long,KA>1}}}")));
    assert_eq!(command.termination().unwrap(), "Add");
    let signal = command.signals().unwrap().iter().next().unwrap();
    let names: Vec<&str> = signal.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    assert_eq!((names, signal.duration, signal.keep_active), (vec!["CT", "Duration", "KA"], None, false));
}

#[test]
fn comments_and_line_ends_may_stand_around_all_punctuation() {
    let plain = "T=1{C=1{MF=a{DM=m{T:1,(1|[2-3]x)},SG{a/b{c=[1,2]}}}}}";
    let gap = " ; a \"comment\" }\r\n\t\r";
    let spread = |c: char| if "={},(|)[]".contains(c) { format!("{gap}{c}{gap}") } else { c.to_string() };
    let spread: String = plain.chars().map(spread).collect();
    assert_eq!(strict(&format!("{gap}!/1{gap}mg{gap}{spread}")), strict(&format!("!/1 mg {plain}")));
}

#[test]
fn every_form_of_mid_is_read() {
    let name = Name::from_static;
    for (text, mid) in [
        ("[192.0.2.1]:2944", Mid::Ip([192, 0, 2, 1].into(), Some(2944))),
        ("[192.000.002.010]", Mid::Ip([192, 0, 2, 10].into(), None)),
        ("[2001:DB8::1]:1", Mid::Ip([0x2001, 0xdb8, 0, 0, 0, 0, 0, 1].into(), Some(1))),
        ("<mg-1.example>:2", Mid::Domain(name("mg-1.example"), Some(2))),
        ("MTP { 0A0B }", Mid::Mtp(name("0A0B"))),
        ("rack/1@site.example", Mid::Device(name("rack/1@site.example"))),
    ] {
        assert_eq!(strict(&format!("MEGACO/1 {text} PN=1{{}}")).mid, mid);
    }
}

#[test]
fn the_authentication_header_is_hexadecimal() {
    let message = strict("AU=0x00000102:0xFFFFFFFF:0x000102030405060708090a0B !/1 mg K{1}");
    let expected = Authentication { spi: 258, sequence: u32::MAX, data: (0..12).collect() };
    assert_eq!(message.authentication, Some(Box::new(expected)));
}

#[test]
fn transactions_need_nothing_between_them() {
    let message = strict("!/3 mg K{1-3}SM=4/2/&SM=4/1PN=5{}P=6/1/END{C=-{N=a}}");
    let segment =
        |number, last| Transaction::SegmentAck(SegmentAck { id: 4, segment: Segment { number, last } });
    let ack = Transaction::Ack(vec![AckRange { first: 1, last: 3 }]);
    assert_eq!(
        message.transactions()[..4],
        [ack, segment(2, true), segment(1, false), Transaction::Pending(5)]
    );
    assert_eq!(message.transactions().len(), 5);
}

#[test]
fn a_reply_may_hold_wildcards_unasked_descriptors_and_an_error_beside_data() {
    let command = first_command(&strict(&reply("A=rtp/${M{O{MO=SR}},SG{cg/*},PG{al-1},ER=510{}},S=*")));
    assert_eq!(command.media().unwrap().stream(1).unwrap().control, Some(Mode::SendReceive.into()));
    assert_eq!(command.error().unwrap().code, ErrorCode(510));
}

#[test]
fn events_of_any_package_request_and_time_pass_through() {
    let text = request("N=a{OE=0{19700101T00000000:stimal/stedsig{sig=offHook},xdd/xce{ds=\"1\"}}}");
    assert_eq!(compact(&strict(&text)), text);
}

#[test]
fn an_empty_descriptor_is_not_an_absent_one() {
    let cleared = first_command(&strict(&request("MF=a{Signals{},Events,Media{Local{}}}")));
    assert_eq!((cleared.signals(), cleared.events()), (Some(&Signals::default()), Some(&Events::default())));
    let stream = cleared.media().unwrap().stream(1).unwrap();
    assert!(stream.local.as_ref().unwrap().is_empty() && stream.remote.is_none());
    assert_eq!(first_command(&strict(&request("MF=a"))).signals(), None);
}

#[test]
fn the_style_chooses_the_spelling_of_empty_signals() {
    let (bare, braced) = (request("MF=a{SG}"), request("MF=a{SG{}}"));
    assert_eq!(compact(&strict(&braced)), bare);
    assert_eq!(text::encode(&strict(&bare), Style::COMPACT.braces_on_empty_signals(true)), braced.as_bytes());
}

#[test]
fn events_with_nothing_to_detect_are_written_without_their_id() {
    assert_eq!(Descriptor::from(Events::new(RequestId(7))).to_string(), "E");
}

#[test]
fn sdp_keeps_its_lines_and_is_sent_with_crlf() {
    let message = strict(&request("A=${M{L{ \n  v=0\nm=audio $ RTP/AVP 4\rv=0\r\na=X:\\};y\n  }}}"));
    assert_eq!(
        compact(&message),
        request("A=${M{L{\r\nv=0\r\nm=audio $ RTP/AVP 4\r\nv=0\r\na=X:\\};y\r\n}}}")
    );
}

#[test]
fn a_context_audit_may_hold_its_selection_within_its_attributes() {
    let nested = strict("!/3 mg T=1{C=*{CA{CT{TP,CT{a/b=1}}}}}");
    assert_eq!(nested, strict("!/3 mg T=1{C=*{CA{TP,CT{a/b=1}}}}"));
}

#[test]
fn a_termination_in_an_audit_reply_may_be_named_context() {
    let target = |results| first_command(&strict(&reply(results))).target;
    for results in ["AV=C{M{TS{SI=IV}}}", "AV=Context{SG,E=1{al/on}}", "AV=C{E,SG}"] {
        assert!(matches!(target(results), Target::One(_)), "{results}");
    }
    for results in ["AV=C{a,b}", "AV=C{E,b}", "AV=C{ER=411{}}"] {
        assert!(matches!(target(results), Target::Context(_)), "{results}");
    }
}

#[test]
fn a_termination_in_a_topology_may_spell_a_direction() {
    let text = request("TP{a,b,OW,OWB,c,IS,OWE,OWB,BW}");
    assert_eq!(compact(&strict(&text)), text);
    let refined = request("TP{a,b,OW,OWB,c,d,IS}");
    assert_eq!(compact(&crate::tolerant(&refined)), refined);
}
