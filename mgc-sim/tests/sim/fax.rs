//! Faxes and modems (H.248.2).

use mgc_sim::{Connection, Lack, ModemTone, RtpParty};

use crate::common::{Rig, builder, lifted};
use crate::mixing::{AUDIO, call, invite, local};

const IMAGE: &str = "v=0\nc=IN IP4 $\nm=image $ udptl t38\n";

#[tokio::test(start_paused = true)]
async fn modem_tones_are_reported_and_the_echo_canceller_shows() {
    let (mut rig, phone) = lifted();
    rig.modify("aln/1", "M{TS{ctyp/calltyp=[FAX,TEXT,DATA]},O{tdmc/ec=on}},E=1{ctyp/dtone}").await;
    assert!(phone.has_echo_canceller());
    use ModemTone::*;
    [Cng, Ans, AnsBar, AnsAm, AnsAmBar, V21Flag].into_iter().for_each(|tone| phone.send_tone(tone));
    let names = ["CNG", "ANS", "ANSbar", "ANSAM", "ANSAMbar", "V21flag"];
    assert_eq!(rig.events(10).await, names.map(|name| format!("1:ctyp/dtone{{dtt={name}}}")));
    rig.modify("aln/1", "M{O{tdmc/ec=off}}").await;
    assert!(!phone.has_echo_canceller());
}

#[tokio::test(start_paused = true)]
async fn a_call_goes_to_t38_and_back() {
    let (mut rig, far) = (Rig::new(), RtpParty::new([8]).unwrap().with_t38());
    let phone = call(&mut rig).await;
    invite(&mut rig, &far).await;
    rig.ok("C=1{MF=rtp/1{E=1{ipfax/faxconnchange}}}").await;
    for (media, connection) in [(IMAGE, Connection::T38), (AUDIO, Connection::Audio(8))] {
        let offer = local(&mut rig, &format!("C=1{{MF=rtp/1{{M{{L{{{media}}}}}}}}}")).await;
        let answer = far.answer(&offer).unwrap();
        assert_eq!(phone.connection(&far), None, "the gateway still sends the other medium");
        rig.ok(&format!("C=1{{MF=rtp/1{{M{{R{{{answer}}}}}}}}}")).await;
        assert_eq!(phone.connection(&far), Some(connection));
        assert_eq!(far.hears(&phone), connection != Connection::T38);
    }
    assert!(phone.end_fax());
    assert_eq!(rig.events(10).await, ["1:ipfax/faxconnchange{faxconnchng=EOF}"]);
}

#[tokio::test(start_paused = true)]
async fn a_gateway_refuses_t38_or_gives_it_no_port() {
    let lacking = |lack| Rig::with(builder().registers(false).lacks(lack, "command:515".parse().unwrap()));
    let add = |media: &str| format!("C=${{A=${{M{{O{{RG=ON}},L{{{media}}}}}}}}}");
    let (mut rig, both) = (lacking(Lack::T38), format!("{IMAGE}{AUDIO}"));
    assert_eq!(rig.code(&add(IMAGE)).await, 515);
    assert_eq!(local(&mut rig, &add(&both)).await.values('m').count(), 1);
    let mut rig = lacking(Lack::T38Port);
    assert_eq!(local(&mut rig, &add(IMAGE)).await.values('m').next(), Some("image 0 udptl t38"));
    assert_eq!(local(&mut rig, &add(&both)).await.values('m').nth(1), Some("image 0 udptl t38"));
}
