//! `mgc probe`, against `mgc sim` and against poorer gateways that run within the test.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::process::Output;
use std::time::Duration;

use mgc::message::{ErrorCode, Version};
use mgc::transport::{Packet, Transport, Udp, async_trait};
use mgc_sim::{Lack, Refusing, SimGateway, SimGatewayBuilder, Tones, TrunkKind};

use super::running::Running;
use super::{CONFIG, config, file, mgc, stderr};

/// The values of a key, in the order of the file.
fn values(file: &str, key: &str) -> Vec<String> {
    let values = file.lines().filter_map(|line| line.strip_prefix(key)?.strip_prefix(" = "));
    values.map(|value| value.split("  #").next().unwrap().replace('"', "")).collect()
}

#[track_caller]
fn printed(run: &Output) -> String {
    assert!(run.status.success(), "{}", stderr(run));
    String::from_utf8(run.stdout.clone()).unwrap()
}

fn listen(config: &str) -> String {
    values(&std::fs::read_to_string(config).unwrap(), "listen").remove(0)
}

fn free_address() -> SocketAddr {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

const LOCAL_CALL: &str = "off-hook port/1; expect port/1 dial-tone; dial port/1 1002; expect port/2 ringing; \
                          off-hook port/2; expect port/1 hears port/2";

#[test]
fn the_switch_carries_calls_with_what_the_probe_prints() {
    let over_tcp = CONFIG.replacen("[[gateway]]", "[[gateway]]\ntransport = 'tcp'\nversion = 1", 1);
    let binary = CONFIG
        .replace("[[gateway]]", "[[gateway]]\nencoding = 'ber'\ncodecs = ['pcma']")
        .replace("span/", "s/");
    for (text, span) in [(CONFIG, "span"), (&over_tcp, "span"), (&binary, "s")] {
        let config = config("probed.toml", text);
        let mut sim = Running::sim(&config);
        let found = printed(&mgc(&["probe", "--listen", &listen(&config), "--count", "2"]).output().unwrap());
        let mut ranges = values(&found, "terminations");
        ranges.sort();
        assert_eq!(
            ranges,
            ["port/{1..48}".into(), format!("{span}/1/{{1..24}}"), format!("{span}/2/{{1..15,17..31}}")]
        );
        assert_eq!(values(&found, "lacks"), ["[]", "[]"], "{found}");
        assert_eq!(values(&found, "codecs") == ["[PCMA]"; 2], text == binary, "{found}");
        sim.run("expect contexts 0");

        let _switch = Running::switch(&file("found.toml", &found));
        sim.run(LOCAL_CALL);
        sim.run(&format!(
            "call {span}/1/3 1005; expect port/5 ringing; off-hook port/5; expect {span}/1/3 answered"
        ));
        sim.run(&format!("call {span}/2/3 1006; expect port/6 ringing"));
    }
}

/// What the idle lines of the first gateway detect and play.
fn events(config: &str, transaction: u32) -> String {
    let mid = values(&std::fs::read_to_string(config).unwrap(), "mid").remove(1);
    let (socket, mut reply) = (UdpSocket::bind(listen(config)).unwrap(), vec![0; 65_535]);
    let request = format!("!/3 <switch.example.net> T={transaction}{{C=-{{AV=port/*{{AT{{E,SG}}}}}}}}");
    socket.send_to(request.as_bytes(), mid.replace(['[', ']'], "")).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    loop {
        let length = socket.recv(&mut reply).unwrap();
        if let Some((_, body)) =
            String::from_utf8_lossy(&reply[..length]).split_once(&format!("P={transaction}{{"))
        {
            return body.into();
        }
    }
}

#[test]
fn a_live_call_and_the_idle_lines_are_left_as_they_were() {
    let config = config("live.toml", CONFIG);
    let (switch, mut sim) = (Running::switch(&config), Running::sim(&config));
    sim.run(&LOCAL_CALL.replace("1002", "2048").replace("port/2", "port/48"));
    switch.stop("TERM");
    let (before, armed) = (sim.run(""), events(&config, 1));
    assert!(armed.contains("al/of"), "{armed}");
    let found = printed(&mgc(&["probe", "--config", &config]).output().unwrap());
    assert!(values(&found, "terminations").contains(&"port/{1..48}".into()), "{found}");
    assert!(found.contains("2 are in calls"), "{found}");
    let after = sim.run("expect port/1 hears port/48");
    assert_eq!(before.map(|it| it["contexts"].clone()), after.map(|it| it["contexts"].clone()));
    assert_eq!(events(&config, 2), armed);

    let mut switch = Running::switch(&config);
    assert_eq!(switch.next("recovery")["verdict"], "adopt");
}

#[test]
fn silence_and_garbage_are_told_apart_and_give_status_1() {
    let gateway = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = gateway.local_addr().unwrap().to_string();
    let probe = |more: &[&str], message: &str| {
        let run = mgc(&["probe", "--listen", "127.0.0.1:0", "--timeout", "1"]).args(more).output().unwrap();
        assert_eq!((run.status.code(), run.stdout.len()), (Some(1), 0));
        assert!(stderr(&run).contains(message), "{}", stderr(&run));
    };
    probe(&[], "no gateway has registered");
    probe(&[&address, "--transport", "udp"], "has not answered in 1 s\n");
    std::thread::spawn(move || {
        while let Ok((_, from)) = gateway.recv_from(&mut [0; 2000]) {
            gateway.send_to(b"SIP/2.0 400 \x1b[2JBad Request\r\n", from).ok();
        }
    });
    probe(&[&address, "--transport", "udp"], "has sent what is not H.248");
}

/// A path that loses large datagrams, from a gateway that sends from another port than the one it listens on.
struct PoorPath {
    listens: Udp,
    sends: Udp,
}

#[async_trait]
impl Transport for PoorPath {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.listens.receive(batch).await
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        batch.retain(|packet| packet.data.len() <= 1400);
        self.sends.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.listens.local_address()
    }
}

/// Probes a gateway, which believes itself registered unless `provision` says otherwise, and gives the output.
async fn contact(
    transport: impl Transport,
    flags: &[&str],
    provision: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
) -> String {
    let (address, listen) = (transport.local_address().to_string(), free_address());
    let builder = SimGateway::builder("<poor.example>".parse::<mgc::message::Mid>().unwrap(), listen);
    let gateway = provision(builder.registers(false)).start(transport).unwrap();
    let mut noticed = gateway.watch();
    let mut probe = mgc(&["probe", "--listen", &listen.to_string(), &address]);
    probe.args(flags);
    let found = printed(&tokio::task::spawn_blocking(move || probe.output().unwrap()).await.unwrap());
    assert_eq!(values(&found, "mid")[1], "<poor.example>");
    assert_eq!((gateway.contexts(), gateway.ephemerals()), (0, 0));
    tokio::time::sleep(Duration::from_millis(50)).await;
    assert!(noticed.try_recv().is_err(), "a phone or an exchange has noticed the probe");
    found
}

async fn udp() -> Udp {
    Udp::bind("127.0.0.1:0").await.unwrap()
}

#[tokio::test]
async fn a_wildcard_whose_reply_is_too_large_is_narrowed() {
    let path = PoorPath { listens: udp().await, sends: udp().await };
    let found = contact(path, &[], |it| it.lines("z{1..150}").lines("odd.name").version(Version::V1)).await;
    assert_eq!(values(&found, "terminations"), ["odd.name", "z{1..150}"]);
    assert_eq!(
        (values(&found, "any_port"), values(&found, "version")),
        (vec!["true".into()], vec!["1".into()])
    );
}

#[tokio::test]
async fn a_reply_in_segments_is_read_whole() {
    let found = contact(udp().await, &[], |it| it.lines("q{1..300}").segment_size(600)).await;
    assert_eq!(values(&found, "terminations"), ["q{1..300}"]);
}

#[tokio::test]
async fn without_wildcards_terminations_are_found_from_common_names_and_from_one_that_is_given() {
    let provision = |it: SimGatewayBuilder| {
        let it = it.lines("aln/{1..2}/{1..12}").trunks("card{007..030}", TrunkKind::wink(Tones::Mf));
        it.lacks(Lack::TerminationWildcard, Refusing::Silence)
    };
    let found = contact(udp().await, &["--terminations", "card010"], provision).await;
    assert_eq!(values(&found, "terminations"), ["aln/{1..2}/{1..12}", "card{007..030}"]);
    assert_eq!(values(&found, "lacks"), ["[termination_wildcard]"]);
}

#[tokio::test]
async fn each_lack_is_named_however_the_gateway_refuses_it() {
    let forms = "several_transactions several_actions several_terminations strict_state keep_active_on_events \
                 embedded_signals idle_guard context_wildcard move";
    let ways = [Refusing::Command(ErrorCode(444)), Refusing::Message(ErrorCode(400)), Refusing::Ignoring];
    for way in ways {
        let provision = |it: SimGatewayBuilder| {
            let it = it.lines("a/{1..4}").trunks("t/{1..4}", TrunkKind::wink(Tones::Mf)).formats([8]);
            let it = it.lacks(Lack::BareChoose, Refusing::Command(ErrorCode(410)));
            forms.split(' ').fold(it, |it, form| it.lacks(form.parse().unwrap(), way))
        };
        let found = contact(udp().await, &[], provision).await;
        assert_eq!(values(&found, "lacks"), [format!("[{}]", forms.replace(' ', ", "))], "{way}");
        assert_eq!([values(&found, "rtp_name"), values(&found, "codecs")], [["rtp/$"], ["[PCMA]"]]);
    }
}

/// A gateway that drops every message with one of these in it.
struct Deaf(Udp, &'static [&'static str]);

#[async_trait]
impl Transport for Deaf {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.0.receive(batch).await?;
        batch
            .retain(|packet| !self.1.iter().any(|text| String::from_utf8_lossy(&packet.data).contains(text)));
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.0.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.0.local_address()
    }
}

#[tokio::test]
async fn without_audits_of_packages_lines_and_trunks_are_told_apart_by_their_events() {
    let provision =
        |it: SimGatewayBuilder| it.lines("ds/{1..4}").trunks("aln/{1..4}", TrunkKind::wink(Tones::Mf));
    let found = contact(Deaf(udp().await, &["AT{PG}"]), &[], provision).await;
    let (trunks, lines) = found.split_once("[[lines]]").unwrap();
    assert_eq!(
        [values(trunks, "terminations"), values(lines, "terminations")],
        [["aln/{1..4}"], ["ds/{1..4}"]]
    );
    assert!(found.contains("It does not list its packages"), "{found}");
}

#[tokio::test]
async fn a_gateway_with_no_audits_at_all_gets_the_plain_dialect() {
    let provision = |it: SimGatewayBuilder| it.lines("A{4444..4445}").registers(true);
    let found = contact(Deaf(udp().await, &["AV="]), &[], provision).await;
    assert_eq!(values(&found, "terminations").concat().to_uppercase(), "A{4444..4445}");
    assert_eq!(values(&found, "dialect"), ["plain"]);
}
