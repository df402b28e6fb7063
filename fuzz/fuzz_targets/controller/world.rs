//! Two simulated gateways, and a small switch that can be restarted.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, SystemTime};

use mgc::message::Version;
use mgc::metering::Tariff;
use mgc::r2::{Pace, R2, Register, Variant};
use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::transport::MemoryNetwork;
use mgc::{
    Controller, Digits, Flash, GatewayConfig, LineConfig, Lines, Shutdown, Signalling, Tapped, TrunkConfig,
    TrunkGroup, bridge,
};
use mgc_sim::{Behaviour, Exchange, Phone, R2Register, R2Variant, SimGateway, Tones, TrunkKind};
use tokio::task::JoinSet;
use tokio::time::Instant;

use crate::wire::{Tampering, Wire};

const PLAN: &str = "555xxxx|[89]xxx";
static IS_TRACED: LazyLock<bool> = LazyLock::new(|| std::env::var_os("MGC_FUZZ_TRACE").is_some());

fn at(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

/// The lines are 5550001 to 5550003. Two CAS circuits are reached by 9, and two of R2 by 8.
pub struct World {
    pub sims: [SimGateway; 2],
    pub phones: [Phone; 3],
    pub circuits: [Exchange; 4],
    pub tampering: Arc<Mutex<Tampering>>,
    network: MemoryNetwork,
    signalling: Signalling,
    register: Register,
    start: Instant,
    lives: u64,
}

pub struct Switch {
    pub controller: Controller,
    tasks: JoinSet<()>,
}

impl World {
    /// `setup` chooses the gateways' version, the CAS signalling and the R2 register.
    pub fn new(setup: u8) -> Self {
        let (setup, network) = (usize::from(setup), MemoryNetwork::new());
        let (signalling, kind) = match setup / 6 % 6 {
            0 => (Signalling::wink(Digits::Mf), TrunkKind::wink(Tones::Mf)),
            1 => (Signalling::immediate(Digits::Dtmf), TrunkKind::immediate(Tones::Dtmf)),
            2 => (Signalling::delay_dial(Digits::Mf), TrunkKind::delay_dial(Tones::Mf)),
            3 => (Signalling::fgd(), TrunkKind::wink(Tones::Mf)),
            4 => (Signalling::emergency(), TrunkKind::wink(Tones::Mf)),
            _ => (Signalling::operator(), TrunkKind::wink(Tones::Mf)),
        };
        let [tone, section, sequence] = [Pace::Tone, Pace::Section, Pace::Sequence].map(Register::Generic);
        let register =
            [Register::EnBloc, Register::Overlap, Register::EndToEnd, tone, section, sequence][setup % 6];
        let builder = |port: u16| {
            let builder = SimGateway::builder(format!("[127.0.0.1]:{port}").parse().unwrap(), at(2944));
            let builder =
                builder.seed(port.into()).clock(SystemTime::UNIX_EPOCH).style(mgc::text::Style::COMPACT);
            match setup / 36 % 3 {
                0 => builder,
                1 => builder.version(Version::V1).refuses_wildcard_audits().bcas_version_1(),
                _ => builder.segment_size(300),
            }
        };
        let trunks =
            builder(2946).trunks("ds/{1..2}", kind).trunks("e1/{1..2}", TrunkKind::r2(R2Variant::Brazil));
        let sims = [(builder(2945).lines("aln/{1..3}"), 2945), (trunks, 2946)]
            .map(|(builder, port)| builder.start(network.bind(at(port))).unwrap());
        let phones = ["aln/1", "aln/2", "aln/3"].map(|id| sims[0].phone(id).unwrap());
        let circuits = ["ds/1", "ds/2", "e1/1", "e1/2"].map(|id| sims[1].exchange(id).unwrap());
        for far in &circuits {
            let behaviour = Behaviour::default().register(R2Register::default().length(4));
            far.set_behaviour(behaviour.answers_after(Duration::from_secs(1)));
        }
        let (tampering, start) = (Arc::default(), Instant::now());
        Self { sims, phones, circuits, tampering, network, signalling, register, start, lives: 0 }
    }

    pub fn switch(&mut self) -> Switch {
        self.lives += 1;
        let start = self.start;
        let trace = move |it: Tapped<'_>| {
            if *IS_TRACED {
                eprintln!("{:.3?} {:?} {}", start.elapsed(), it.flow, it.data.escape_ascii());
            }
        };
        let controller = Controller::builder("[127.0.0.1]:2944")
            .transport(Wire { socket: self.network.bind(at(2944)), tampering: self.tampering.clone() })
            .clock_starts_at(SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000) + start.elapsed())
            .tap(trace)
            .seed(self.lives)
            .start()
            .unwrap();
        let recovery = Recovery::start(&controller, RecoveryConfig::default()).unwrap();
        let [agw, tgw] = self
            .sims
            .each_ref()
            .map(|sim| controller.add_gateway(GatewayConfig::new(&sim.mid().to_string()).unwrap()).unwrap());
        let config = LineConfig::new(PLAN).unwrap().first_number("5550001".parse().unwrap());
        let config = config.tariff(Tariff::every(Duration::from_secs(10)).unwrap().with_burst(2));
        let config = config.answer_supervision(true).call_waiting(true).flash(Flash::Hold);
        let lines = Lines::attach(&agw, "aln/{1..3}", config).unwrap();
        let cas = TrunkConfig::new(self.signalling.clone()).dial_plan(PLAN.parse().unwrap());
        let r2 = TrunkConfig::new(R2::new(Variant::brazil()).register(self.register));
        let groups = [("ds/{1..2}", cas), ("e1/{1..2}", r2.dial_plan(PLAN.parse().unwrap()))]
            .map(|(ids, config)| TrunkGroup::attach(&tgw, ids, config).unwrap());
        let mut tasks = JoinSet::new();
        tasks.spawn(route(recovery, lines, groups));
        Switch { controller, tasks }
    }
}

impl Switch {
    /// Stops, and leaves the calls on the gateways.
    pub async fn stop(mut self) {
        self.controller.shutdown(Shutdown::LeaveCalls).await;
        self.tasks.shutdown().await;
    }
}

async fn route(recovery: Recovery, lines: Lines, [cas, r2]: [TrunkGroup; 2]) {
    let mut bridges = JoinSet::new();
    loop {
        let incoming = tokio::select! {
            biased;
            Some(outcome) = recovery.next() => {
                if let Ok((incoming, outgoing)) = outcome.into_pair() {
                    bridges.spawn(bridge(incoming, outgoing));
                }
                continue;
            }
            Some(call) = lines.incoming() => call,
            Some(call) = cas.incoming() => call,
            Some(call) = r2.incoming() => call,
            else => return,
        };
        let address = incoming.address().clone();
        let outgoing = match address.called().as_str().chars().next() {
            Some('9') => cas.dial(address),
            Some('8') => r2.dial(address),
            _ => lines.dial(address),
        };
        bridges.spawn(bridge(incoming, outgoing));
    }
}
