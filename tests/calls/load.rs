//! Many calls over a network that loses, doubles and reorders messages.

use fastrand::Rng;
use mgc::{BridgeRecord, Cause, Lines, TrunkGroup, bridge};
use mgc_sim::{Exchange, Phone, Tone};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::sleep;

use crate::rig::*;

/// Routes 9 and seven digits to the trunks, and all else to the lines.
fn switch(lines: &Lines, trunks: &TrunkGroup) -> mpsc::UnboundedReceiver<BridgeRecord> {
    let (lines, trunks, (sender, records)) = (lines.clone(), trunks.clone(), mpsc::unbounded_channel());
    tokio::spawn(async move {
        while let Some(incoming) =
            tokio::select! { biased; it = lines.incoming() => it, it = trunks.incoming() => it }
        {
            let address = incoming.address().clone();
            let outgoing =
                if address.called().len() == 8 { trunks.dial(address) } else { lines.dial(address) };
            let sender = sender.clone();
            tokio::spawn(async move { sender.send(bridge(incoming, outgoing).await) });
        }
    });
    records
}

/// Leaves time for the messages so far to get through.
async fn rest() {
    sleep(secs(40)).await;
}

async fn line_to_line(caller: &Phone, called: &Phone, number: &str, caller_clears: bool) {
    dial(caller, number).await;
    called.until(Phone::is_ringing).await.unwrap();
    hears_tone(caller, Tone::Ringback).await;
    called.off_hook();
    caller.until(|it| it.tone().is_none() && it.hears(called) && called.hears(it)).await.unwrap();
    rest().await;
    let [first, second] = if caller_clears { [caller, called] } else { [called, caller] };
    first.on_hook();
    hears_tone(second, Tone::Busy).await;
    second.on_hook();
}

async fn talk_and_clear(phone: &Phone, far: &Exchange, phone_clears: bool) {
    phone.until(|it| it.tone().is_none() && it.hears(far) && far.hears(it)).await.unwrap();
    rest().await;
    if !phone_clears {
        far.hang_up();
        hears_tone(phone, Tone::Busy).await;
    }
    phone.on_hook();
    far.until(Exchange::is_idle).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_thousand_calls_complete_under_a_fifth_of_loss_with_duplication_and_reordering() {
    const PAIRS: usize = 20;
    let mut rig = Rig::seeded(7);
    let (lines, agw) = rig.lines_with(2 * PAIRS, line_config(), |it| it.orders_notifies(false)).await;
    let (trunks, tgw) = rig.trunks(2 * PAIRS).await;
    agw.link.set_faults(lossy(1));
    tgw.link.set_faults(lossy(2));
    let mut records = switch(&lines, &trunks);

    let mut users = JoinSet::new();
    for pair in 0..PAIRS {
        let (agw, tgw, mut rng) = (agw.clone(), tgw.clone(), Rng::with_seed(pair as u64));
        users.spawn(async move {
            let (phone, partner) = (agw.phone(2 * pair + 1), agw.phone(2 * pair + 2));
            let circuits: Vec<Exchange> = (1..=PAIRS).map(|number| tgw.far(number)).collect();
            for round in 0..1000 / PAIRS {
                match rng.u8(..3) {
                    0 => {
                        line_to_line(&phone, &partner, &(5_550_002 + 2 * pair).to_string(), rng.bool()).await
                    }
                    1 => {
                        let number = format!("9{pair:03}{round:04}");
                        dial(&phone, &number).await;
                        let find = || circuits.iter().find(|it| it.received() == format!("A{number}E"));
                        phone.until(|_| find().is_some()).await.unwrap();
                        let far = find().unwrap();
                        far.answer();
                        talk_and_clear(&phone, far, rng.bool()).await;
                    }
                    _ => {
                        // Outgoing calls hunt upwards, and never reach these circuits.
                        let far = tgw.far(2 * PAIRS - pair);
                        far.call(&format!("A{}E", 5_550_001 + 2 * pair));
                        phone.until(Phone::is_ringing).await.unwrap();
                        phone.off_hook();
                        far.until(Exchange::is_answered).await.unwrap();
                        talk_and_clear(&phone, &far, rng.bool()).await;
                    }
                }
                rest().await;
            }
        });
    }
    users.join_all().await;
    rig.assert_clean().await;
    assert_eq!(records.len(), 1000);
    while let Ok(record) = records.try_recv() {
        for leg in [record.incoming, record.outgoing] {
            assert!(leg.answered_at.is_some() && ending(&leg).0 == Cause::NORMAL_CLEARING, "{leg:?}");
        }
    }
    assert!(agw.gateway.counters().await.unwrap().retransmissions > 1000);
}

/// Nobody waits for anything, and the gateways reboot and drop off the network.
#[tokio::test(start_paused = true)]
async fn after_any_abuse_nothing_is_left_and_every_line_and_circuit_still_works() {
    const COUNT: usize = 4;
    for seed in seeds(40) {
        let (mut rig, mut rng) = (Rig::seeded(seed), Rng::with_seed(seed));
        let (lines, agw) = rig.lines_with(COUNT, line_config(), |it| it.orders_notifies(seed % 2 == 0)).await;
        let (trunks, tgw) = rig.trunks(COUNT).await;
        agw.link.set_faults(lossy(seed));
        tgw.link.set_faults(lossy(!seed));
        let _records = switch(&lines, &trunks);
        for _ in 0..1500 {
            let (phone, far) = (agw.phone(rng.usize(1..=COUNT)), tgw.far(rng.usize(1..=COUNT)));
            let (site, line) = ([&agw, &tgw][rng.usize(..2)], 5_550_001 + rng.usize(..COUNT));
            match rng.u16(..1000) {
                0..250 => phone.off_hook(),
                250..370 => phone.on_hook(),
                370..520 => phone.dial(&line.to_string()),
                520..670 => phone.dial("95551234"),
                670..750 => far.call(&format!("A{line}E")),
                750..900 => far.answer(),
                900..980 => far.hang_up(),
                980..983 => site.sim.reboot(),
                983..986 => site.link.cut(),
                _ => site.link.restore(),
            }
            sleep(ms(rng.u64(..600))).await;
        }
        for site in [&agw, &tgw] {
            site.link.restore();
            site.link.set_faults(mgc_sim::Faults::new(0));
        }
        sleep(secs(60)).await;
        for number in 1..=COUNT {
            agw.phone(number).on_hook();
            tgw.far(number).hang_up();
        }
        rig.assert_nothing_left().await;

        for number in 1..=COUNT {
            dial(&agw.phone(number), "95551234").await;
            sleep(secs(5)).await;
        }
        for number in 1..=COUNT {
            assert!(tgw.far(number).is_seized() && tgw.far(number).received() == "A95551234E", "ds/{number}");
        }
    }
}
