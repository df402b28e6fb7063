//! Bearer circuits, whose line state no audit shows.

use std::time::Duration;

use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::transport::MemoryNetwork;
use mgc::{BearerConfig, BearerGroup, CallEvent, Cause, Controller, GatewayConfig, Party, Shutdown, bridge};
use mgc_sim::{SimGateway, TrunkKind};
use tokio::time::sleep;

use crate::world::{at, secs, soon};

const CIRCUITS: &str = "b/{1..4}";

fn start(network: &MemoryNetwork, seed: u64) -> (Controller, Recovery, [BearerGroup; 2]) {
    let builder = Controller::builder("[127.0.0.1]:2944").transport(network.bind(at(2944)));
    let controller = builder.seed(seed).start().unwrap();
    let recovery = Recovery::start(&controller, RecoveryConfig::default()).unwrap();
    let groups = [2945, 2946].map(|port| {
        let gateway =
            controller.add_gateway(GatewayConfig::new(&format!("[127.0.0.1]:{port}")).unwrap()).unwrap();
        BearerGroup::attach(&gateway, CIRCUITS, BearerConfig::default()).unwrap()
    });
    (controller, recovery, groups)
}

/// Leaves an answered call on `b/1` of both gateways, one that rings on `b/2`, and a loop on `b/3` of the first.
async fn crash(network: &MemoryNetwork) -> [SimGateway; 2] {
    let (controller, _recovery, [west, east]) = start(network, 1);
    let sims = [2945, 2946].map(|port| {
        let builder = SimGateway::builder(format!("[127.0.0.1]:{port}").parse().unwrap(), at(2944));
        builder.trunks(CIRCUITS, TrunkKind::bearer()).start(network.bind(at(port))).unwrap()
    });
    soon(west.ready()).await.and(soon(east.ready()).await).unwrap();
    for (id, event) in [("b/1", CallEvent::Answered), ("b/2", CallEvent::Alerting)] {
        let incoming = west.receive(id, "2001".parse().unwrap()).await.unwrap();
        tokio::spawn(bridge(incoming, east.dial_on(id, "2001".parse().unwrap()).await.unwrap()));
        east.report(id, event).await.unwrap();
    }
    west.loop_back("b/3", true).await.unwrap();
    sleep(secs(5)).await;
    controller.shutdown(Shutdown::LeaveCalls).await;
    sleep(Duration::from_millis(100)).await;
    assert_eq!(sims.each_ref().map(SimGateway::contexts), [2, 2]);
    sims
}

#[tokio::test(start_paused = true)]
async fn an_answered_call_on_bearers_is_adopted_and_all_else_is_cleared() {
    let network = MemoryNetwork::new();
    let sims = crash(&network).await;
    let (_controller, recovery, [west, _east]) = start(&network, 2);
    let (incoming, outgoing) = loop {
        if let Ok(pair) = soon(recovery.next()).await.unwrap().into_pair() {
            break pair;
        }
    };
    let call = tokio::spawn(bridge(incoming, outgoing));
    sleep(secs(60)).await;
    let [caller, called] = sims.each_ref().map(|sim| sim.exchange("b/1").unwrap());
    assert!(caller.connection(&called).is_some());
    assert_eq!(sims.each_ref().map(SimGateway::contexts), [1, 1]);
    assert!(!sims[0].exchange("b/3").unwrap().is_looped_back());
    assert_eq!(sims[0].exchange("b/2").unwrap().tone(), None);

    west.release("b/1", Cause::NORMAL_CLEARING).await.unwrap();
    let record = soon(call).await.unwrap().incoming;
    assert_eq!(record.release.unwrap().by, Party::FarEnd);
    assert!(record.duration >= secs(60));
    assert_eq!(sims.each_ref().map(SimGateway::contexts), [0, 0]);
    assert!(sims.iter().flat_map(SimGateway::refusals).all(|it| !it.request.contains("cas/")));
}

#[tokio::test(start_paused = true)]
async fn the_stack_can_name_a_bearer_that_is_not_audited_yet() {
    let network = MemoryNetwork::new();
    let sims = crash(&network).await;
    let (_controller, recovery, [west, _east]) = start(&network, 2);
    tokio::spawn(async move {
        while let Some(outcome) = recovery.next().await {
            outcome
                .into_pair()
                .into_iter()
                .for_each(|(incoming, outgoing)| drop(tokio::spawn(bridge(incoming, outgoing))));
        }
    });
    let (released, received) =
        tokio::join!(west.release("b/1", Cause::NORMAL_CLEARING), west.receive("b/4", "1".parse().unwrap()));
    released.unwrap();
    assert_eq!(received.unwrap().termination().unwrap().as_str(), "b/4");
    sleep(secs(60)).await;
    assert_eq!(sims.each_ref().map(|sim| (sim.contexts(), sim.ephemerals())), [(0, 0); 2]);
}
