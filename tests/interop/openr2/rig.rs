//! A trunk group with OpenR2 at its far end. A test that fails prints all that passed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mgc::transport::MemoryNetwork;
use mgc::{
    Call, CallEvent, Cause, Charging, CircuitState, Controller, GatewayConfig, Party, Supervision,
    TrunkConfig, TrunkGroup,
};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::countries::{CALLED, CALLING, CLEARED, OFFER, ORDINARY, address};
use super::exchange::Setup;
use super::gateway::MID;
use super::network::Network;
use super::wire::FRAME;

const CIRCUITS: &str = "e1/{0..1}";

pub(super) struct Rig {
    pub(super) trunks: TrunkGroup,
    network: Arc<Mutex<Network>>,
    task: JoinHandle<()>,
    _controller: Controller,
}

pub(super) async fn soon<T>(future: impl Future<Output = T>) -> T {
    timeout(Duration::from_secs(300), future).await.expect("nothing came")
}

/// The next event that is more than news of the call's progress.
pub(super) async fn next(call: &mut Call) -> CallEvent {
    loop {
        match soon(call.next_event()).await.expect("the call is over") {
            CallEvent::Progress | CallEvent::Alerting | CallEvent::Rerouted(_) => {}
            event => return event,
        }
    }
}

/// The cause of the release, which must be the next event.
pub(super) async fn cause(call: &mut Call) -> Cause {
    match next(call).await {
        CallEvent::Released(release) => release.cause,
        other => panic!("expected the release, found {other:?}"),
    }
}

pub(super) fn circuit_of(call: &Call) -> usize {
    call.termination().unwrap().as_str()["e1/".len()..].parse().unwrap()
}

impl Rig {
    pub(super) async fn start(config: impl Into<TrunkConfig>, setup: &Setup) -> Self {
        let (memory, config) = (MemoryNetwork::new(), config.into());
        let [ours, theirs] = ["192.0.2.1:2944", "192.0.2.2:2944"].map(|address| address.parse().unwrap());
        let controller =
            Controller::builder("<mgc.example.net>").transport(memory.bind(ours)).seed(1).start().unwrap();
        let gateway = controller.add_gateway(GatewayConfig::new(MID).unwrap().passive(true)).unwrap();
        let network = Arc::new(Mutex::new(Network::new(setup)));
        network.lock().unwrap().trace += &format!("{config:?}\n");
        let trunks = TrunkGroup::attach(&gateway, CIRCUITS, config).unwrap();
        let task = tokio::spawn(Network::run(network.clone(), memory.bind(theirs), ours));
        let rig = Self { trunks, network, task, _controller: controller };
        soon(rig.trunks.ready()).await.unwrap();
        sleep(Duration::from_millis(5 * FRAME)).await;
        assert_eq!(rig.states().await, [CircuitState::Idle; 2]);
        rig
    }

    pub(super) fn network(&self) -> MutexGuard<'_, Network> {
        self.network.lock().unwrap()
    }

    /// Gives the exchange one of the commands of `c/exchange.c`.
    pub(super) fn tell(&self, command: &str) {
        self.network().tell(command);
    }

    /// OpenR2's next callbacks are these.
    pub(super) async fn expect(&self, callbacks: &[&str]) {
        for expected in callbacks {
            soon(async {
                while self.network().callbacks.is_empty() {
                    sleep(Duration::from_millis(FRAME)).await;
                }
            })
            .await;
            let (_, callback) = self.network().callbacks.remove(0);
            assert_eq!(callback, *expected);
        }
    }

    /// OpenR2 calls on the first circuit.
    pub(super) async fn incoming(&self, called: &str, calling: &str, category: &str) -> Call {
        self.tell(&format!("call 0 {called} {calling} {category}"));
        soon(self.trunks.incoming()).await.unwrap()
    }

    /// The usual call from OpenR2, which we have accepted.
    pub(super) async fn ringing_in(&self) -> Call {
        let call = self.incoming(CALLED, CALLING, ORDINARY).await;
        call.accept(Charging::Charged);
        self.expect(&["accepted charged"]).await;
        call
    }

    /// The usual call to OpenR2, which it has accepted.
    pub(super) async fn ringing_out(&self) -> Call {
        let mut call = self.trunks.dial(address());
        self.expect(&[OFFER, "accepted"]).await;
        assert_eq!(next(&mut call).await, CallEvent::Accepted(Charging::Charged));
        call
    }

    /// Gives the exchange a command for the circuit of a call.
    pub(super) fn tell_about(&self, call: &Call, verb: &str, rest: &str) {
        self.tell(&format!("{verb} {} {rest}", circuit_of(call)));
    }

    pub(super) async fn is_answered(&self, call: &mut Call) {
        self.tell_about(call, "answer", "");
        assert_eq!(next(call).await, CallEvent::Answered);
    }

    /// We release a call, and its circuit becomes free at both ends.
    pub(super) async fn hang_up(&self, call: Call) {
        call.release(Cause::NORMAL_CLEARING);
        self.expect(&CLEARED).await;
        self.is_free().await;
    }

    /// OpenR2 releases a call, and its circuit becomes free at both ends.
    pub(super) async fn is_hung_up(&self, mut call: Call) {
        self.tell_about(&call, "release", "Normal Clearing");
        let mut event = next(&mut call).await;
        // In Brazil a clear back may yet be followed by an answer.
        if event == CallEvent::Supervision(Supervision::Suspend) {
            event = next(&mut call).await;
        }
        let CallEvent::Released(release) = event else { panic!("expected the release, found {event:?}") };
        assert_eq!((release.cause, release.by), (Cause::NORMAL_CLEARING, Party::FarEnd));
        self.expect(&["ended"]).await;
        self.is_free().await;
    }

    pub(super) async fn states(&self) -> Vec<CircuitState> {
        self.trunks.circuits(CIRCUITS).await.unwrap().iter().map(|circuit| circuit.state).collect()
    }

    /// Within a few seconds every circuit is idle, and OpenR2 has had nothing more to say.
    pub(super) async fn is_free(&self) {
        sleep(Duration::from_secs(3)).await;
        assert_eq!(self.states().await, [CircuitState::Idle; 2]);
        let callbacks = self.network().callbacks.clone();
        assert_eq!(callbacks, []);
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        self.task.abort();
        if std::thread::panicking() {
            eprintln!("{}", self.network.lock().unwrap_or_else(PoisonError::into_inner).trace);
        }
    }
}
