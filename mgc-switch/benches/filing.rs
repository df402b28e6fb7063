//! What filing adds to the CPU time of a call: `cargo bench -p mgc-switch --bench filing`.
//!
//! A switch carries calls from lines to MF trunks over loopback UDP, by turns without and with `[records]`. Its
//! reports are turned into text in both cases. The simulated gateways have a thread of their own, whose time is left
//! out. It fails if filing takes 10% or more.

use std::process::ExitCode;
use std::time::Duration;

use cpu_time::{ProcessTime, ThreadTime};
use mgc::transport::Transport;
use mgc::{Shutdown, Udp};
use mgc_sim::{Behaviour, Phone, SimGateway, Tone, Tones, TrunkKind};
use mgc_switch::{Config, Switch};
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

const LINES: u32 = 1000;
const CALLS_A_LINE: u32 = 3;
const ROUNDS: usize = 5;
/// The first calls are spread over about the time that one takes, which makes some 300 calls a second.
const RAMP: Duration = Duration::from_secs(3);
const PATIENCE: Duration = Duration::from_secs(60);

fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().expect("a runtime")
}

fn main() -> ExitCode {
    let mut shares = Vec::new();
    for round in 1..=ROUNDS {
        let [without, with] = [false, true].map(|is_filed| runtime().block_on(microseconds_a_call(is_filed)));
        shares.push(100.0 * (with - without) / without);
        println!("round {round}: {without:.0} µs a call without records, {with:.0} µs with them");
    }
    shares.sort_by(f64::total_cmp);
    println!(
        "filing adds {:.1}% (the median; from {:.1}% to {:.1}%)",
        shares[ROUNDS / 2],
        shares[0],
        shares[ROUNDS - 1]
    );
    if shares[ROUNDS / 2] < 10.0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

async fn microseconds_a_call(is_filed: bool) -> f64 {
    let directory = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a directory");
    let ((tell_addresses, addresses), (tell_switch, switch_address)) =
        (std::sync::mpsc::channel(), std::sync::mpsc::channel());
    let simulator = std::thread::spawn(move || {
        let start = ThreadTime::now();
        runtime().block_on(async {
            let bind = async || Udp::bind("127.0.0.1:0").await.expect("a socket");
            let sockets = [bind().await, bind().await];
            tell_addresses.send(sockets.each_ref().map(Transport::local_address)).expect("the switch");
            place_calls(sockets, switch_address.recv().expect("the switch")).await;
        });
        start.elapsed()
    });
    let ([lines, trunks], circuits) = (addresses.recv().expect("the simulator"), 2 * LINES);
    let records = if is_filed {
        format!("records.directory = '{}'", directory.path().display())
    } else {
        String::new()
    };
    let file = format!(
        "controller = {{ listen = '127.0.0.1:0', mid = '<switch>' }}
         gateway = [{{ name = 'a', mid = '<a>', address = '{lines}' }}, {{ name = 'b', mid = '<b>', address = '{trunks}' }}]
         lines = [{{ gateway = 'a', terminations = 'aln/{{1..{LINES}}}', first_number = '20001', answer_supervision = true }}]
         trunks = [{{ name = 'city', gateway = 'b', terminations = 'ds/{{1..{circuits}}}' }}]
         route = [{{ prefix = '0', length = 5, strip = 1, trunks = 'city' }}]
         {records}"
    );
    let config = Config::parse("switch.toml", file).expect("the configuration");

    let start = ProcessTime::now();
    let (switch, mut reports) = Switch::start(&config).await.expect("the switch");
    tell_switch.send(switch.controller().local_address()).expect("the simulator");
    let mut answered = 0;
    while answered < LINES * CALLS_A_LINE && !simulator.is_finished() {
        let report = timeout(PATIENCE, reports.next()).await.ok().flatten().expect("a report");
        answered += u32::from(report["event"] == "call" && report["answered"] == true);
        std::hint::black_box(report.to_string());
    }
    switch.stop(Shutdown::LeaveCalls).await.expect("every record is filed");
    let simulated = simulator.join().expect("every call is answered");
    start.elapsed().saturating_sub(simulated).as_secs_f64() * 1e6 / f64::from(answered)
}

async fn place_calls([own, other]: [Udp; 2], switch: std::net::SocketAddr) {
    let builder = |mid: &str| SimGateway::builder(mid.parse().expect("a mId"), switch);
    let lines = builder("<a>").lines(format!("aln/{{1..{LINES}}}")).start(own).expect("a gateway");
    let trunks = builder("<b>").trunks(format!("ds/{{1..{}}}", 2 * LINES), TrunkKind::wink(Tones::Mf));
    let trunks = trunks.start(other).expect("a gateway");
    for index in 1..=2 * LINES {
        let exchange = trunks.exchange(&format!("ds/{index}")).expect("a circuit");
        exchange.set_behaviour(Behaviour::default().answers_after(Duration::from_millis(100)));
    }
    let phone = |index| lines.phone(&format!("aln/{index}")).expect("a line");
    let callers: JoinSet<()> =
        (1..=LINES).map(|index| call(phone(index), RAMP + RAMP * index / LINES)).collect();
    callers.join_all().await;
    sleep(Duration::from_secs(2)).await;
}

async fn call(phone: Phone, start: Duration) {
    // A thousand phones that each woke at every change of their gateway would take most of a core.
    let until = async |holds: fn(&Phone) -> bool| {
        for _ in 0..600 {
            if holds(&phone) {
                return;
            }
            sleep(Duration::from_millis(50)).await;
        }
        panic!("{} gets no further", phone.id());
    };
    sleep(start).await;
    for _ in 0..CALLS_A_LINE {
        phone.off_hook();
        until(|it| it.tone() == Some(Tone::Dial)).await;
        phone.dial("01234");
        until(Phone::is_reversed).await;
        sleep(Duration::from_millis(500)).await;
        phone.on_hook();
        sleep(Duration::from_millis(500)).await;
    }
}
