//! Adding and removing leaves nothing on the heap. It is a program of its own, since it replaces the allocator.

use std::time::Duration;

use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::transport::MemoryNetwork;
use mgc::{
    Address, CallEvent, Controller, Digits, Gateway, GatewayConfig, LineConfig, Lines, Shutdown, Signalling,
    TrunkGroup,
};
use mgc_sim::{SimGateway, Tones, TrunkKind};
use tokio::time::sleep;

const ROUNDS: usize = 10_000;
/// Enough to fill the log of refusals that the simulator keeps.
const WARM_UP: usize = 1200;
/// The transaction ids in that log vary in length.
const NOISE: i64 = 1000;

/// Attaches groups of changing sizes, changes their settings, and leaves a line ringing.
async fn use_gateway(gateway: &Gateway, round: usize) -> (Lines, TrunkGroup, mgc::Call) {
    let config = || LineConfig::new("xxx").unwrap().name(&format!("group {round}"));
    let lines = Lines::attach(gateway, &format!("aln/{{1..{}}}", 1 + round % 5), config()).unwrap();
    let range = format!("ds/{{1..{}}}", 1 + round % 3);
    let trunks = TrunkGroup::attach(gateway, &range, Signalling::wink(Digits::Mf)).unwrap();
    lines.ready().await.unwrap();
    let mut call = lines.ring(&"aln/1".parse().unwrap(), Address::default());
    assert_eq!(call.next_event().await, Some(CallEvent::Alerting));
    lines.configure("*", config()).await.unwrap();
    trunks.configure(Signalling::wink(Digits::Mf)).await.unwrap();
    (lines, trunks, call)
}

/// The bytes by which the heap grows in [`ROUNDS`] rounds, once its tables have reached their size.
fn growth<T>(start: impl AsyncFnOnce(&Controller) -> T, round: impl AsyncFn(&Controller, &T, usize)) -> i64 {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    let (controller, _kept, state) = runtime.block_on(async {
        let network = MemoryNetwork::new();
        let bind = |port| network.bind(([127, 0, 0, 1], port).into());
        let controller = Controller::builder("<mgc>").transport(bind(2944)).seed(1).start().unwrap();
        let recovery = Recovery::start(&controller, RecoveryConfig::default()).unwrap();
        let sim = SimGateway::builder("[127.0.0.1]:2945".parse().unwrap(), controller.local_address());
        let sim = sim.lines("aln/{1..5}").trunks("ds/{1..3}", TrunkKind::wink(Tones::Mf)).start(bind(2945));
        let state = start(&controller).await;
        (controller, (recovery, sim.unwrap(), network), state)
    });
    let run = |rounds: std::ops::Range<usize>| {
        runtime.block_on(async {
            for number in rounds {
                round(&controller, &state, number).await;
                sleep(Duration::from_secs(5)).await;
            }
        })
    };
    run(0..WARM_UP);
    let bytes = allocation_counter::measure(|| run(WARM_UP..WARM_UP + ROUNDS)).bytes_current;
    eprintln!("the heap has grown by {bytes} bytes");
    bytes
}

fn add(controller: &Controller) -> Gateway {
    controller.add_gateway(GatewayConfig::new("[127.0.0.1]:2945").unwrap()).unwrap()
}

#[test]
fn ten_thousand_groups_leave_nothing_behind() {
    let round = async |_: &Controller, gateway: &Gateway, round| {
        let (lines, trunks, _call) = use_gateway(gateway, round).await;
        lines.detach().await.unwrap();
        trunks.detach().await.unwrap();
    };
    assert!(growth(async |controller| add(controller), round) < NOISE);
}

#[test]
fn ten_thousand_gateways_leave_nothing_behind() {
    let round = async |controller: &Controller, _: &(), round| {
        let absent = GatewayConfig::new(&format!("[127.0.0.1]:{}", 10_000 + round)).unwrap();
        let (gateway, absent) = (add(controller), controller.add_gateway(absent).unwrap());
        let _in_use = (use_gateway(&gateway, round).await, gateway.events());
        absent.remove(Shutdown::LeaveCalls).await.unwrap();
        gateway.remove(Shutdown::ClearCalls).await.unwrap();
    };
    assert!(growth(async |_| (), round) < NOISE);
}
