//! What a gateway keeps of a call: data blocks of any size (H.248.45 5.1.1, 5.6.3), and counts of pulses.

use mgc::recovery::Verdict;
use tokio::time::sleep;

use crate::world::*;

#[tokio::test(start_paused = true)]
async fn no_limit_on_the_block_costs_a_call_even_after_a_crash() {
    for (limit, is_known) in (1..=63).flat_map(|it| [(it, true), (it, false)]) {
        let mut world = World::new(|it| it.data_block_limit(limit));
        world.title = format!("{limit} octets, known: {is_known}");
        world.profile.data_block_limit = if is_known { limit } else { 128 };
        let first = world.ready_switch().await;
        let far = call_out(&world, 1).await;
        converse(&world, 2, 3).await;
        sleep(secs(5)).await;
        assert!(!is_known || world.sims.iter().flat_map(|it| it.refusals()).all(|it| it.code.0 != 449));
        let too_large = first.gateways[0].counters().await.unwrap().blocks_too_large;
        assert!(too_large > 0 || !is_known || limit > 40);
        first.kill().await;
        let switch = world.ready_switch().await;
        sleep(secs(30)).await;
        assert!(
            world.phone(1).hears(&far) && world.phone(2).hears(&world.phone(3)),
            "{:?}",
            switch.books().decisions
        );
        let adopted = switch.books().decisions.iter().filter(|it| it.verdict == Verdict::Adopt).count();
        assert!(adopted == 2 || limit < 60);
        world.assert_nothing_left(&switch).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_command_that_is_refused_for_its_block_goes_again_without_it() {
    let mut world = World::new(|it| it.data_block_limit(8));
    let _switch = world.ready_switch().await;
    converse(&world, 2, 3).await;
    assert!(world.sims[0].refusals().iter().any(|it| it.code.0 == 449));
}

#[tokio::test(start_paused = true)]
async fn a_block_that_an_audit_of_media_does_not_show_is_asked_for_by_name() {
    let mut world = World::new(|it| it);
    let first = world.ready_switch().await;
    converse(&world, 2, 3).await;
    sleep(secs(5)).await;
    first.kill().await;
    // Only an audit that names the property is left with its Media.
    world.tamper = |text| Some(text.replace("AT{M,", "AT{").replace("AT{M}", "AT{}"));
    let switch = world.ready_switch().await;
    assert_eq!(switch.books().decisions.iter().map(|it| it.verdict).collect::<Vec<_>>(), [Verdict::Adopt]);
    assert!(world.take_log().concat().to_ascii_lowercase().contains("at{m{st=1{o{mgcinfo/db}}}}"));
}

#[tokio::test(start_paused = true)]
async fn an_audit_reads_both_counts_of_a_metered_line() {
    let mut world = World::new(|it| it);
    let switch = world.ready_switch().await;
    converse(&world, 2, 3).await;
    sleep(secs(15)).await;
    let audit = switch.recovery.audit(secs(5)).await.unwrap();
    let line =
        audit.gateways.iter().flat_map(|it| &it.terminations).find(|it| it.id.as_str() == "aln/2").unwrap();
    // A burst of two, and a pulse at 0 and at 10 s.
    assert_eq!((line.pulses, line.pulses_since_report), (Some(4), Some(4)));
}
