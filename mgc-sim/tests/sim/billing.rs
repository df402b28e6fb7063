//! The gateway's clock, and the times that the parties know.

use std::time::{Duration, SystemTime};

use mgc_sim::{Lack, Moment, Party, Refusing};
use tokio::time::Instant;

use crate::common::{Rig, builder, lifted, pass, trunk};
use crate::r2_common;

fn moments(party: &Party, start: Instant) -> Vec<(u64, Moment)> {
    party.moments().into_iter().map(|(time, moment)| ((time - start).as_secs(), moment)).collect()
}

#[tokio::test(start_paused = true)]
async fn the_clock_can_be_stepped_and_stopped() {
    let (mut rig, phone) = lifted();
    pass(7000).await;
    rig.gateway.set_clock(SystemTime::UNIX_EPOCH);
    for runs in [true, false, true] {
        rig.gateway.set_clock_running(runs);
        pass(2000).await;
    }
    assert_eq!(rig.gateway.clock(), SystemTime::UNIX_EPOCH + Duration::from_secs(4));
    rig.modify("aln/1", "E=1{al/on}").await;
    phone.on_hook();
    assert!(rig.text().await.contains("19700101T00000400:al/on"));
}

#[tokio::test(start_paused = true)]
async fn a_gateway_may_give_no_time_stamps() {
    let mut rig = Rig::with(builder().registers(false).lacks(Lack::Timestamps, Refusing::Ignoring));
    rig.modify("aln/1", "E=1{al/of}").await;
    rig.gateway.phone("aln/1").unwrap().off_hook();
    assert!(rig.text().await.contains("OE=1{al/of"));
}

#[tokio::test(start_paused = true)]
async fn a_phone_knows_its_moments() {
    let (start, (mut rig, phone)) = (Instant::now(), lifted());
    pass(1000).await;
    rig.modify("aln/1", "SG{xal/las}").await;
    pass(2000).await;
    phone.on_hook();
    rig.modify("aln/1", "SG{al/ri}").await;
    phone.off_hook();
    use Moment::*;
    assert_eq!(moments(&phone, start), [(0, Called), (1, SawAnswer), (3, HungUp), (3, Answered)]);
}

#[tokio::test(start_paused = true)]
async fn an_exchange_knows_its_moments() {
    for (mut rig, far) in [trunk("ds/1/1"), r2_common::itu()] {
        let (start, id) = (Instant::now(), far.id().to_string());
        far.call("");
        rig.modify(&id, "SG{bcas/sza}").await;
        pass(1000).await;
        rig.modify(&id, "SG{bcas/ans}").await;
        pass(1000).await;
        far.hang_up();
        for signal in ["idle", "sz"] {
            rig.modify(&id, &format!("SG{{bcas/{signal}}}")).await;
            pass(1000).await;
        }
        far.answer();
        pass(1000).await;
        far.hang_up();
        rig.modify(&id, "SG{bcas/idle}").await;
        pass(1000).await;
        use Moment::*;
        assert_eq!(
            moments(&far, start),
            [(0, Called), (1, SawAnswer), (2, HungUp), (4, Answered), (5, HungUp)]
        );
    }
}
