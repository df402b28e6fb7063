//! Gateways that lack something, and their ways of saying so.

use mgc_core::message::{Body, ErrorCode};
use mgc_core::transport::{Packet, Transport};
use mgc_sim::{Lack, Refusing, SimError};

use crate::common::{NONE, Rig, address, builder, ms, pass};

fn lacking(lack: &str, way: &str) -> Rig {
    Rig::with(builder().registers(false).lacks(lack.parse().unwrap(), way.parse().unwrap()))
}

fn rtp(control: &str, formats: &str) -> String {
    format!(
        "C=${{A=rtp/${{M{{O{{MO=SR{control}}},L{{\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP {formats}\n}}}}}}}}"
    )
}

/// The `m=` lines of a reply, without their ports.
fn media(reply: &str) -> Vec<String> {
    let lines = reply.lines().filter_map(|line| line.strip_prefix("m="));
    lines
        .map(|line| {
            line.split(' ').enumerate().filter(|it| it.0 != 1).map(|it| it.1).collect::<Vec<_>>().join(" ")
        })
        .collect()
}

const BLOCK: &str = "M{O{MGCInfo/db=010203}}";

#[tokio::test(start_paused = true)]
async fn each_lack_refuses_its_form_and_takes_the_nearest_other() {
    let line = |descriptors: &str| format!("C=-{{MF=aln/1{{{descriptors}}}}}");
    let add = |id: &str, descriptors: &str| format!("C=${{A={id}{{{descriptors}}}}}");
    let (events, signals) = (line("E=1{al/of{EM{E=2{al/on}}}}"), line("E=1{al/of{EM{SG{cg/dt}}}}"));
    let (kept_event, kept_signal) = (line("E=1{al/of{KA}}"), line("SG{cg/dt{KA}}"));
    let strict = |value| line(&format!("E=1{{al/of{{strict={value}}}}}"));
    let table: &[(&str, &str, &str)] = &[
        ("several_actions", "C=-{MF=aln/1},C=-{MF=aln/2}", "C=-{MF=aln/1,MF=aln/2}"),
        ("several_terminations", "C=-{MF=aln/1,MF=aln/2}", "C=-{MF=aln/1,MF=aln/1},C=${A=aln/2,A=$}"),
        ("embedding", &events, &kept_event),
        ("embedding", &signals, &kept_event),
        ("embedded_events", &events, &signals),
        ("embedded_signals", &signals, &events),
        ("keep_active", &kept_event, &events),
        ("keep_active", &kept_signal, &events),
        ("keep_active_on_events", &line("E=1{al/of{EM{E=2{al/on{KA}}}}}"), &kept_signal),
        ("keep_active_on_signals", &kept_signal, &kept_event),
        ("signal_lists", &line("SG{SL=1{cg/dt,cg/bt}}"), &line("SG{cg/dt,cg/bt}")),
        ("duration", &line("SG{SL=1{cg/dt{DR=100}}}"), &line("SG{cg/dt}")),
        ("strict", &strict("exact"), &line("E=1{al/of}")),
        ("strict_exact", &strict("exact"), &strict("state")),
        ("strict_state", &strict("state"), &strict("failWrong")),
        ("strict_fail_wrong", &strict("FAILWRONG"), &strict("exact")),
        ("idle_guard", "C=-{MF=ds/1/1{E=1{bcas/idle{idlgt=on}}}}", "C=-{MF=ds/1/1{E=1{bcas/idle}}}"),
        ("move", "C=${MV=aln/4}", "C=1{S=aln/4},C=${A=aln/4}"),
        ("termination_wildcard", "C=1{S=*}", "C=*{AV=ROOT{AT{}}}"),
        ("context_wildcard", "C=*{AV=aln/4{AT{}}}", "C=1{AV=*{AT{}}}"),
        ("context_listing", "C=*{AV=*{AT{}}}", "C=*{AV=aln/4{AT{}}}"),
        ("shared_context", "C=1{A=ds/1/1}", "C=1{A=$,S=aln/4,A=ds/1/1},C=${A=aln/2},C=${A=aln/3}"),
        ("shared_context", "C=${A=aln/1,A=aln/2}", "C=1{A=$},C=${MV=aln/4},C=1{A=aln/3}"),
        ("signals_in_add", &add("aln/1", "SG{al/ri}"), "C=${A=aln/1{E=1{al/of}},MF=aln/1{SG{al/ri}}}"),
        ("events_in_add", &add("aln/1", "E=1{al/of}"), &add("aln/1", "SG{al/ri}")),
        ("bare_signals", &line("Signals"), &line("Signals { }, Audit { Signals }")),
        ("braced_signals", &line("SG{}"), &line("SG")),
        ("reserve_value", &rtp(",RV=ON", "0"), &rtp("", "0")),
        ("telephone_event", &rtp("", "0 101\na=rtpmap:101 telephone-event/8000"), &rtp("", "0")),
        ("bare_choose", "C=${A=$}", "C=${A=rtp/$}"),
        ("digit_map_over=6", &line("E=1{dd/ce{DM={xxxxxxx}}}"), &line("E=1{dd/ce{DM={xxxxxx}}}")),
        ("digit_map_over=6", &line("DM=plan{xxxxxxx}"), &line("DM=plan{xxxxxx}")),
        ("data_block_over=2", &add("aln/1", BLOCK), &add("aln/1", "M{O{MGCInfo/db=0102}}")),
        ("package=cg", &signals, &line("SG{al/ri}")),
        ("package=mgcinfo@rtp", &add("$", BLOCK), &add("aln/1", BLOCK)),
        ("package=MGCInfo@trunks", &add("ds/1/1", BLOCK), &add("$", BLOCK)),
        ("item=MGCInfo/*@lines", "C=1{AV=aln/4{AT{M{O{MGCInfo/db}}}}}", &add("ds/1/1", BLOCK)),
        ("item=al/ri", &line("SG{al/ri}"), &line("E=1{al/of},SG{alert/ri}")),
    ];
    for (lack, refused, taken) in table {
        assert_eq!(lack.parse::<Lack>().unwrap().to_string(), *lack);
        for (mut rig, actions, code) in [
            (lacking(lack, "command:599"), refused, 599),
            (lacking(lack, "command:599"), taken, 0),
            (Rig::new(), refused, 0),
        ] {
            rig.ok("C=${A=aln/4}").await;
            assert_eq!(rig.code(actions).await, code, "{lack}: {actions}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_way_of_refusing_decides_what_runs_and_who_is_blamed() {
    let error = r#"ER=444{"lacks duration"}"#;
    let request =
        "!/3 <mgc> T=1{C=-{MF=aln/1{SG{al/ri}}},C=-{MF=aln/2{SG{al/ri}},MF=aln/3{SG{al/ri{DR=1}}}}}";
    let whole = "P=1{C=-{MF=aln/1},C=-{MF=aln/2,MF=aln/3}}";
    for (way, reply, rung) in [
        ("command:444", Some(format!("P=1{{C=-{{MF=aln/1}},C=-{{MF=aln/2,MF=aln/3{{{error}}}}}}}")), 2),
        ("action:444", Some(format!("P=1{{C=-{{MF=aln/1}},C=-{{{error}}}}}")), 1),
        ("first_command:444", Some(format!("P=1{{C=-{{MF=aln/1{{{error}}}}}}}")), 0),
        ("transaction:444", Some(format!("P=1{{{error}}}")), 0),
        ("message:444", Some(error.into()), 0),
        ("silence", None, 0),
        ("ignoring", Some(whole.into()), 3),
        // The third rings for its 10 ms alone.
        ("lost_reply", None, 2),
    ] {
        assert_eq!(way.parse::<Refusing>().unwrap().to_string(), way);
        let mut rig = lacking("duration", way);
        for _copy in 0..2 {
            rig.send(request).await;
            let received = rig.receive_within(100).await.map(|it| it.to_string().trim_end().to_owned());
            assert_eq!(received, reply.as_ref().map(|it| format!("!/3 <mg>\n{it}")), "{way}");
        }
        pass(100).await;
        let ringing = [1, 2, 3].map(|it| rig.gateway.phone(&format!("aln/{it}")).unwrap().is_ringing());
        assert_eq!(ringing, [1, 2, 3].map(|it| it <= rung), "{way}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_whose_reply_is_lost_runs_once() {
    let mut rig = lacking("bare_choose", "lost_reply");
    for _copy in 0..3 {
        rig.send("!/3 <mgc> T=1{C=${A=$}}").await;
        assert_eq!(rig.receive_within(1000).await, None);
    }
    assert_eq!(rig.gateway.ephemerals(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_gateway_that_reads_only_the_first_transaction_misses_replies_too() {
    let mut rig = lacking("several_transactions", "ignoring");
    rig.modify("aln/1", "E=1{al/of}").await;
    rig.gateway.phone("aln/1").unwrap().off_hook();
    let notify = rig.text().await;
    rig.send("!/3 <mgc> T=1{C=${A=aln/2}} P=1{C=-{N=aln/1}} T=2{C=${A=aln/3}}").await;
    assert!(rig.text().await.contains("P=1{C=1{A=aln/2}}"));
    assert_eq!((rig.text().await, rig.gateway.contexts()), (notify, 1));
}

#[tokio::test(start_paused = true)]
async fn only_the_first_action_or_termination_runs_where_the_rest_is_ignored() {
    assert_eq!(lacking("several_actions", "ignoring").ok("C=${A=aln/1},C=${A=aln/2}").await, "C=1{A=aln/1}");
    assert_eq!(
        lacking("several_terminations", "ignoring").ok("C=-{MF=aln/1,MF=aln/2}").await,
        "C=-{MF=aln/1}"
    );
}

#[tokio::test(start_paused = true)]
async fn an_acknowledgement_takes_its_whole_message_with_it() {
    let mut rig = lacking("acknowledgements", "command:400");
    rig.send("!/3 <mgc> T=1{C=${A=aln/1}} K{7}").await;
    let body = rig.receive_within(100).await.unwrap().body;
    assert!(matches!(body, Body::Error(error) if error.code.0 == 400));
    assert_eq!(rig.gateway.contexts(), 0);
}

#[tokio::test(start_paused = true)]
async fn hook_reports_go_wrong_in_three_ways() {
    for (lack, strict, reports) in [
        ("strict_fail_wrong", "failWrong", &NONE[..]),
        ("hook_transitions", "failWrong", &["1:al/on{init=on}"]),
        ("hook_transitions", "exact", &["1:al/on{init=on}"]),
    ] {
        let mut rig = lacking(lack, "ignoring");
        rig.modify("aln/1", &format!("E=1{{al/on{{strict={strict}}}}}")).await;
        assert_eq!(rig.events(100).await.iter().map(|it| it.to_lowercase()).collect::<Vec<_>>(), reports);
    }
    let mut rig = lacking("true_init", "ignoring");
    rig.modify("aln/1", "E=1{al/of}").await;
    rig.gateway.phone("aln/1").unwrap().off_hook();
    assert_eq!(rig.events(100).await.concat().to_lowercase(), "1:al/of{init=on}");
}

#[tokio::test(start_paused = true)]
async fn the_audit_lists_a_package_unless_that_is_what_it_lacks() {
    for (lack, is_listed, works) in [
        ("package=MGCInfo", false, false),
        ("item=MGCInfo/*", true, false),
        ("unlisted=MGCInfo", false, true),
        ("package=MGCInfo@rtp", true, true),
    ] {
        let mut rig = lacking(lack, "command:442");
        assert_eq!(rig.ok("C=-{AV=aln/1{AT{PG}}}").await.contains("MGCInfo-1"), is_listed, "{lack}");
        assert_eq!(rig.ok("C=-{AV=aln/1{AT{M}}}").await.contains("MGCInfo/db"), works, "{lack}");
        assert_eq!(rig.code(&format!("C=${{A=aln/1{{{BLOCK}}}}}")).await == 0, works, "{lack}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_passing_error_passes() {
    let mut rig = Rig::new();
    rig.gateway.refuse_for(Refusing::Command(ErrorCode::TEMPORARILY_BUSY), ms(100));
    pass(99).await;
    assert_eq!((rig.code("C=${A=aln/1}").await, rig.gateway.contexts()), (511, 0));
    pass(1).await;
    assert_eq!(rig.code("C=${A=aln/1}").await, 0);
}

#[tokio::test(start_paused = true)]
async fn a_reply_can_lack_the_comma_between_its_actions() {
    let rig = lacking("action_comma", "ignoring");
    let (socket, mut batch) = (rig.network.bind(address(3)), Vec::new());
    let request = "!/3 <mgc> T=1{C=${A=aln/1,A=aln/2},C=-{MF=aln/3}}";
    socket.send(&mut vec![Packet::new(address(2), request.into())]).await.unwrap();
    socket.receive(&mut batch).await.unwrap();
    assert!(String::from_utf8_lossy(&batch[0].data).contains("P=1{C=1{A=aln/1,A=aln/2}C=-{MF=aln/3}}"));
}

#[tokio::test(start_paused = true)]
async fn an_image_stream_can_come_before_the_audio() {
    let reply = lacking("audio_first", "ignoring").ok(&rtp("", "8")).await;
    assert_eq!(media(&reply), ["image udptl t38", "audio RTP/AVP 8"]);
}

/// H.248.1 7.1.8
#[tokio::test(start_paused = true)]
async fn alternatives_are_kept_only_if_they_are_reserved() {
    let (mut rig, offer) = (Rig::new(), "3 0 8 101\na=rtpmap:101 telephone-event/8000");
    assert_eq!(media(&rig.ok(&rtp("", offer)).await), ["audio RTP/AVP 0 101"]);
    assert_eq!(media(&rig.ok(&rtp(",RV=ON", offer)).await), ["audio RTP/AVP 0 8 101"]);
    let groups = "8\nv=0\nc=IN IP4 $\nm=audio $ RTP/AVP 0";
    assert_eq!(media(&rig.ok(&rtp(",RV=ON", groups)).await), ["audio RTP/AVP 8"]);
    assert_eq!(media(&rig.ok(&rtp(",RG=ON", groups)).await), ["audio RTP/AVP 8", "audio RTP/AVP 0"]);
    // With no alternative left, it is an error without reservation, and an empty descriptor with it.
    assert_eq!(rig.code(&rtp("", "3")).await, 510);
    let reply = rig.reply_to(&rtp(",RV=ON", "3")).await;
    assert!(reply.actions[0].commands[0].media().unwrap().streams[0].local.as_ref().unwrap().is_empty());
    let mut rig = lacking("reserve_value", "ignoring");
    assert_eq!(media(&rig.ok(&rtp(",RV=ON", "0 8")).await), ["audio RTP/AVP 0"]);
}

#[tokio::test(start_paused = true)]
async fn a_name_that_means_nothing_is_an_error() {
    for text in ["", "moves", "move=1", "move@root", "package=", "digit_map_over=x"] {
        assert!(text.parse::<Lack>().is_err(), "{text}");
    }
    for text in ["", "command", "command:x", "command:10000", "silence:400"] {
        assert!(text.parse::<Refusing>().is_err(), "{text}");
    }
    for text in ["package=all", "item=al/ring", "item=al", "unlisted=x@rtp"] {
        let socket = Rig::new().network.bind(address(3));
        let started = builder().lacks(text.parse().unwrap(), Refusing::Silence).start(socket);
        assert_eq!(started.unwrap_err(), SimError::UnknownName(text.into()));
    }
}
