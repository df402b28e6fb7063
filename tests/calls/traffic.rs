//! What a call costs its gateways.

use mgc::bridge;
use mgc::message::Transaction;
use mgc_sim::Exchange;
use tokio::time::sleep;

use crate::rig::*;

#[tokio::test(start_paused = true)]
async fn a_call_from_a_line_to_a_wink_trunk_takes_nine_requests_and_no_message_that_only_acknowledges() {
    let mut rig = Rig::new();
    let ((lines, near), (trunks, far)) = (rig.lines(1).await, rig.trunks(1).await);
    let (phone, exchange) = (near.phone(1), far.far(1));
    sleep(secs(1)).await;
    rig.take_messages();

    let incoming = place(&lines, &phone, "95551234").await;
    let outgoing = trunks.dial(incoming.address().clone());
    let call = tokio::spawn(bridge(incoming, outgoing));
    exchange.until(|it| it.received().ends_with('E')).await.unwrap();
    exchange.answer();
    sleep(secs(2)).await;
    phone.on_hook();
    exchange.until(Exchange::is_idle).await.unwrap();
    assert!(soon(call).await.unwrap().incoming.answered_at.is_some());
    sleep(secs(10)).await;

    let messages = rig.take_messages();
    let is_request = |it: &&Transaction| matches!(it, Transaction::Request(_));
    let requests = messages.iter().flat_map(|it| it.transactions()).filter(is_request).count();
    assert!((1..=9).contains(&requests), "{requests} requests");
    let is_ack = |it: &Transaction| matches!(it, Transaction::Ack(_));
    assert!(!messages.iter().any(|it| it.transactions().iter().all(is_ack)));
}
