//! Categories, and calling numbers that are absent or withheld.

use mgc::r2::{Category, CollectCalls, R2Address};
use mgc::{Address, CallEvent, Charging};

use super::countries::*;
use super::rig::{Rig, next};

/// The categories on which both ends agree, with OpenR2's names.
fn categories(country: Country) -> Vec<(Category, &'static str)> {
    let mut categories = vec![
        (Category::Ordinary, ORDINARY),
        (Category::Priority, "National Priority Subscriber"),
        (Category::Maintenance, "Test Equipment"),
    ];
    if country.0 == "BR" {
        // OpenR2 leaves II-7 and II-9 as Q.441 has them, and we give them their Brazilian meanings.
        categories.push((Category::Collect, "Collect Call"));
    } else {
        categories.push((Category::International, "International Subscriber"));
        categories.push((Category::InternationalPriority, "International Priority Subscriber"));
    }
    categories
}

async fn is_offered_as(rig: &Rig, address: Address, caller: &str) {
    let mut call = rig.trunks.dial(address);
    rig.expect(&[&format!("offered {CALLED} from {caller}"), "accepted"]).await;
    assert_eq!(next(&mut call).await, CallEvent::Accepted(Charging::Charged));
    rig.hang_up(call).await;
}

/// The address of a call from OpenR2.
async fn address_of(rig: &Rig, calling: &str, category: &str) -> Address {
    let call = rig.incoming(CALLED, calling, category).await;
    let address = call.address().clone();
    call.accept(Charging::Charged);
    rig.expect(&["accepted charged"]).await;
    rig.is_hung_up(call).await;
    address
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_category_means_the_same_at_both_ends() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(planned(country.ours(pace)), &country.theirs()).await;
        for (category, name) in categories(country) {
            let outgoing = address().with_detail(R2Address::new().with_category(category));
            is_offered_as(&rig, outgoing, &format!("{CALLING}, {name}")).await;
            let incoming = address_of(&rig, CALLING, name).await;
            assert_eq!(incoming.detail::<R2Address>().unwrap().category(), Some(category));
        }
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn an_absent_calling_number_is_not_withheld() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(planned(country.ours(pace)), &country.theirs()).await;
        // Mexico has one tone for both.
        let mark = if country.0 == "MX" { " restricted" } else { "" };
        is_offered_as(&rig, CALLED.parse().unwrap(), &format!("-{mark}, {ORDINARY}")).await;
        let incoming = address_of(&rig, "-", ORDINARY).await;
        assert_eq!((calling(&incoming), incoming.is_withheld()), (None, false));
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_restricted_tone_alone_is_a_withheld_number() {
    // In China OpenR2 says nothing of its caller, and Mexico has one tone for withheld and absent.
    for (country, pace) in everywhere().filter(|(country, _)| !country.is_among(&["CN", "MX"])) {
        let rig = Rig::start(planned(country.ours(pace)), &country.theirs()).await;
        let incoming = address_of(&rig, "restricted", ORDINARY).await;
        assert_eq!((calling(&incoming), incoming.is_withheld()), (None, true));
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn digits_before_the_restricted_tone_are_kept_and_withheld() {
    for pace in PACES {
        // OpenR2 can send both only by having the restricted tone for its end signal.
        let theirs = ARGENTINA.theirs().set("mf_g1_tones.no_more_ani_available=F");
        let rig = Rig::start(planned(ARGENTINA.ours(pace)), &theirs).await;
        let incoming = address_of(&rig, CALLING, ORDINARY).await;
        assert_eq!((calling(&incoming), incoming.is_withheld()), (Some(CALLING), true));
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn the_digits_of_a_withheld_number_are_sent_only_in_argentina() {
    for (country, pace) in everywhere() {
        let rig = Rig::start(country.ours(pace), &country.theirs()).await;
        let digits = if country.0 == "AR" { CALLING } else { "-" };
        is_offered_as(&rig, address().with_withheld(true), &format!("{digits} restricted, {ORDINARY}")).await;
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "needs OpenR2"]
async fn a_collect_call_is_refused_by_its_category_and_no_other_is() {
    for pace in PACES {
        let ours = BRAZIL.ours(pace).collect_calls(CollectCalls::Refuse);
        let rig = Rig::start(planned(ours), &BRAZIL.theirs()).await;
        rig.tell(&format!("call 0 {CALLED} {CALLING} Collect Call"));
        // OpenR2 refuses a collect call with B-7 too, and reads that tone as this.
        rig.expect(&["disconnected Unallocated Number", "ended"]).await;
        rig.is_free().await;
        let next = address_of(&rig, CALLING, ORDINARY).await;
        assert_eq!(next.detail::<R2Address>().unwrap().category(), Some(Category::Ordinary));
    }
}
