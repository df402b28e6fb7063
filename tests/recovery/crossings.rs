//! Refusals and reports that fall into a recovery.

use std::time::Duration;

use mgc::message::ErrorCode;
use mgc_sim::{Faults, Lack, Refusing};
use tokio::time::sleep;

use crate::world::*;

/// Were it gone for a moment, another crash would leave the call with no controller to end or bill it.
#[tokio::test(start_paused = true)]
async fn an_adopted_call_keeps_its_blocks_while_the_gateway_refuses_another_form() {
    for way in [Refusing::Action(ErrorCode(400)), Refusing::Command(ErrorCode(446)), Refusing::Silence] {
        let mut world = World::new(|it| it.lacks(Lack::KeepActiveOnEvents, way));
        let first = world.ready_switch().await;
        converse(&world, 1, 2).await;
        sleep(secs(60)).await;
        first.kill().await;
        let delay = Duration::from_millis(10);
        world.links[0].set_faults(Faults::new(1).delay(delay..delay));
        let second = world.switch(2944, false);
        let erased =
            world.sims[0].until(|it| ["aln/1", "aln/2"].iter().any(|id| it.data_block(id).is_none()));
        assert!(erased.await.is_err(), "{way}");
        assert_eq!(second.books().adopted.len(), 2, "{way}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_report_from_behind_a_gate_brings_another_audit_when_it_is_repeated_much_later() {
    let mut world = World::new(|it| it);
    // The blocks are then another controller's, so the call is left alone.
    world.tamper = |text| Some(text.replace("db=4D47", "db=4E47"));
    let first = world.ready_switch().await;
    converse(&world, 1, 2).await;
    first.kill().await;
    let (second, phone) = (world.ready_switch().await, world.phone(2));
    for _ in 0..3 {
        sleep(secs(10)).await;
        phone.off_hook();
        sleep(secs(10)).await;
        assert!(second.recovery.progress().left_alone > 0);
        world.take_log();
        phone.on_hook();
        sleep(secs(1)).await;
        assert!(world.take_log().iter().any(|it| it.contains("->") && it.contains("AV=aln/2")));
    }
}
