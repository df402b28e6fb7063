//! What a flow plays on: a controller, simulated gateways, and a record of all that passes between them.

use std::fmt::Debug;
use std::net::{Ipv4Addr, SocketAddr};
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use mgc::ber::{Item, Names};
use mgc::message::{ErrorCode, Mid};
use mgc::transport::{MemoryNetwork, TcpConfig, Transport};
use mgc::{Call, CallEvent, Controller, Encoding, Flow, Gateway, GatewayConfig, Profile, Shutdown, Tapped};
use mgc_sim::{Refusal, SimGateway, SimGatewayBuilder};
use mgc_switch::config;
use tokio::time::{Instant, sleep, timeout};

use crate::failure::Failure;
use crate::sockets;

pub(super) const CONTROLLER: &str = "mgc";
pub(super) const STANDBY: &str = "standby";

const MID: &str = "<mgc.example.net>";

pub(super) const STOPPED: &str = "the controller has stopped";

const TIME_LIMIT: Duration = Duration::from_secs(60);

/// Why a flow did not end as scripted.
pub(super) type Script = fn(&mut Stage) -> Pin<Box<dyn Future<Output = Outcome> + '_>>;

pub(super) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub(super) enum Network {
    Loopback(config::Transport),
    #[cfg_attr(not(test), expect(dead_code, reason = "the tests run the flows in virtual time"))]
    Memory(MemoryNetwork),
}

#[derive(Clone)]
pub(super) enum Entry {
    Message { controller: &'static str, way: Flow, time: SystemTime, peer: SocketAddr, data: Vec<u8> },
    Note { party: &'static str, text: String },
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<(Instant, Entry)>>>);

impl Log {
    /// Starts a controller whose messages are recorded under this name.
    fn controller(
        &self,
        name: &'static str,
        mid: &str,
        socket: Box<dyn Transport>,
        seed: u64,
    ) -> Result<Controller, Failure> {
        let log = self.clone();
        let tap = move |it: Tapped<'_>| {
            let Tapped { flow: way, time, peer, data, .. } = it;
            log.push(Entry::Message { controller: name, way, time, peer, data: data.into() });
        };
        Ok(Controller::builder(mid).transport(socket).tap(tap).seed(seed).start()?)
    }

    fn push(&self, entry: Entry) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((Instant::now(), entry));
    }

    fn read(&self) -> Vec<(Instant, Entry)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

pub(super) struct Stage {
    network: Network,
    controller: Controller,
    gateways: Vec<(&'static str, SocketAddr, SimGateway)>,
    log: Log,
    sockets: u16,
    expects_audits: bool,
    encoding: Encoding,
}

impl Stage {
    pub(super) async fn start(network: Network, encoding: Encoding) -> Result<Self, Failure> {
        let log = Log::default();
        let controller = log.controller(CONTROLLER, MID, network.controller(network.address(0)).await?, 1)?;
        Ok(Self {
            network,
            controller,
            gateways: Vec::new(),
            log,
            sockets: 1,
            expects_audits: false,
            encoding,
        })
    }

    /// The errors that answer an audit are no fault of this flow.
    pub(super) fn expect_audits(&mut self) {
        self.expects_audits = true;
    }

    /// The one that was started last.
    pub(super) fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Stops the controller without a word to its gateways, and after `outage` starts one that knows nothing on
    /// the same address.
    pub(super) async fn crash(&mut self, outage: Duration) -> Outcome {
        self.note(CONTROLLER, "crashes");
        self.controller.shutdown(Shutdown::LeaveCalls).await;
        sleep(outage).await;
        self.note(CONTROLLER, "starts again, with no memory");
        let socket = self.network.controller(self.controller.local_address()).await?;
        self.controller = self.log.controller(CONTROLLER, MID, socket, 2)?;
        Ok(())
    }

    /// Starts a second controller. Its mId is its address, so a gateway that is sent there can find it.
    pub(super) async fn start_standby(&mut self) -> Outcome {
        let socket = self.network.controller(self.network.address(self.sockets)).await?;
        self.sockets += 1;
        let address = socket.local_address();
        let mid = format!("[{}]:{}", address.ip(), address.port());
        self.controller = self.log.controller(STANDBY, &mid, socket, 2)?;
        Ok(())
    }

    pub(super) fn has_standby(&self) -> bool {
        self.entries().any(|entry| matches!(entry, Entry::Message { controller: STANDBY, .. }))
    }

    fn describe(&self, mid: Mid, name: &str, address: SocketAddr) -> GatewayConfig {
        let mut profile = Profile::default();
        (profile.encoding, profile.binary_names) = (self.encoding, binary_names());
        GatewayConfig::from(mid).name(name).address(address).profile(profile)
    }

    /// Adds a gateway that is already running to a later controller.
    pub(super) fn rejoin(&self, name: &str, is_passive: bool) -> Outcome<Gateway> {
        let (_, address, simulated) =
            self.gateways.iter().find(|it| it.0 == name).ok_or("no such gateway")?;
        let config = self.describe(simulated.mid(), name, *address);
        Ok(self.controller.add_gateway(config.passive(is_passive))?)
    }

    /// Starts a simulated gateway with what `equip` gives it, and adds it to the controller.
    pub(super) async fn gateway(
        &mut self,
        name: &'static str,
        equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
    ) -> Outcome<(Gateway, SimGateway)> {
        let socket =
            self.network.gateway(self.network.address(self.sockets), self.controller.local_address()).await?;
        self.sockets += 1;
        let (address, mid) = (socket.local_address(), format!("<{name}.example.net>").parse::<Mid>()?);
        let gateway = self.controller.add_gateway(self.describe(mid.clone(), name, address))?;
        let builder = equip(SimGateway::builder(mid, self.controller.local_address()));
        let simulated = match self.encoding {
            Encoding::Ber => builder.binary(mgc::package::all(), binary_names()).start(socket)?,
            _ => builder.start(socket)?,
        };
        self.gateways.push((name, address, simulated.clone()));
        simulated.registered().await?;
        Ok((gateway, simulated))
    }

    /// Tells what happens at one party, in the ladder.
    pub(super) fn note(&self, party: &'static str, text: impl Into<String>) {
        self.log.push(Entry::Note { party, text: text.into() });
    }

    /// Runs a script, and then checks that it left nothing behind and that no command was refused.
    pub(super) async fn play(&mut self, script: Script) -> Outcome {
        let played = async {
            script(self).await?;
            while self.controller.counters().await?.contexts > 0 {
                sleep(Duration::from_millis(10)).await;
            }
            sleep(Duration::from_millis(50)).await;
            for (name, _, gateway) in &self.gateways {
                expect(&format!("the contexts left on {name}"), gateway.contexts(), 0)?;
                let mut refusals = gateway.refusals();
                // The controller's first probe may cross the gateway's registration.
                refusals.retain(|refusal| refusal.code != ErrorCode::BEFORE_SERVICE_CHANGE_REPLY);
                refusals.retain(|refusal| !(self.expects_audits && answers_an_audit(refusal)));
                if let Some(refusal) = refusals.first() {
                    return Err(format!("{name} refused a command: {refusal:?}").into());
                }
            }
            Ok(())
        };
        let outcome = timeout(TIME_LIMIT, played).await.unwrap_or_else(|_| Err("it took too long".into()));
        self.controller.shutdown(Shutdown::LeaveCalls).await;
        outcome
    }

    pub(super) fn gateway_names(&self) -> impl Iterator<Item = &'static str> {
        self.gateways.iter().map(|(name, ..)| *name)
    }

    pub(super) fn name_of(&self, peer: SocketAddr) -> &'static str {
        self.gateways.iter().find(|(_, address, _)| *address == peer).map_or("?", |(name, ..)| name)
    }

    /// Everything, from the first registration on.
    pub(super) fn entries(&self) -> impl Iterator<Item = Entry> {
        self.log.read().into_iter().map(|(_, entry)| entry)
    }

    /// What followed the first note, which is where a script's set-up ends, with the time since then.
    pub(super) fn story(&self) -> Vec<(Duration, Entry)> {
        let log = self.log.read();
        let first = log.iter().position(|(_, entry)| matches!(entry, Entry::Note { .. })).unwrap_or(0);
        log[first..].iter().map(|(time, entry)| (*time - log[first].0, entry.clone())).collect()
    }
}

/// No binary id of `mfd/ce` is known, so both sides are given those of `dd/ce`, as a gateway's manual would give its own.
pub(super) fn binary_names() -> Names {
    let ids = [("mfd/ce", 4), ("mfd/ce/ds", 1), ("mfd/ce/Meth", 3)];
    ids.into_iter().fold(Names::default(), |names, (path, id)| names.id(Item::Event, path, id))
}

/// 411 and 431 say that a gateway has no context at all, 435 that a termination is busy, and 540 gives the state of a hook (H.248.1 E.9.5).
fn answers_an_audit(refusal: &Refusal) -> bool {
    match refusal.code.0 {
        411 | 431 => refusal.request.contains("C=*{AV="),
        435 => refusal.request.contains("AV="),
        code => code == 540,
    }
}

/// Reads the call's events up to this one.
pub(super) async fn wait_for(call: &mut Call, wanted: CallEvent) -> Outcome {
    loop {
        match call.next_event().await {
            Some(event) if event == wanted => return Ok(()),
            Some(CallEvent::Released(release)) => {
                return Err(format!("the call ended with cause {}", release.cause).into());
            }
            Some(_) => {}
            None => return Err(STOPPED.into()),
        }
    }
}

pub(super) fn expect<A: PartialEq<B> + Debug, B: Debug>(what: &str, actual: A, expected: B) -> Outcome {
    if actual == expected {
        Ok(())
    } else {
        Err(format!("{what}: expected {expected:?}, found {actual:?}").into())
    }
}

impl Network {
    fn address(&self, number: u16) -> SocketAddr {
        (Ipv4Addr::LOCALHOST, if matches!(self, Self::Loopback(_)) { 0 } else { 2944 + number }).into()
    }

    async fn controller(&self, address: SocketAddr) -> Result<Box<dyn Transport>, Failure> {
        match self {
            Self::Loopback(kind) => Ok(kind.listen(address, TcpConfig::default()).await?),
            Self::Memory(network) => Ok(Box::new(network.bind(address))),
        }
    }

    async fn gateway(
        &self,
        address: SocketAddr,
        controller: SocketAddr,
    ) -> Result<Box<dyn Transport>, Failure> {
        match self {
            Self::Loopback(kind) => sockets::for_gateway(*kind, address, controller).await,
            Self::Memory(network) => Ok(Box::new(network.bind(address))),
        }
    }
}
