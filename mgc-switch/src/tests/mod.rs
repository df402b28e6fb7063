//! The switch against simulated gateways, in virtual time.

mod reload;
mod routing;
mod services;

use std::net::SocketAddr;
use std::time::Duration;

use mgc::recovery::Recovery;
use mgc::transport::MemoryNetwork;
use mgc::{Controller, Shutdown};
use mgc_sim::{Exchange, Phone, R2Variant, SimGateway, Tone, Tones, TrunkKind};
use serde_json::Value;
use tempfile::TempDir;
use tokio::task::AbortHandle;
use tokio::time::{sleep, timeout};

use crate::office::{Office, Opening};
use crate::queue::{Queue, Reports};
use crate::records::Filing;
use crate::{Config, Error, calls};

const HEAD: &str = "[controller]\nlisten = '127.0.0.1:2944'\nmid = '<switch>'
[[gateway]]\nname = 'a'\nmid = '[127.0.0.1]:1'\n";
/// The subscribers of `lines.csv`.
const LISTED: &str = "[[lines]]\ngateway = 'a'\nsubscribers = 'lines.csv'\n";

fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

fn lines(range: &str, first: &str, keys: &str) -> String {
    format!("[[lines]]\ngateway = 'a'\nterminations = '{range}'\nfirst_number = '{first}'\n{keys}\n")
}

fn trunks(name: &str, range: &str, keys: &str) -> String {
    format!("[[trunks]]\nname = '{name}'\ngateway = 'a'\nterminations = '{range}'\ndigits = 'dtmf'\n{keys}\n")
}

fn route(prefix: &str, length: usize, keys: &str) -> String {
    format!("[[route]]\nprefix = '{prefix}'\nlength = {length}\n{keys}\n")
}

/// Lines from `aln/1`, numbered from 21, with these features.
fn sheet(features: &[&str]) -> String {
    let rows = features.iter().zip(1..).map(|(features, line)| format!("aln/{line},2{line},,{features}\n"));
    format!("termination,number,name,features\n{}", rows.collect::<String>())
}

fn load(tables: &str, sheet: &str) -> Result<Config, crate::ConfigError> {
    let directory = TempDir::new().unwrap();
    std::fs::write(directory.path().join("lines.csv"), sheet).unwrap();
    std::fs::write(directory.path().join("s.toml"), format!("{HEAD}{tables}")).unwrap();
    Config::load(directory.path().join("s.toml"))
}

struct Rig {
    network: MemoryNetwork,
    gateway: SimGateway,
    switch: Running,
}

struct Running {
    controller: Controller,
    office: Office,
    keeper: AbortHandle,
    reports: Reports,
}

impl Running {
    async fn start(network: &MemoryNetwork, config: &Config) -> Self {
        let controller =
            Controller::builder("<switch>").transport(network.bind(address(2944))).start().unwrap();
        let (queue, reports) = Queue::new();
        let (filing, _) = Filing::start(None, false, queue.clone()).unwrap();
        let recovery = Recovery::start(&controller, config.recovery.settings()).unwrap();
        let (office, keeper) =
            Opening::attach(&controller, config).unwrap().open(filing.clone(), queue.clone()).await;
        tokio::spawn(calls::adopt(office.current(), recovery, filing, queue));
        Self { controller, office, keeper, reports }
    }
}

/// With `aln/{1..8}`, the DTMF trunks `ds/{1..4}` and the R2 trunk `e1/1`.
fn simulate(network: &MemoryNetwork, port: u16) -> SimGateway {
    let gateway = SimGateway::builder(format!("[127.0.0.1]:{port}").parse().unwrap(), address(2944));
    let gateway = gateway.lines("aln/{1..8}").trunks("ds/{1..4}", TrunkKind::wink(Tones::Dtmf));
    gateway.trunks("e1/1", TrunkKind::r2(R2Variant::Itu)).start(network.bind(address(port))).unwrap()
}

async fn pause(seconds: u64) {
    sleep(Duration::from_secs(seconds)).await;
}

async fn dial(phone: &Phone, number: &str) {
    phone.off_hook();
    phone.until(|it| matches!(it.tone(), Some(Tone::Dial | Tone::RecallDial))).await.unwrap();
    phone.dial(number);
}

async fn answer(called: &Phone, caller: &Phone) {
    called.until(Phone::is_ringing).await.unwrap();
    called.off_hook();
    called.until(|it| it.hears(caller) && caller.hears(it)).await.unwrap();
}

async fn connect(caller: &Phone, number: &str, called: &Phone) {
    dial(caller, number).await;
    answer(called, caller).await;
}

async fn hang_up(phones: &[&Phone]) {
    phones.iter().for_each(|phone| phone.on_hook());
    pause(5).await;
}

impl Rig {
    async fn start(tables: &str, sheet: &str) -> Self {
        let network = MemoryNetwork::new();
        let switch = Running::start(&network, &load(tables, sheet).unwrap()).await;
        let gateway = simulate(&network, 1);
        pause(10).await;
        Self { network, gateway, switch }
    }

    /// Leaves the calls up for a new switch, which knows nothing of them.
    async fn restart(&mut self, tables: &str) {
        self.switch.keeper.abort();
        self.switch.controller.shutdown(Shutdown::LeaveCalls).await;
        self.switch = Running::start(&self.network, &load(tables, "").unwrap()).await;
        pause(30).await;
    }

    async fn reload(&self, tables: &str, sheet: &str) -> Result<(), Error> {
        self.switch.office.reload(load(tables, sheet)?).await
    }

    fn phones<const N: usize>(&self) -> [Phone; N] {
        std::array::from_fn(|index| self.gateway.phone(&format!("aln/{}", index + 1)).unwrap())
    }

    fn far(&self, circuit: &str) -> Exchange {
        self.gateway.exchange(circuit).unwrap()
    }

    /// The next record of a call.
    async fn record(&mut self) -> Value {
        loop {
            let report = timeout(Duration::from_secs(60), self.switch.reports.next()).await.unwrap().unwrap();
            if report["event"] == "call" {
                return report;
            }
        }
    }

    /// The cause with which a call is refused.
    async fn refusal(&mut self, caller: &Phone, number: &str) -> Value {
        dial(caller, number).await;
        let record = self.record().await;
        hang_up(&[caller]).await;
        assert_eq!(record["called"], number);
        record["cause"].clone()
    }
}
