//! Gateways that outlive their controllers, and a small switch that can be killed after any message.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use mgc::message::Version;
use mgc::metering::Tariff;
use mgc::r2::{R2, Variant};
use mgc::recovery::{Decision, Recovery, RecoveryConfig};
use mgc::transport::{MemoryNetwork, MemorySocket, Packet, Transport};
use mgc::{
    BridgeRecord, Call, CallRecord, Controller, Digits, Flash, Gateway, GatewayConfig, LineConfig, Lines,
    Profile, Shutdown, Signalling, TrunkConfig, TrunkGroup, bridge,
};
use mgc_sim::{
    Behaviour, Exchange, Faults, Faulty, Link, Phone, R2Variant, SimGateway, SimGatewayBuilder, Tone, Tones,
    TrunkKind,
};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};

pub(crate) const fn secs(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub(crate) async fn soon<T>(future: impl Future<Output = T>) -> T {
    timeout(secs(900), future).await.expect("it did not happen")
}

pub(crate) fn at(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

pub(crate) type Equip = fn(SimGatewayBuilder) -> SimGatewayBuilder;

/// Version 1 with no wildcards, and no `nels` or `fels`.
pub(crate) const OLD: Equip =
    |it| it.version(Version::V1).exact_version(true).refuses_wildcard_audits().bcas_version_1();

const CIRCUITS: [&str; 4] = ["ds/1", "ds/2", "e1/1", "e1/2"];

/// Changes the text of a message on its way to a gateway, or with `None` loses it.
pub(crate) type Tamper = fn(String) -> Option<String>;

type Log = Arc<Mutex<Vec<String>>>;

/// A socket that goes dead after a number of messages, either way.
struct Mortal {
    socket: MemorySocket,
    left: watch::Sender<usize>,
    log: (Log, Instant),
    tamper: Tamper,
}

impl Mortal {
    fn pass(&self, way: &str, batch: &mut Vec<Packet>) {
        batch.truncate(*self.left.borrow());
        self.left.send_modify(|left| *left -= batch.len());
        // A loop of commands would otherwise stop virtual time.
        if self.log.0.lock().unwrap().len() > 20_000 {
            self.left.send_replace(0);
        }
        for packet in batch {
            let text = String::from_utf8_lossy(&packet.data).replace(['\r', '\n'], " ");
            let body = text.splitn(3, ' ').last().unwrap();
            self.log.0.lock().unwrap().push(format!(
                "{:8.3} {way} {} {body}",
                self.log.1.elapsed().as_secs_f64(),
                packet.peer.port()
            ));
        }
    }
}

#[async_trait::async_trait]
impl Transport for Mortal {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        while batch.is_empty() {
            self.socket.receive(batch).await?;
            self.pass("<-", batch);
        }
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.pass("->", batch);
        batch.retain_mut(|packet| {
            let text = (self.tamper)(String::from_utf8_lossy(&packet.data).into_owned());
            text.map(|text| packet.data = text.into_bytes()).is_some()
        });
        self.socket.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.socket.local_address()
    }

    fn name(&self) -> &str {
        "mortal"
    }
}

/// `agw` has the lines 5550001 to 5550004. `tgw` has two MF circuits, reached by 9, and two of R2, reached by 8.
pub(crate) struct World {
    network: MemoryNetwork,
    pub(crate) sims: [SimGateway; 2],
    pub(crate) links: [Link; 2],
    pub(crate) config: RecoveryConfig,
    pub(crate) profile: Profile,
    /// That of its lines.
    pub(crate) tariff: Tariff,
    /// What the controllers' clocks showed at the start.
    pub(crate) epoch: SystemTime,
    /// What the switch does to each incoming call as it routes it.
    pub(crate) treatment: fn(&Call),
    pub(crate) lines: fn(LineConfig) -> LineConfig,
    pub(crate) tamper: Tamper,
    /// What a failure prints, before the messages.
    pub(crate) title: String,
    log: Log,
    start: Instant,
    lives: u64,
}

#[derive(Default)]
pub(crate) struct Books {
    /// Of every leg, as it was when the switch got it.
    pub(crate) placed: Vec<CallRecord>,
    pub(crate) adopted: Vec<CallRecord>,
    pub(crate) decisions: Vec<Decision>,
    pub(crate) finished: Vec<BridgeRecord>,
    /// Adopted calls that are no pair.
    pub(crate) others: Vec<Call>,
}

pub(crate) struct Switch {
    pub(crate) controller: Controller,
    pub(crate) recovery: Recovery,
    pub(crate) gateways: [Gateway; 2],
    pub(crate) lines: Lines,
    books: Arc<Mutex<Books>>,
    left: watch::Sender<usize>,
    tasks: JoinSet<()>,
}

impl World {
    pub(crate) fn new(equip: impl Fn(SimGatewayBuilder) -> SimGatewayBuilder) -> Self {
        let network = MemoryNetwork::new();
        let start = |port: u16, equip: &dyn Fn(SimGatewayBuilder) -> SimGatewayBuilder| {
            let transport = Faulty::new(network.bind(at(port)), Faults::new(1));
            let (link, mid) = (transport.link(), format!("[127.0.0.1]:{port}").parse().unwrap());
            (equip(SimGateway::builder(mid, at(2944)).seed(port.into())).start(transport).unwrap(), link)
        };
        let (agw, tgw) = (
            start(2945, &|it| equip(it.lines("aln/{1..4}"))),
            start(2946, &|it| {
                equip(
                    it.trunks("ds/{1..2}", TrunkKind::wink(Tones::Mf))
                        .trunks("e1/{1..2}", TrunkKind::r2(R2Variant::Brazil)),
                )
            }),
        );
        for id in CIRCUITS {
            tgw.0.exchange(id).unwrap().set_behaviour(Behaviour::default().answers_after(secs(1)));
        }
        Self {
            network,
            sims: [agw.0, tgw.0],
            links: [agw.1, tgw.1],
            config: RecoveryConfig::default(),
            profile: Profile::default(),
            tariff: Tariff::every(secs(10)).unwrap().with_burst(2),
            epoch: SystemTime::UNIX_EPOCH + secs(1_700_000_000),
            treatment: |_| {},
            lines: |it| it,
            tamper: Some,
            title: String::new(),
            log: Log::default(),
            start: Instant::now(),
            lives: 0,
        }
    }

    pub(crate) fn phone(&self, number: usize) -> Phone {
        self.sims[0].phone(&format!("aln/{number}")).unwrap()
    }

    pub(crate) fn far(&self, id: &str) -> Exchange {
        self.sims[1].exchange(id).unwrap()
    }

    pub(crate) fn contexts(&self) -> [usize; 2] {
        self.sims.each_ref().map(SimGateway::contexts)
    }

    pub(crate) fn now(&self) -> SystemTime {
        self.epoch + self.start.elapsed()
    }

    /// Gives the messages since this was last asked.
    pub(crate) fn take_log(&self) -> Vec<String> {
        std::mem::take(&mut self.log.lock().unwrap())
    }

    pub(crate) async fn ready_switch(&mut self) -> Switch {
        let switch = self.switch(2944, false);
        switch.ready().await;
        switch
    }

    pub(crate) fn switch(&mut self, port: u16, is_standby: bool) -> Switch {
        self.lives += 1;
        self.log.lock().unwrap().push(format!("---- controller {}", self.lives));
        let left = watch::Sender::new(usize::MAX);
        let socket = Mortal {
            socket: self.network.bind(at(port)),
            left: left.clone(),
            tamper: self.tamper,
            log: (self.log.clone(), self.start),
        };
        let builder = Controller::builder(&format!("[127.0.0.1]:{port}")).transport(socket);
        let controller = builder.clock_starts_at(self.now()).seed(self.lives).start().unwrap();
        let recovery = Recovery::start(&controller, self.config.clone()).unwrap();
        let gateways = [("agw", 0), ("tgw", 1)].map(|(name, index)| {
            let config = GatewayConfig::new(&self.sims[index].mid().to_string()).unwrap().name(name);
            controller.add_gateway(config.passive(is_standby).profile(self.profile.clone())).unwrap()
        });
        let config = LineConfig::new("555xxxx|[89]xxx").unwrap().first_number("5550001".parse().unwrap());
        let config = config.answer_supervision(true).tariff(self.tariff.clone());
        let lines = Lines::attach(
            &gateways[0],
            "aln/{1..4}",
            (self.lines)(config.call_waiting(true).flash(Flash::Hold)),
        )
        .unwrap();
        let mf = TrunkGroup::attach(&gateways[1], "ds/{1..2}", Signalling::wink(Digits::Mf)).unwrap();
        let r2 = TrunkConfig::new(R2::new(Variant::brazil())).dial_plan("555xxxx|[89]xxx".parse().unwrap());
        let r2 = TrunkGroup::attach(&gateways[1], "e1/{1..2}", r2).unwrap();
        let (books, mut tasks) = (Arc::<Mutex<Books>>::default(), JoinSet::new());
        tasks.spawn(route(recovery.clone(), lines.clone(), [mf, r2], books.clone(), self.treatment));
        Switch { controller, recovery, gateways, lines, books, left, tasks }
    }

    /// Has every party hang up, and checks that neither side keeps anything.
    pub(crate) async fn assert_nothing_left(&self, switch: &Switch) {
        let circuits = CIRCUITS.map(|id| self.far(id));
        (1..=4).for_each(|number| self.phone(number).on_hook());
        circuits.iter().for_each(Exchange::hang_up);
        sleep(secs(200)).await;
        let counters = switch.controller.counters().await.unwrap();
        assert_eq!((counters.calls, counters.contexts, counters.rtp_terminations), (0, 0, 0));
        assert_eq!(self.sims.each_ref().map(|sim| (sim.contexts(), sim.ephemerals())), [(0, 0); 2]);
        assert!(circuits.iter().all(Exchange::is_idle));
        assert!((1..=4).map(|number| self.phone(number)).all(|it| !it.is_ringing() && !it.is_reversed()));
    }
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log.lock().unwrap_or_else(|it| it.into_inner());
            eprintln!("{}\n{}", log[log.len().saturating_sub(500)..].join("\n"), self.title);
        }
    }
}

async fn route(
    recovery: Recovery,
    lines: Lines,
    [mf, r2]: [TrunkGroup; 2],
    books: Arc<Mutex<Books>>,
    treatment: fn(&Call),
) {
    let mut bridges = JoinSet::new();
    loop {
        let incoming = tokio::select! {
            biased;
            Some(record) = bridges.join_next() => {
                books.lock().unwrap().finished.push(record.unwrap());
                continue;
            }
            Some(outcome) = recovery.next() => {
                let mut books = books.lock().unwrap();
                books.adopted.extend(outcome.calls.iter().map(Call::record));
                books.decisions.push(outcome.decision.clone());
                let (pairs, others) = outcome.into_pairs();
                pairs.into_iter().for_each(|(incoming, outgoing)| _ = bridges.spawn(bridge(incoming, outgoing)));
                books.others.extend(others);
                continue;
            }
            Some(call) = lines.incoming() => call,
            Some(call) = mf.incoming() => call,
            Some(call) = r2.incoming() => call,
            else => return,
        };
        let address = mgc::Address::new(incoming.address().called().clone());
        let outgoing = match &address.called().to_string()[..1] {
            "9" => mf.dial(address),
            "8" => r2.dial(address),
            _ => lines.dial(address),
        };
        treatment(&incoming);
        books.lock().unwrap().placed.extend([incoming.record(), outgoing.record()]);
        bridges.spawn(bridge(incoming, outgoing));
    }
}

impl Switch {
    pub(crate) async fn ready(&self) {
        for gateway in &self.gateways {
            soon(gateway.ready()).await.unwrap();
        }
        sleep(secs(1)).await;
    }

    pub(crate) fn books(&self) -> std::sync::MutexGuard<'_, Books> {
        self.books.lock().unwrap()
    }

    /// Lets this many more messages pass, and ends when they have.
    pub(crate) fn last_message(&self, count: usize) -> impl Future<Output = ()> + use<> {
        self.left.send_replace(count);
        let mut left = self.left.subscribe();
        async move { drop(left.wait_for(|left| *left == 0).await) }
    }

    /// Nothing that it does from here on reaches a gateway.
    pub(crate) async fn kill(mut self) -> Books {
        self.left.send_replace(0);
        self.controller.shutdown(Shutdown::LeaveCalls).await;
        self.tasks.shutdown().await;
        std::mem::take(&mut self.books())
    }
}

impl Drop for Switch {
    fn drop(&mut self) {
        let controller = self.controller.clone();
        tokio::spawn(async move { controller.shutdown(Shutdown::LeaveCalls).await });
    }
}

pub(crate) async fn dial(phone: &Phone, number: &str) {
    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await.unwrap();
    phone.dial(number);
}

/// Has one phone call another, which answers.
pub(crate) async fn converse(world: &World, caller: usize, called: usize) {
    let (caller, phone) = (world.phone(caller), world.phone(called));
    dial(&caller, &format!("555000{called}")).await;
    phone.until(Phone::is_ringing).await.unwrap();
    phone.off_hook();
    caller.until(|it| it.is_reversed() && it.hears(&phone)).await.unwrap();
}

/// Has a phone call out over an MF circuit, whose far end answers.
pub(crate) async fn call_out(world: &World, caller: usize) -> Exchange {
    let (phone, circuits) = (world.phone(caller), ["ds/1", "ds/2"].map(|id| world.far(id)));
    dial(&phone, "9123").await;
    phone.until(|it| it.is_reversed() && circuits.iter().any(|far| it.hears(far))).await.unwrap();
    circuits.into_iter().find(|far| phone.hears(far)).unwrap()
}

/// Takes the record of the next call that ends.
pub(crate) async fn finished(switch: &Switch) -> BridgeRecord {
    soon(async {
        loop {
            if let Some(record) = switch.books().finished.pop() {
                return record;
            }
            sleep(Duration::from_millis(250)).await;
        }
    })
    .await
}
