//! The cost of a call must not grow with the size of the gateway.

use std::time::Instant;

use crate::common::{Rig, builder};

#[tokio::test(start_paused = true)]
#[ignore = "a measurement: run it with --release -- --ignored --nocapture"]
async fn a_million_lines_carry_two_hundred_thousand_calls() {
    let start = Instant::now();
    let mut rig = Rig::with(builder().registers(false).lines("big/{1..1000000}"));
    rig.ok("C=-{W-MF=big/*{E=1{al/of{strict=state}}}}").await;
    println!("provisioned and armed in {:?}", start.elapsed());
    let rtp = "A=${M{O{MO=SR},L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 0\n}}}";
    for half in 0..2 {
        let start = Instant::now();
        for line in (1..=100_000).map(|line| half * 100_000 + line) {
            rig.ok(&format!("C=${{A=big/{line}{{SG{{al/ri}}}},{rtp}}}")).await;
        }
        println!("100,000 calls set up in {:?}", start.elapsed());
    }
    assert_eq!(rig.gateway.contexts(), 200_000);
    let start = Instant::now();
    for context in 1..=200_000 {
        rig.ok(&format!("C={context}{{S=*}}")).await;
    }
    println!("200,000 calls cleared in {:?}", start.elapsed());
    assert_eq!((rig.gateway.contexts(), rig.gateway.ephemerals()), (0, 0));
}
