//! The faulty network.

use crate::common::{address, ms};
use mgc_core::transport::{MemoryNetwork, Packet, Transport, Udp};
use mgc_sim::{Faults, Faulty, SimGateway};

/// Sends the numbers 0 to 199, and gives those that arrive.
async fn exchange(from: &impl Transport, to: &impl Transport) -> Vec<u8> {
    let mut batch = (0..200).map(|number| Packet::new(to.local_address(), vec![number])).collect();
    from.send(&mut batch).await.unwrap();
    while tokio::time::timeout(ms(1000), to.receive(&mut batch)).await.is_ok() {}
    batch.iter().map(|packet| packet.data[0]).collect()
}

async fn both_ways(faults: Faults) -> [Vec<u8>; 2] {
    let network = MemoryNetwork::new();
    let (faulty, plain) = (Faulty::new(network.bind(address(1)), faults), network.bind(address(2)));
    [exchange(&faulty, &plain).await, exchange(&plain, &faulty).await]
}

#[tokio::test(start_paused = true)]
async fn each_fault_applies_in_both_directions() {
    for arrived in both_ways(Faults::new(1).loss(0.25)).await {
        assert!((125..175).contains(&arrived.len()) && arrived.is_sorted());
    }
    for arrived in both_ways(Faults::new(1).duplication(0.25)).await {
        assert!((225..275).contains(&arrived.len()));
    }
    for arrived in both_ways(Faults::new(1).delay(ms(10)..ms(500))).await {
        assert!(arrived.len() == 200 && !arrived.is_sorted());
    }
}

#[tokio::test(start_paused = true)]
async fn a_seed_reproduces_its_faults() {
    let faults = |seed| Faults::new(seed).loss(0.2).duplication(0.1).delay(ms(0)..ms(300));
    assert_eq!(both_ways(faults(1)).await, both_ways(faults(1)).await);
    assert_ne!(both_ways(faults(1)).await, both_ways(faults(2)).await);
}

#[tokio::test(start_paused = true)]
async fn a_cut_link_carries_nothing_until_it_is_restored() {
    let network = MemoryNetwork::new();
    let (faulty, plain) =
        (Faulty::new(network.bind(address(1)), Faults::new(1).loss(1.0)), network.bind(address(2)));
    faulty.link().cut();
    faulty.link().set_faults(Faults::new(1));
    assert!(exchange(&faulty, &plain).await.is_empty() && exchange(&plain, &faulty).await.is_empty());
    faulty.link().restore();
    assert_eq!(exchange(&plain, &faulty).await.len(), 200);
}

#[tokio::test]
async fn a_gateway_registers_over_faulty_loopback_udp() {
    let controller = Udp::bind("127.0.0.1:0").await.unwrap();
    let faults = Faults::new(3).duplication(1.0).delay(ms(1)..ms(5));
    let gateway = SimGateway::builder("<mg>".parse().unwrap(), controller.local_address())
        .start(Faulty::new(Udp::bind("127.0.0.1:0").await.unwrap(), faults))
        .unwrap();
    let mut batch = Vec::new();
    controller.receive(&mut batch).await.unwrap();
    let reply = Packet::new(batch[0].peer, b"!/1 <mgc> P=1{C=-{SC=ROOT{SV{V=3}}}}".into());
    controller.send(&mut vec![reply]).await.unwrap();
    gateway.registered().await.unwrap();
}
