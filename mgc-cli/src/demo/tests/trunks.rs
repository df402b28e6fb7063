//! The trunk flows against the arrows of H.248.25 Appendix I and the procedures of 6.5.1.

use super::{assert_flow, trace};

const TRUNK: &str = "ds/1/1";

#[tokio::test(start_paused = true)]
async fn i1_origination_is_seizure_wink_digits_and_answer() {
    let expected = r#"
        < bcas/sz
        > SG{bcas/sza}
        < mfd/ce ds=A2125551234E *
        > *E{bcas/idle,*
    "#;
    assert_flow("cas-i1-in", TRUNK, expected).await;
    let lines = trace("cas-i1-in", TRUNK).await;
    assert_eq!(lines.iter().filter(|line| line.starts_with("> SG{bcas/ans}")).count(), 1);
}

#[tokio::test(start_paused = true)]
async fn i1_termination_embeds_the_address_under_the_wink() {
    let expected = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{bcasaddr/addr{ds="A2125551234E"*}},E{bcas/ans,*}}},bcas/sz*
        < bcas/sza
        < bcas/ans
        > E{bcas/idle*
        < bcas/idle
        > SG{bcas/idle} E{bcas/sz*
    "#;
    assert_flow("cas-i1-out", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn i2_sends_ani_after_the_off_hook_and_learns_when_it_has_gone() {
    let expected = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{bcasaddr/addr{ds="A2125551234E"*}},E{bcas/ans,*
        < bcas/sza
        < bcas/ans
        > SG{bcasaddr/addr{ds="A09195550000E"*NC={TO*}} E{g/sc,*
        < g/sc SigID=bcasaddr/addr Meth=TO
    "#;
    assert_flow("cas-i2", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn i3_sends_three_fields_in_three_requests_and_ends_with_a_wink() {
    let expected = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{bcasaddr/addr{ds="A0000288E"*}},E{rbs/psoff{psto=*
        < bcas/sza
        < rbs/psoff
        > SG{bcasaddr/addr{ds="A009195550000E"*NC={TO*}} E{g/sc,*
        < g/sc SigID=bcasaddr/addr Meth=TO
        > E{*
        > SG{bcasaddr/addr{ds="A2125551234E"*}} E{rbs/psoff{psto=*},*bcas/ans*
        < rbs/psoff
    "#;
    assert_flow("cas-i3", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn i4_sends_the_second_and_third_fields_in_one_list_and_ends_with_a_hold() {
    let expected = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{bcasaddr/addr{ds="A0000288E"*}},E{rbs/psoff{psto=*
        < bcas/sza
        < rbs/psoff
        > SG{SL=*{bcasaddr/addr{ds="A009195550000E"*},bcasaddr/addr{ds="A2125551234E"*}}} E{rbs/psoff{psto=*},*bcas/ans*
        < bcas/ans
    "#;
    assert_flow("cas-i4", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn i5_sends_ani_while_the_caller_dials_and_ends_with_a_hold() {
    let expected = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{bcasaddr/addr{ds="A009195550000E"*NC={TO*}},E{g/sc,*
        < bcas/sza
        < g/sc SigID=bcasaddr/addr Meth=TO
        > E{*
        > SG{bcasaddr/addr{ds="A2125551234E"*}} E{rbs/psoff{psto=*},*bcas/ans*
        < bcas/ans
    "#;
    assert_flow("cas-i5", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn i6_and_feature_group_d_embed_a_list_of_both_fields_and_end_with_a_wink() {
    let expected = r#"
        > SG{bcas/sz} E{bcas/sza{EM{SG{SL=*{bcasaddr/addr{ds="A009195550000E"*},bcasaddr/addr{ds="A2125551234E"*}}},E{rbs/psoff{psto=*},*bcas/ans*
        < bcas/sza
        < rbs/psoff
        > E{bcas/ans*
        < bcas/ans
    "#;
    assert_flow("cas-i6", TRUNK, expected).await;
    assert_flow("fgd-out", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn i7_winks_for_ani_collects_three_fields_and_holds_with_off_hook() {
    let expected = r#"
        < bcas/sz
        > SG{bcas/sza}
        < mfd/ce ds=A0000288E *
        > SG{rbs/psoff} E{mfd/ce{*
        < mfd/ce ds=A009195550000E *
        < mfd/ce ds=A2125551234E *
        > E{bcas/idle*
        > SG{bcas/ans}*
        < bcas/idle
        > E{bcas/sz*
        > SG{bcas/idle} *
    "#;
    assert_flow("cas-i7", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn incoming_feature_group_d_is_acknowledged_with_a_wink_before_the_answer() {
    let expected = r#"
        < bcas/sz
        > SG{bcas/sza} E{mfd/ce{*
        < mfd/ce ds=A009195550000E *
        < mfd/ce ds=A2125551234E *
        > SG{rbs/psoff} E{bcas/idle,*
        > SG{bcas/ans}
    "#;
    assert_flow("fgd-in", TRUNK, expected).await;
}

#[tokio::test(start_paused = true)]
async fn in_each_case_of_glare_the_seizure_is_acknowledged_and_no_idle_is_sent() {
    for name in ["glare-yield", "glare-timeout", "glare-internal"] {
        let lines = trace(name, TRUNK).await;
        let sent: Vec<&String> = lines
            .iter()
            .take_while(|line| *line != "< bcas/idle")
            .filter(|line| line.starts_with("> SG"))
            .collect();
        let [seizure, wink, answer] = sent[..] else { panic!("{name}: {lines:#?}") };
        assert!(seizure.starts_with("> SG{bcas/sz} ") && seizure.contains(",bcas/sz{"), "{seizure}");
        assert!(wink.starts_with("> SG{bcas/sza} E{mfd/ce") && !wink.contains("bcasaddr/addr"), "{wink}");
        assert!(answer.starts_with("> SG{bcas/ans}"), "{answer}");
        assert_flow(name, "ds/1/2", r#"> SG{bcas/sz} *ds="A5551234E"*"#).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_coin_call_stays_up_while_the_caller_is_on_hook() {
    let expected = r#"
        > SG{bcas/sz} *ds="A0E"*
        < bcas/sza
        < bcas/ans
        > SG{bcasaddr/addr{*ds="A05550001E"*
        < g/sc *
        > E{bcas/idle*oses/rgbk*osext/cc*osext/cr*osext/oa*osext/or*
        < osext/oa
        > SG{bcas/idle}
        < oses/rgbk
        > SG{bcas/sz}
        < osext/cc
        < osext/or
        < bcas/idle
        > SG{bcas/idle} *
    "#;
    assert_flow("coin", TRUNK, expected).await;
}
