//! Circuits without line signalling, and the continuity test (H.248.1 E.10).

use mgc_sim::{Exchange, Tone, TrunkKind};

use crate::common::{NONE, Rig, builder, ms};
use crate::mixing::call;

const TEST: &str = "E=1{ct/cmp},SG{ct/ct}";

fn bearer() -> (Rig, Exchange) {
    let rig = Rig::with(builder().trunks("b/{1..2}", TrunkKind::bearer()).registers(false));
    let far = rig.gateway.exchange("b/1").unwrap();
    (rig, far)
}

#[tokio::test(start_paused = true)]
async fn a_bearer_carries_audio_and_no_line_signals() {
    let (mut rig, far) = bearer();
    let phone = call(&mut rig).await;
    rig.ok("C=1{A=b/1{M{O{MO=SR}},E=1{dd/d1}}}").await;
    assert!(far.connection(&phone).is_some());
    far.press("1");
    assert_eq!(rig.events(200).await, ["1:dd/d1{}"]);
    assert_eq!(rig.code("C=1{MF=b/1{SG{bcas/sz}}}").await, 513);
}

#[tokio::test(start_paused = true)]
async fn a_continuity_test_passes_only_with_a_loop() {
    let (mut rig, far) = bearer();
    rig.modify("b/1", TEST).await;
    assert_eq!(far.tone(), Some(Tone::Continuity));
    assert_eq!(rig.events(1900).await, NONE);
    assert_eq!(rig.events(200).await, ["1:ct/cmp{res=failure}"]);
    far.set_loopback(true);
    rig.modify("b/1", TEST).await;
    assert_eq!(rig.events(100).await, ["1:ct/cmp{res=success}"]);
}

#[tokio::test(start_paused = true)]
async fn a_response_loops_back_until_it_is_removed() {
    let (mut rig, far) = bearer();
    rig.gateway.wire("b/1", &rig.gateway, "b/2", ms(5)).unwrap();
    for (signals, loops, result) in [("SG{ct/rsp}", true, "success"), ("SG", false, "failure")] {
        rig.modify("b/1", signals).await;
        assert_eq!(far.is_looped_back(), loops);
        rig.modify("b/2", TEST).await;
        assert_eq!(rig.events(3000).await, [format!("1:ct/cmp{{res={result}}}")]);
    }
}
