//! A controller and simulated gateways on a memory network, with a record of what the controller says.

use std::collections::{HashSet, VecDeque};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use mgc::message::{ErrorCode, Transaction};
use mgc::text::Reader;
use mgc::transport::{MemoryNetwork, MemorySocket, Transport};
use mgc::{
    Address, BridgeRecord, Call, CallEvent, CallRecord, Cause, CircuitState, Controller, Digits, Flow,
    Gateway, GatewayConfig, LineConfig, Lines, Party, Profile, Signalling, Tapped, TrunkConfig, TrunkGroup,
    bridge,
};
use mgc_sim::{Exchange, Faults, Faulty, Link, Phone, SimGateway, SimGatewayBuilder, Tone, Tones, TrunkKind};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout};

/// Messages that are kept, and printed when a test fails.
const KEPT: usize = 1000;

pub(crate) const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub(crate) const fn secs(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// A fifth of the messages lost each way, a tenth doubled, and enough delay to reorder them.
pub(crate) fn lossy(seed: u64) -> Faults {
    Faults::new(seed).loss(0.2).duplication(0.1).delay(ms(1)..ms(120))
}

pub(crate) fn address(called: &str) -> Address {
    called.parse().unwrap()
}

/// Fails instead of waiting for ever.
pub(crate) async fn soon<T>(future: impl Future<Output = T>) -> T {
    timeout(secs(600), future).await.expect("it did not happen")
}

pub(crate) async fn next(call: &mut Call) -> CallEvent {
    soon(call.next_event()).await.unwrap()
}

pub(crate) fn ending(record: &CallRecord) -> (Cause, Party) {
    record.release.map(|release| (release.cause, release.by)).unwrap()
}

pub(crate) async fn end_of(call: &mut Call) -> (Cause, Party) {
    ending(&soon(call.finished()).await)
}

/// One way of starting a call, as the controller and as the simulator name it.
pub(crate) type Start = (fn(Digits) -> Signalling, fn(Tones) -> TrunkKind);

type Log = Arc<Mutex<VecDeque<(Instant, Flow, SocketAddr, Vec<u8>)>>>;

pub(crate) struct Rig {
    pub(crate) controller: Controller,
    pub(crate) network: MemoryNetwork,
    seed: u64,
    sites: Vec<Site>,
    log: Log,
    pub(crate) start: Instant,
}

/// A gateway from both sides, and the network between them.
#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) gateway: Gateway,
    pub(crate) sim: SimGateway,
    pub(crate) link: Link,
}

impl Site {
    pub(crate) fn phone(&self, number: usize) -> Phone {
        self.sim.phone(&format!("aln/{number}")).unwrap()
    }

    pub(crate) fn far(&self, number: usize) -> Exchange {
        self.sim.exchange(&format!("ds/{number}")).unwrap()
    }
}

impl Rig {
    pub(crate) fn new() -> Self {
        Self::seeded(1)
    }

    pub(crate) fn seeded(seed: u64) -> Self {
        let (network, log) = (MemoryNetwork::new(), Log::default());
        let tap = {
            let (log, mut timeless) = (log.clone(), 0);
            move |it: Tapped<'_>| {
                let mut log = log.lock().unwrap();
                if log.len() == KEPT {
                    let (time, ..) = log.pop_front().unwrap();
                    timeless = if time == Instant::now() { timeless + 1 } else { 0 };
                    assert!(timeless < 200_000, "commands go round in a loop");
                }
                log.push_back((Instant::now(), it.flow, it.peer, it.data.to_vec()));
            }
        };
        let controller = Controller::builder("<mgc.example.net>")
            .transport(network.bind((Ipv4Addr::LOCALHOST, 2944).into()))
            .clock_starts_at(SystemTime::UNIX_EPOCH + secs(1_700_000_000))
            .tap(tap)
            .seed(seed);
        Self {
            controller: controller.start().unwrap(),
            network,
            seed,
            sites: Vec::new(),
            log,
            start: Instant::now(),
        }
    }

    pub(crate) fn site(
        &mut self,
        profile: Profile,
        equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
    ) -> Site {
        self.site_behind(|socket| socket, profile, equip)
    }

    /// The same, with something between the gateway and its socket.
    pub(crate) fn site_behind<T: Transport>(
        &mut self,
        wrap: impl FnOnce(MemorySocket) -> T,
        profile: Profile,
        equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
    ) -> Site {
        let port = 2945 + self.sites.len() as u16;
        let config = GatewayConfig::new(&format!("[127.0.0.1]:{port}")).unwrap().profile(profile);
        let gateway = self.controller.add_gateway(config).unwrap();
        let transport =
            Faulty::new(wrap(self.network.bind((Ipv4Addr::LOCALHOST, port).into())), Faults::new(self.seed));
        let link = transport.link();
        let builder =
            SimGateway::builder(gateway.mid().clone(), self.controller.local_address()).seed(self.seed);
        self.sites.push(Site { gateway, sim: equip(builder).start(transport).unwrap(), link });
        self.sites.last().unwrap().clone()
    }

    /// A gateway with `aln/1` and up, numbered from 5550001, which can dial each other and 9 with seven digits.
    pub(crate) async fn lines(&mut self, count: usize) -> (Lines, Site) {
        self.lines_with(count, line_config(), |it| it).await
    }

    pub(crate) async fn lines_with(
        &mut self,
        count: usize,
        config: LineConfig,
        equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
    ) -> (Lines, Site) {
        let range = format!("aln/{{1..{count}}}");
        let site = self.site(Profile::default(), |it| equip(it.lines(&range)));
        let lines = Lines::attach(&site.gateway, &range, config).unwrap();
        soon(lines.ready()).await.unwrap();
        (lines, site)
    }

    /// A gateway with `ds/1` and up, wink start and MF.
    pub(crate) async fn trunks(&mut self, count: usize) -> (TrunkGroup, Site) {
        self.mf_trunks(count, Signalling::wink(Digits::Mf)).await
    }

    pub(crate) async fn mf_trunks(
        &mut self,
        count: usize,
        config: impl Into<TrunkConfig>,
    ) -> (TrunkGroup, Site) {
        self.trunks_with(count, config, TrunkKind::wink(Tones::Mf), |it| it).await
    }

    pub(crate) async fn trunks_with(
        &mut self,
        count: usize,
        config: impl Into<TrunkConfig>,
        kind: TrunkKind,
        equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
    ) -> (TrunkGroup, Site) {
        let range = format!("ds/{{1..{count}}}");
        let site = self.site(Profile::default(), |it| equip(it.trunks(&range, kind)));
        let trunks = TrunkGroup::attach(&site.gateway, &range, config).unwrap();
        soon(trunks.ready()).await.unwrap();
        (trunks, site)
    }

    /// The commands that the controller has sent since this was last asked, heartbeats aside.
    pub(crate) fn take_commands(&self) -> Vec<String> {
        let (mut commands, mut seen) = (Vec::new(), HashSet::new());
        for (_, _, peer, data) in self.log.lock().unwrap().drain(..).filter(|entry| entry.1 == Flow::Sent) {
            for transaction in Reader::Strict.decode(&data).unwrap().transactions() {
                let Transaction::Request(request) = transaction else { continue };
                let is_new = seen.insert((peer, request.id));
                for command in request.actions.iter().filter(|_| is_new).flat_map(|action| &action.commands) {
                    let descriptors: Vec<String> =
                        command.descriptors.iter().map(ToString::to_string).collect();
                    commands.push(format!(
                        "{} {} {}",
                        command.verb,
                        command.termination().unwrap(),
                        descriptors.join(",")
                    ));
                }
            }
        }
        commands.retain(|command| !command.starts_with("AuditValue ROOT") && !command.ends_with("AT{PG}"));
        commands
    }

    /// The messages that the controller has sent since this was last asked.
    pub(crate) fn take_messages(&self) -> Vec<mgc::message::Message> {
        let mut log = self.log.lock().unwrap();
        let sent = log.drain(..).filter(|entry| entry.1 == Flow::Sent);
        sent.map(|(.., data)| Reader::Strict.decode(&data).unwrap()).collect()
    }

    /// Once all has gone quiet, neither side has a call, a context or an RTP termination.
    pub(crate) async fn assert_nothing_left(&self) {
        sleep(secs(90)).await;
        let counters = self.controller.counters().await.unwrap();
        assert_eq!(
            (counters.calls, counters.contexts, counters.rtp_terminations),
            (0, 0, 0),
            "seed {}",
            self.seed
        );
        for site in &self.sites {
            assert_eq!((site.sim.contexts(), site.sim.ephemerals()), (0, 0), "seed {}", self.seed);
        }
    }

    /// The same, and no gateway has refused a command.
    pub(crate) async fn assert_clean(&self) {
        self.assert_nothing_left().await;
        for refusal in self.sites.iter().flat_map(|site| site.sim.refusals()) {
            // The controller's first probe may cross the gateway's registration, and a meter's start a hang-up.
            let crossings = [ErrorCode::BEFORE_SERVICE_CHANGE_REPLY, ErrorCode::UNEXPECTED_HOOK_STATE];
            // "Not there" answers an audit that looks for a termination.
            let is_an_answer = [411, 435].contains(&refusal.code.0) && refusal.request.contains("AV=");
            assert!(is_an_answer || crossings.contains(&refusal.code), "seed {}: {refusal}", self.seed);
        }
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        let controller = self.controller.clone();
        tokio::spawn(async move { controller.shutdown(mgc::Shutdown::LeaveCalls).await });
        if std::thread::panicking() {
            eprintln!("seed {}; the last messages:", self.seed);
            for (time, flow, peer, data) in self.log.lock().unwrap_or_else(|it| it.into_inner()).iter() {
                let (way, text) =
                    (if *flow == Flow::Sent { "->" } else { "<-" }, String::from_utf8_lossy(data));
                let body = text.split_once('\n').map_or(&*text, |(_, body)| body).replace(['\r', '\n'], " ");
                eprintln!("{:9.3} {way} {} {body}", (*time - self.start).as_secs_f64(), peer.port());
            }
        }
    }
}

pub(crate) fn line_config() -> LineConfig {
    LineConfig::new("555xxxx|9xxxxxxx").unwrap().first_number("5550001".parse().unwrap())
}

pub(crate) async fn hears_tone(phone: &Phone, tone: Tone) {
    phone.until(|it| it.tone() == Some(tone)).await.unwrap_or_else(|_| panic!("no {tone} on {}", phone.id()));
}

/// Lifts the handset, waits for dial tone and dials.
pub(crate) async fn dial(phone: &Phone, number: &str) {
    phone.off_hook();
    hears_tone(phone, Tone::Dial).await;
    phone.dial(number);
}

/// The same, and gives the call that is offered.
pub(crate) async fn place(lines: &Lines, phone: &Phone, number: &str) -> Call {
    dial(phone, number).await;
    soon(lines.incoming()).await.unwrap()
}

/// Has one phone call another, which answers. `number` is that of `called`.
pub(crate) async fn converse(
    lines: [&Lines; 2],
    caller: &Phone,
    called: &Phone,
    number: &str,
) -> JoinHandle<BridgeRecord> {
    let incoming = place(lines[0], caller, number).await;
    let outgoing = lines[1].dial(incoming.address().clone());
    let call = tokio::spawn(bridge(incoming, outgoing));
    called.until(Phone::is_ringing).await.unwrap();
    called.off_hook();
    caller.until(|it| it.tone().is_none() && it.hears(called) && called.hears(it)).await.unwrap();
    call
}

/// Has a phone that is idle answer a call from the application.
pub(crate) async fn answered_by(lines: &Lines, phone: &Phone) -> Call {
    let mut call = lines.ring(phone.id(), Address::default());
    phone.until(Phone::is_ringing).await.unwrap();
    phone.off_hook();
    until_event(&mut call, CallEvent::Answered).await;
    call
}

/// The call's next event, which must be a special one of this type.
pub(crate) async fn next_special<T: mgc::Detail + Clone>(call: &mut Call) -> T {
    match next(call).await {
        CallEvent::Special(special) if special.get::<T>().is_some() => special.get::<T>().unwrap().clone(),
        other => panic!("{other:?}"),
    }
}

/// The seeds of a random test: the first `usual`, or a range such as `MGC_SEEDS=100..5000` for a longer search.
pub(crate) fn seeds(usual: u64) -> impl Iterator<Item = u64> {
    let range = std::env::var("MGC_SEEDS").unwrap_or(format!("0..{usual}"));
    let (from, to) = range.split_once("..").expect("MGC_SEEDS is a range");
    (from.parse().unwrap()..to.parse().unwrap()).inspect(|seed| eprint!("{seed} "))
}

pub(crate) async fn states(trunks: &TrunkGroup) -> Vec<CircuitState> {
    trunks.circuits("*").await.unwrap().iter().map(|circuit| circuit.state).collect()
}

/// Reads the call's events up to this one.
pub(crate) async fn until_event(call: &mut Call, wanted: CallEvent) {
    while next(call).await != wanted {}
}
