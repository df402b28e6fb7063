//! Lines that report with `stimal` and `xdd`.

use crate::common::{Rig, builder};

#[tokio::test(start_paused = true)]
async fn a_stimulus_line_reports_its_hook_only_with_stimal() {
    assert_eq!(Rig::new().code("C=-{MF=aln/1{E=1{stimal/stedsig}}}").await, 440);
    let mut rig = Rig::with(builder().registers(false).stimulus_hook_reports());
    for event in ["al/of", "al/on", "al/fl", "xal/of", "al/*"] {
        assert_eq!(rig.code(&format!("C=-{{MF=aln/1{{E=1{{{event}}}}}}}")).await, 512, "{event}");
    }
    rig.modify("aln/1", "E=1{stimal/stedsig,stimal/pulsedsig},SG{al/ri}").await;
    let phone = rig.gateway.phone("aln/1").unwrap();
    phone.off_hook();
    phone.flash();
    phone.on_hook();
    assert_eq!(
        rig.events(100).await,
        [
            "1:stimal/stedsig{sig=offHook}",
            "1:stimal/pulsedsig{sig=registerRecall}",
            "1:stimal/stedsig{sig=onHook}"
        ]
    );
    assert!(!phone.is_ringing());
}

#[tokio::test(start_paused = true)]
async fn a_line_with_extended_digits_collects_only_with_xce() {
    assert_eq!(Rig::new().code("C=-{MF=aln/1{E=1{xdd/xce{DM={x}}}}}").await, 440);
    let mut rig = Rig::with(builder().registers(false).extended_digits());
    assert_eq!(rig.code("C=-{MF=aln/1{E=1{dd/ce{DM={x}}}}}").await, 512);
    rig.modify("ds/2/1", "E=1{dd/ce{DM={x}}}").await;
    let phone = rig.gateway.phone("aln/1").unwrap();
    phone.off_hook();
    for (procedure, keys, result) in [
        ("base", "00", r#"ds="00",Meth=UM"#),
        ("base", "07", r#"ds="0",Meth=FM,extra="7""#),
        ("enhanced", "00", r#"ds="0",Meth=FM"#),
    ] {
        rig.modify("aln/1", &format!("E=1{{xdd/xce{{DM={{(0|00)}},bc=20,mp={procedure}}}}}")).await;
        phone.dial(keys);
        assert_eq!(rig.events(500).await, [format!("1:xdd/xce{{{result}}}")]);
    }
}
