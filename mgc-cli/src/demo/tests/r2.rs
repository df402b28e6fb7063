//! The messages of the R2 flows, against the procedures of H.248.29.

use super::assert_flow;

#[tokio::test(start_paused = true)]
async fn en_bloc_an_address_is_one_report_and_cprs_ends_the_sequence() {
    let flow = "
        < bcas/sz
        > SG{bcas/sza} E{icasc/addr{DM=dialplan},icasc/casf,*
        < icasc/addr di=5551234 dimeth=UM si=4460 simeth=EP sc1=NNPS sc2=NNPS
        > SG{icasc/cprs{lsts=SLFC,*}}
        < g/sc SigID=icasc/cprs Meth=TO
        > SG{bcas/ans} E{icas/cf,*
        < icas/cf
        > SG{icas/rlg} E{bcas/sz,*";
    assert_flow("r2-en-bloc-in", "ds/1/1", flow).await;
    let flow = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{icasc/addr{di="5551234",si="4460",sc1=NNPS,sc2=NNPS,*icasc/cprs,icasc/cng,*
        < bcas/sza
        < icasc/cprs lsts=SLFC
        > E{bcas/ans,icas/cb,*
        < bcas/ans
        < icas/cb
        > SG{icas/cf} E{icas/rlg,*
        < icas/rlg"#;
    assert_flow("r2-en-bloc-out", "ds/1/1", flow).await;
}

#[tokio::test(start_paused = true)]
async fn with_overlap_one_request_brings_three_reports_and_a_delta_keeps_the_address_active() {
    let flow = r#"
        < bcas/sz
        > SG{bcas/sza} E{icasco/addr{seq="di({(xxx)})/sc2/si/N/di({*(xxxx)})"},*
        < icasco/addr di=555 dimeth=UM
        < icasco/addr si=4460 simeth=EP sc2=NNPS
        < icasco/addr di=1234 dimeth=UM
        > SG{icasc/cprs{lsts=SLFC,*}}"#;
    assert_flow("r2-overlap-in", "ds/1/1", flow).await;
    let flow = r#"
        > SG{bcas/sz} E{bcas/sza{EM{E{*icasco/reqback{KA}}}},*
        < bcas/sza
        > SG{icasco/addr{di="555",si="4460",*}}
        > SG{icasco/addr{*KA*},icasco/delta{di="1234*"}}"#;
    assert_flow("r2-overlap-out", "ds/1/1", flow).await;
}

#[tokio::test(start_paused = true)]
async fn end_to_end_the_first_report_is_followed_by_a_new_request_or_by_back() {
    let start = r#"
        < bcas/sz
        > SG{bcas/sza} E{icasce/addr{seq="di({(xxx)})"},*
        < icasce/addr di=555 dimeth=UM"#;
    assert_flow("r2-end-to-end-in", "ds/1/1", &format!("{start}\n> E{{icasce/addr{{seq=\"sc2/si/N/di(*"))
        .await;
    let back =
        "> SG{icasce/back{sig=LB2,NC={TO}}} E{icas/cf,bcas/casf{KA},g/sc}\n< g/sc SigID=icasce/back Meth=TO";
    assert_flow("r2-end-to-end", "ds/1/2", &format!("{start}\n{back}")).await;
}

#[tokio::test(start_paused = true)]
async fn an_event_map_collects_everything_and_leaves_the_last_tone_for_the_controller() {
    let flow = r#"
        < bcas/sz
        > SG{bcas/sza} E{icascgen/gdi{dem="*(xxxxxxx<5>[0-9BCDEF]*x.F<3>[0-9BCDEF]|*
        < icascgen/gdi des=5551234<5>14460F<3>1 meth=UM
        > SG{icascgen/mc6{*}}"#;
    assert_flow("r2-generic-in", "ds/1/1", flow).await;
    let flow = r#"
        < bcas/sz
        > SG{bcas/sza} E{icascgen/gdi{dem="*(xxxxxxx|*
        < icascgen/gdi des=5551234 meth=UM
        > SG{icascgen/mc5} E{icascgen/gdi{dem="*,[0-9BCDEF]"}*
        < icascgen/gdi des=1 meth=UM
        > SG{icascgen/mc5} E{icascgen/gdi{dem="*(x<5>x.F|*
        < icascgen/gdi des=4<5>460F meth=UM
        > SG{icascgen/mc3} E{*"#;
    assert_flow("r2-section-in", "ds/1/1", flow).await;
}

#[tokio::test(start_paused = true)]
async fn a_signal_map_that_an_unexpected_tone_has_stopped_is_resumed_at_the_digit_asked_for() {
    let flow = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{icascgen/gdi{gsm="5(<1>5(<1>5(<1>1(*|<5>14460F<1>551234(*
        < bcas/sza
        < icascgen/sc gss=5<1>5<1>5<1>1 Meth=EV *
        < icascgen/mc2
        > SG{icascgen/gdi{gsm="5(<1>1(<1>2(*"#;
    assert_flow("r2-generic-out", "ds/1/1", flow).await;
}
