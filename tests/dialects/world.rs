//! Gateways, a switch that routes between them, and the record of what passes.

use std::cell::{Cell, RefCell};
use std::net::{Ipv4Addr, SocketAddr};
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use mgc::display::Format;
use mgc::metering::Tariff;
use mgc::r2::{Pace, R2, Register, Variant};
use mgc::recovery::{Recovery, RecoveryConfig, Verdict};
use mgc::transport::MemoryNetwork;
use mgc::{
    Address, BridgeRecord, Call, Controller, Dialect, Digits, Flow, GatewayConfig, LineConfig, Lines,
    Profile, Shutdown, Signalling, Tapped, TrunkConfig, TrunkGroup, bridge,
};
use mgc_sim::{Exchange, Faults, Faulty, Lack, Link, Phone, R2Variant, SimGateway, Tones, TrunkKind};
use tokio::task::spawn_local;
use tokio::time::{Instant, sleep, timeout};

use crate::case::Case;
use crate::{Outcome, ms, secs};

pub(crate) const INTERVAL: Duration = secs(5);
pub(crate) const BURST: u16 = 2;
pub(crate) const TRUNK_NUMBER: &str = "9876543";
pub(crate) const CALLING: &str = "4460123";
/// More messages than this, beside those that arm the lines, show a loop.
const MAX_MESSAGES: usize = 5000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trunk {
    Wink,
    Fgd,
    AnnexA,
    AnnexB,
}

/// Each gateway has lines, numbered from 5500001 on the first and 5510001 on the second. The last may have a circuit.
#[derive(Clone, Copy)]
pub(crate) struct Plant {
    pub(crate) gateways: usize,
    pub(crate) lines: usize,
    pub(crate) trunk: Option<Trunk>,
    /// Caller ID, call waiting, answer supervision and a tariff.
    pub(crate) has_features: bool,
}

/// A message with its gateway, or with none a step of the scenario.
pub(crate) type Entry = (Instant, Option<(Flow, usize)>, Vec<u8>);

pub(crate) struct World {
    pub(crate) case: Case,
    pub(crate) plant: Plant,
    pub(crate) sims: Vec<SimGateway>,
    pub(crate) log: Arc<Mutex<Vec<Entry>>>,
    /// What is left of the time that steps may take beyond the usual.
    pub(crate) allowance: Cell<Duration>,
    pub(crate) records: Rc<RefCell<Vec<BridgeRecord>>>,
    pub(crate) adopted: Rc<Cell<usize>>,
    network: MemoryNetwork,
    links: Vec<Link>,
    start: Instant,
    switch: RefCell<Option<Rc<Switch>>>,
}

struct Switch {
    controller: Controller,
    lines: Vec<Lines>,
    trunks: Option<TrunkGroup>,
    records: Rc<RefCell<Vec<BridgeRecord>>>,
}

fn address(port: usize) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, 2944 + port as u16).into()
}

impl Trunk {
    fn config(self) -> (TrunkConfig, TrunkKind) {
        let r2 = |register| {
            (TrunkConfig::new(R2::new(Variant::itu()).register(register)), TrunkKind::r2(R2Variant::Itu))
        };
        let (config, kind) = match self {
            Self::Wink => (TrunkConfig::new(Signalling::wink(Digits::Mf)), TrunkKind::wink(Tones::Mf)),
            Self::Fgd => (TrunkConfig::new(Signalling::fgd()), TrunkKind::wink(Tones::Mf)),
            Self::AnnexA => r2(Register::EnBloc),
            Self::AnnexB => r2(Register::Generic(Pace::Sequence)),
        };
        (config.dial_plan("xxxxxxx".parse().unwrap()), kind)
    }
}

impl World {
    pub(crate) fn new(case: &Case, plant: Plant) -> Self {
        let (network, mut sims, mut links) = (MemoryNetwork::new(), Vec::new(), Vec::new());
        for gateway in 0..plant.gateways {
            let mut builder = SimGateway::builder(format!("<gw{gateway}>").parse().unwrap(), address(0))
                .lines(format!("aln/{{1..{}}}", plant.lines))
                .formats(if case.pcma == Some(gateway) { vec![8] } else { vec![0, 8] });
            if let Some(trunk) = plant.trunk.filter(|_| gateway + 1 == plant.gateways) {
                builder = builder.trunks("ds/1", trunk.config().1);
            }
            // Feature Group D cannot do without the winks of `rbs`.
            let is_essential =
                |lack: &Lack| plant.trunk == Some(Trunk::Fgd) && *lack == Lack::Package("rbs".into());
            let builder = case
                .lacks
                .iter()
                .filter(|it| !is_essential(&it.0))
                .fold(builder, |it, (lack, way)| it.lacks(lack.clone(), *way));
            // Without a delay, a controller could do in no time what it ought to have embedded.
            let transport =
                Faulty::new(network.bind(address(1 + gateway)), Faults::new(1).delay(ms(5)..ms(5)));
            links.push(transport.link());
            sims.push(builder.start(transport).unwrap());
        }
        Self {
            case: case.clone(),
            plant,
            sims,
            log: Arc::default(),
            allowance: Cell::default(),
            records: Rc::default(),
            adopted: Rc::default(),
            network,
            links,
            start: Instant::now(),
            switch: RefCell::default(),
        }
    }

    pub(crate) fn phone(&self, gateway: usize, line: usize) -> Phone {
        self.sims[gateway].phone(&format!("aln/{line}")).unwrap()
    }

    pub(crate) fn far(&self) -> Exchange {
        self.sims.last().unwrap().exchange("ds/1").unwrap()
    }

    fn switch(&self) -> Rc<Switch> {
        self.switch.borrow().clone().unwrap()
    }

    fn line_config(&self, gateway: usize) -> LineConfig {
        let mut plan = "55xxxxx|9xxxxxx".to_owned();
        if self.case.mentions("digit_map") {
            plan.extend((0..40).map(|route| format!("|{}{}", 200 + route * 7, "x".repeat(4 + route % 5))));
        }
        let config =
            LineConfig::new(&*plan).unwrap().first_number(format!("55{gateway}0001").parse().unwrap());
        if !self.plant.has_features {
            return config;
        }
        let tariff = Tariff::every(INTERVAL).unwrap().with_burst(BURST);
        config.caller_id(Format::Mdmf).call_waiting(true).answer_supervision(true).tariff(tariff)
    }

    /// Starts a controller, and waits until its groups are ready.
    pub(crate) async fn start(&self, recovers: bool) -> Outcome {
        self.note("the controller starts");
        let (log, links, most) = (self.log.clone(), self.links.clone(), MAX_MESSAGES + 3 * self.plant.lines);
        let tap = move |it: Tapped<'_>| {
            let (mut log, gateway) = (log.lock().unwrap(), usize::from(it.peer.port() - address(1).port()));
            if log.len() < most {
                log.push((Instant::now(), Some((it.flow, gateway)), it.data.to_vec()));
            } else {
                links[gateway].cut();
            }
        };
        let builder = Controller::builder("<mgc>").transport(self.network.bind(address(0))).tap(tap);
        let now = SystemTime::UNIX_EPOCH + secs(1_700_000_000) + self.start.elapsed();
        let controller = builder.clock_starts_at(now).seed(self.start.elapsed().as_secs()).start().unwrap();
        let recovery = recovers.then(|| Recovery::start(&controller, RecoveryConfig::default()).unwrap());
        let mut profile = Profile::default();
        if self.case.is_plain {
            profile.dialect = Dialect::Plain;
        }
        // No controller could guess this name.
        if self.case.mentions("bare_choose") {
            profile.rtp_name = "rtp/$".parse().unwrap();
        }
        let (mut lines, mut trunks) = (Vec::new(), None);
        for (index, sim) in self.sims.iter().enumerate() {
            let config = GatewayConfig::new(&sim.mid().to_string()).unwrap().name(&format!("gw{index}"));
            let gateway =
                controller.add_gateway(config.address(sim.local_address()).profile(profile.clone())).unwrap();
            let range = format!("aln/{{1..{}}}", self.plant.lines);
            lines.push(Lines::attach(&gateway, &range, self.line_config(index)).unwrap());
            if let Some(trunk) = self.plant.trunk.filter(|_| index + 1 == self.sims.len()) {
                trunks = Some(TrunkGroup::attach(&gateway, "ds/1", trunk.config().0).unwrap());
            }
        }
        let switch = Rc::new(Switch { controller, lines, trunks, records: self.records.clone() });
        for group in 0..switch.lines.len() + switch.trunks.iter().len() {
            spawn_local(switch.clone().serve(group));
        }
        spawn_local(switch.clone().adopt(recovery, self.adopted.clone()));
        self.switch.replace(Some(switch.clone()));
        self.allowance.set(self.case.allowance());
        let ready = timeout(secs(5) + self.case.allowance() * 6, switch.ready()).await;
        ready
            .map_err(|_| "the groups are never ready")?
            .map_err(|error| format!("a group is not ready: {error}"))
    }

    /// The controller goes without a word, and stays away for 5 s.
    pub(crate) async fn crash(&self) {
        self.note("the controller crashes");
        self.links.iter().for_each(Link::cut);
        self.switch().controller.shutdown(Shutdown::LeaveCalls).await;
        sleep(secs(5)).await;
        self.links.iter().for_each(Link::restore);
    }

    pub(crate) fn note(&self, step: &str) {
        self.log.lock().unwrap().push((Instant::now(), None, step.into()));
    }

    /// Waits for something that usually takes at most this long. Any more comes out of the allowance.
    pub(crate) async fn expect(
        &self,
        what: &str,
        usual: Duration,
        mut holds: impl FnMut() -> bool,
    ) -> Outcome {
        let due = Instant::now() + usual;
        let wait = async { while self.sims[0].until(|_| holds()).await.is_err() {} };
        timeout(usual + self.allowance.get(), wait).await.map_err(|_| format!("expected {what}"))?;
        self.allowance.set(self.allowance.get().saturating_sub(due.elapsed()));
        self.note(what);
        Ok(())
    }

    /// Fails if the condition stops holding within this time.
    pub(crate) async fn keep(&self, what: &str, time: Duration, mut holds: impl FnMut() -> bool) -> Outcome {
        let wait = async { while self.sims[0].until(|_| !holds()).await.is_err() {} };
        timeout(time, wait).await.map_or(Ok(()), |()| Err(format!("{what} does not last")))
    }

    /// Where nothing can be perceived, waits until the controller has stopped sending commands for a line.
    pub(crate) async fn lull(&self, phone: &Phone) {
        let (start, name) = (Instant::now(), format!("={}{{", phone.id()));
        let is_recent = |(time, message, data): &Entry| {
            time.elapsed() < secs(5)
                && matches!(message, Some((Flow::Sent, _)))
                && String::from_utf8_lossy(data).contains(&name)
        };
        sleep(secs(1)).await;
        while start.elapsed() < self.allowance.get() && self.log.lock().unwrap().iter().any(is_recent) {
            sleep(secs(1)).await;
        }
    }

    /// Something is about to happen to an answered call.
    pub(crate) fn disturb(&self) {
        if let Some(way) = self.case.busy {
            self.sims.iter().for_each(|sim| sim.refuse_for(way, ms(100)));
            self.allowance.set(self.allowance.get() + secs(2));
        }
    }

    /// All have hung up. Neither side keeps anything, and the next call has no allowance.
    pub(crate) async fn settle(&self) -> Outcome {
        let is_empty = || self.sims.iter().all(|sim| (sim.contexts(), sim.ephemerals()) == (0, 0));
        self.expect("no context to be left", secs(2), is_empty).await?;
        if self.plant.trunk.is_some() {
            let far = self.far();
            self.expect("an idle circuit", secs(2), || far.is_idle()).await?;
        }
        sleep(secs(2) + self.allowance.take()).await;
        let kept = self.switch().controller.counters().await.map_err(|error| error.to_string())?;
        match (kept.calls, kept.contexts, kept.rtp_terminations) {
            _ if self.log.lock().unwrap().len() >= MAX_MESSAGES => Err("messages go round in a loop".into()),
            (0, 0, 0) if is_empty() => Ok(()),
            kept => Err(format!("calls, contexts and RTP terminations are kept: {kept:?}")),
        }
    }

    pub(crate) fn print(&self) {
        for (time, message, data) in self.log.lock().unwrap().iter() {
            let (time, text) = ((*time - self.start).as_secs_f64(), String::from_utf8_lossy(data));
            let body = text.split_once('\n').map_or(&*text, |(_, body)| body).replace(['\r', '\n'], " ");
            match message {
                Some((Flow::Sent, gateway)) => println!("{time:8.3} -> gw{gateway} {body}"),
                Some((_, gateway)) => println!("{time:8.3} <- gw{gateway} {body}"),
                None => println!("{time:8.3} ** {body}"),
            }
        }
        println!("{:8.3} ** the end", self.start.elapsed().as_secs_f64());
    }
}

impl Switch {
    async fn ready(&self) -> Result<(), mgc::Error> {
        for lines in &self.lines {
            lines.ready().await?;
        }
        match &self.trunks {
            Some(trunks) => trunks.ready().await,
            None => Ok(()),
        }
    }

    async fn serve(self: Rc<Self>, group: usize) {
        while let Some(call) = match self.lines.get(group) {
            Some(lines) => lines.incoming().await,
            None => self.trunks.as_ref().unwrap().incoming().await,
        } {
            spawn_local(self.clone().route(call));
        }
    }

    async fn route(self: Rc<Self>, mut incoming: Call) {
        let Some(called) = incoming.whole_address().await.map(|it| it.called().clone()) else { return };
        let onward = Address::new(called.clone()).with_calling(CALLING.parse().unwrap());
        let outgoing = match (called.as_str().as_bytes(), &self.trunks) {
            ([b'5', b'5', gateway @ (b'0' | b'1'), ..], _) => {
                self.lines[usize::from(gateway - b'0')].dial(onward)
            }
            ([b'9', ..], Some(trunks)) => trunks.dial(onward),
            _ => return,
        };
        self.carry(incoming, outgoing).await;
    }

    async fn carry(self: Rc<Self>, incoming: Call, outgoing: Call) {
        let record = bridge(incoming, outgoing).await;
        self.records.borrow_mut().push(record);
    }

    async fn adopt(self: Rc<Self>, recovery: Option<Recovery>, adopted: Rc<Cell<usize>>) {
        let Some(recovery) = recovery else { return };
        while let Some(outcome) = recovery.next().await {
            if outcome.decision.verdict == Verdict::Adopt
                && let Ok((incoming, outgoing)) = outcome.into_pair()
            {
                adopted.set(adopted.get() + 1);
                spawn_local(self.clone().carry(incoming, outgoing));
            }
        }
    }
}
