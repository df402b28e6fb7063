//! The UDP transport, on loopback and in real time (H.248.1 D.1).

use mgc::message::Transaction;
use mgc::transport::{Packet, Transport};
use mgc::{Controller, GatewayConfig, Shutdown, Udp, text};
use tokio::time::timeout;

use crate::peer::secs;

async fn bind() -> Udp {
    Udp::bind("127.0.0.1:0").await.unwrap()
}

async fn receive(socket: &Udp) -> Vec<Packet> {
    let mut batch = Vec::new();
    timeout(secs(20), socket.receive(&mut batch)).await.unwrap().unwrap();
    batch
}

#[tokio::test]
async fn waiting_datagrams_come_in_batches_and_a_bad_one_holds_back_no_other() {
    let (from, to) = (bind().await, bind().await);
    let mut batch: Vec<_> = (0..20).map(|byte| Packet::new(to.local_address(), vec![byte])).collect();
    batch.insert(3, Packet::new(to.local_address(), vec![0; 70_000]));
    assert!(from.send(&mut batch).await.is_err());
    let (mut received, mut batches) = (Vec::new(), 0);
    while received.len() < 20 {
        received.extend(receive(&to).await);
        batches += 1;
    }
    assert!(batches < 20);
    assert_eq!(
        received,
        (0..20).map(|byte| Packet::new(from.local_address(), vec![byte])).collect::<Vec<_>>()
    );
}

#[tokio::test]
async fn a_datagram_of_17_kb_is_read_whole_and_a_stop_frees_the_port() {
    let controller = Controller::builder("mgc").transport(bind().await).start().unwrap();
    let peer = bind().await;
    controller.add_gateway(GatewayConfig::new("mg").unwrap().address(peer.local_address())).unwrap();
    receive(&peer).await;
    let message = format!("!/1 mg T=9{{C=-{{{}}}}}\0", ["N=x/1{OE=5{al/of}}"; 900].join(","));
    assert!(message.len() > 17_000);
    peer.send(&mut vec![Packet::new(controller.local_address(), message.into_bytes())]).await.unwrap();
    let reply = 'wait: loop {
        for packet in receive(&peer).await {
            if let [Transaction::Reply(reply), ..] = text::decode(&packet.data).unwrap().transactions() {
                break 'wait reply.clone();
            }
        }
    };
    assert_eq!(reply.commands().count(), 900);
    controller.shutdown(Shutdown::LeaveCalls).await;
    Udp::bind(controller.local_address()).await.unwrap();
}
