//! Simulated gateways in the test's own process, so that it knows what each phone has perceived and when.

use std::collections::HashSet;
use std::fs::{self, File};
use std::net::UdpSocket;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use mgc::Udp;
use mgc::transport::Transport;
use mgc_sim::{Behaviour, Phone, SimGateway, Tone, Tones, TrunkKind};
use serde_json::Value;
use tempfile::TempDir;
use tokio::time::sleep;

/// By how much a record and a phone may differ on a loaded machine, in milliseconds.
pub(super) const SLACK: u64 = 900;
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) async fn pause(milliseconds: u64) {
    sleep(Duration::from_millis(milliseconds)).await;
}

/// False if it has not come true in that time.
pub(super) async fn within(patience: Duration, mut holds: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !holds() {
        if start.elapsed() > patience {
            return false;
        }
        pause(10).await;
    }
    true
}

pub(super) async fn until(what: &str, holds: impl FnMut() -> bool) {
    assert!(within(PATIENCE, holds).await, "it never came to this: {what}");
}

pub(super) fn since(start: Instant) -> u64 {
    start.elapsed().as_millis() as u64
}

pub(super) fn millis(time: &Value) -> i64 {
    time.as_str().unwrap().parse::<jiff::Timestamp>().unwrap().as_millisecond()
}

#[track_caller]
pub(super) fn assert_lasted(record: &Value, least: u64, most: u64) {
    let duration = record["duration_ms"].as_u64().unwrap();
    assert!(
        (least.saturating_sub(SLACK)..=most + SLACK).contains(&duration),
        "not {least} to {most}: {record}"
    );
    let doubt = millis(&record["latest_end"]) - millis(&record["incoming"]["released_at"]);
    assert!(
        doubt >= 0 && duration + doubt as u64 + SLACK >= most,
        "it lasted beyond its latest end: {record}"
    );
}

/// Lines 201 to 224 on one gateway, and trunks on another that answer every call to 0 and four digits.
pub(super) struct Office {
    pub(super) directory: TempDir,
    pub(super) lines: SimGateway,
    pub(super) trunks: SimGateway,
}

impl Office {
    /// `tail` ends the configuration. Keys at its start belong to the lines.
    pub(super) async fn open(tail: &str) -> Self {
        let directory = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let (own, other) = (Udp::bind("127.0.0.1:0").await.unwrap(), Udp::bind("127.0.0.1:0").await.unwrap());
        let switch = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let config = format!(
            "controller = {{ listen = '{switch}', mid = '<switch>' }}
             gateway = [{{ name = 'office', mid = '<office>', address = '{}' }},
                        {{ name = 'border', mid = '<border>', address = '{}' }}]
             trunks = [{{ name = 'city', gateway = 'border', terminations = 'ds/{{1..48}}' }}]
             route = [{{ prefix = '0', length = 5, strip = 1, trunks = 'city', tariff = [{{ burst = 2 }}] }}]
             [[lines]]
             gateway = 'office'
             terminations = 'aln/{{1..24}}'
             first_number = '201'
             answer_supervision = true
             {tail}\n",
            own.local_address(),
            other.local_address()
        );
        fs::write(directory.path().join("switch.toml"), config).unwrap();
        let builder = |mid: &str| SimGateway::builder(mid.parse().unwrap(), switch).clock(SystemTime::now());
        let lines = builder("<office>").lines("aln/{1..24}").start(own).unwrap();
        let trunks =
            builder("<border>").trunks("ds/{1..48}", TrunkKind::wink(Tones::Mf)).start(other).unwrap();
        let office = Self { directory, lines, trunks };
        office.answer_after(Duration::from_millis(200));
        office
    }

    pub(super) fn answer_after(&self, wait: Duration) {
        let exchanges = (1..=48).map(|index| self.trunks.exchange(&format!("ds/{index}")).unwrap());
        exchanges.for_each(|it| it.set_behaviour(Behaviour::default().answers_after(wait)));
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub(super) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// `mgc` with the configuration, after these shell commands. It appends to the files `stdout` and `stderr`.
    pub(super) fn command(&self, before: &str, words: &str) -> Command {
        let log = |name| File::options().append(true).create(true).open(self.path(name)).unwrap();
        let mut command = Command::new("sh");
        command.arg("-c").arg(format!("{before}\nexec \"$0\" {words} --config \"$1\""));
        command.arg(env!("CARGO_BIN_EXE_mgc")).arg(self.path("switch.toml")).env_remove("RUST_LOG");
        command.stdin(Stdio::null()).stdout(log("stdout")).stderr(log("stderr"));
        command
    }

    pub(super) fn switch(&self) -> Process {
        Process::start(&mut self.command("", "switch"))
    }

    pub(super) fn phone(&self, line: usize) -> Phone {
        self.lines.phone(&format!("aln/{line}")).unwrap()
    }

    pub(super) async fn dial(&self, line: usize, number: &str) -> Phone {
        let phone = self.phone(line);
        phone.off_hook();
        until("dial tone", || phone.tone() == Some(Tone::Dial)).await;
        phone.dial(number);
        phone
    }

    /// A call that is up, with the time of its answer.
    pub(super) async fn call(&self, line: usize, number: &str) -> (Phone, Instant) {
        let phone = self.dial(line, number).await;
        until("an answer", || phone.is_reversed()).await;
        (phone, Instant::now())
    }

    pub(super) fn files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("records")).into_iter().flatten().map(|it| it.unwrap().path());
        let mut files: Vec<_> = entries.filter(|it| it.extension().is_some_and(|it| it == "jsonl")).collect();
        files.sort();
        files
    }

    pub(super) fn filed(&self) -> Vec<Value> {
        calls(&self.files().iter().map(|path| fs::read_to_string(path).unwrap()).collect::<String>())
    }

    pub(super) async fn record_of(&self, number: &str) -> Value {
        let find = || self.filed().into_iter().find(|it| it["called"] == number);
        until(number, || find().is_some()).await;
        find().unwrap()
    }
}

impl Drop for Office {
    fn drop(&mut self) {
        eprintln!("{}", self.read("stderr"));
    }
}

/// The `call` objects among the whole lines. No call may have two.
#[track_caller]
pub(super) fn calls(text: &str) -> Vec<Value> {
    let lines = text.split_inclusive('\n').filter(|line| line.starts_with('{') && line.ends_with('\n'));
    let calls: Vec<_> =
        lines.map(|line| line.parse::<Value>().unwrap()).filter(|it| it["event"] == "call").collect();
    let mut ids = HashSet::new();
    calls.iter().for_each(|call| assert!(ids.insert(call["id"].clone()), "a second record: {call}"));
    calls
}

pub(super) struct Process(pub(super) Child);

impl Process {
    pub(super) fn start(command: &mut Command) -> Self {
        Self(command.spawn().unwrap())
    }

    pub(super) fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub(super) async fn stop(&mut self, signal: &str) -> Option<i32> {
        self.signal(signal);
        self.exit_code().await
    }

    pub(super) async fn exit_code(&mut self) -> Option<i32> {
        until("the exit", || self.0.try_wait().unwrap().is_some()).await;
        self.0.wait().unwrap().code()
    }
}

/// This is `kill -9`.
impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
