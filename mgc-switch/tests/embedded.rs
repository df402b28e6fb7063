//! The switch within another program.

use mgc::{Shutdown, Udp};
use mgc_sim::{Phone, R2Call, R2Variant, SimGateway, Tone, Tones, TrunkKind};
use mgc_switch::{Config, Reports, Switch};

/// The lines 21 to 23 with these keys, a DTMF trunk for numbers with 00, and a Brazilian one that refuses collect calls.
async fn start(keys: &str) -> (Switch, Reports, SimGateway, [Phone; 3]) {
    let socket = Udp::bind("127.0.0.1:0").await.unwrap();
    let address = mgc::transport::Transport::local_address(&socket);
    let file = format!(
        "controller = {{ listen = '127.0.0.1:0', mid = '<switch>' }}
         gateway = [{{ name = 'office', mid = '<office>', address = '{address}' }}]
         route = [{{ prefix = '00', trunks = 'abroad' }}]
         trunks = [
           {{ name = 'abroad', gateway = 'office', terminations = 'ds/1', digits = 'dtmf' }},
           {{ name = 'city', gateway = 'office', terminations = 'e1/1', signalling = 'r2', variant = 'brazil', collect_calls = 'refuse' }},
         ]
         [[lines]]
         gateway = 'office'
         terminations = 'aln/{{1..3}}'
         first_number = '21'
         {keys}"
    );
    let (switch, reports) = Switch::start(&Config::parse("switch.toml", file).unwrap()).await.unwrap();
    let mid: mgc::message::Mid = "<office>".parse().unwrap();
    let gateway = SimGateway::builder(mid, switch.controller().local_address()).lines("aln/{1..3}");
    let gateway =
        gateway.trunks("ds/1", TrunkKind::wink(Tones::Dtmf)).trunks("e1/1", TrunkKind::r2(R2Variant::Brazil));
    let gateway = gateway.start(socket).unwrap();
    let phones = ["aln/1", "aln/2", "aln/3"].map(|id| gateway.phone(id).unwrap());
    (switch, reports, gateway, phones)
}

async fn dial(phone: &Phone, number: &str) {
    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await.unwrap();
    phone.dial(number);
}

#[tokio::test]
async fn a_switch_reports_each_call_and_its_reports_end_when_it_stops() {
    let (switch, mut reports, _gateway, [caller, called, _]) = start("").await;
    dial(&caller, "22").await;
    called.until(|it| it.is_ringing()).await.unwrap();
    switch.stop(Shutdown::ClearCalls).await.unwrap();

    let mut calls = Vec::new();
    while let Some(report) = reports.next().await {
        calls.extend((report["event"] == "call").then_some(report));
    }
    let [call] = &calls[..] else { panic!("{calls:?}") };
    assert!(call["calling"] == "21" && call["called"] == "22" && call["answered"] == false, "{call}");
}

#[tokio::test]
async fn lamps_and_texts_are_sent_whenever_the_gateway_comes_into_service() {
    let (_switch, _reports, gateway, phones) =
        start("message_waiting = ['22']\ndisplay_text = 'Welcome'").await;
    for round in 1..=2 {
        for phone in &phones {
            phone.until(|it| it.blocks().len() == 2 * round).await.unwrap();
            assert!(phone.blocks()[2 * round - 1].windows(7).any(|it| it == b"Welcome"));
        }
        assert_eq!(phones.each_ref().map(|it| it.display().message_waiting), [false, true, false]);
        gateway.reboot();
    }
}

#[tokio::test]
async fn a_group_has_its_name_and_rings_differently_for_lines_and_trunks() {
    let keys = "ring_pattern = 2\ntrunk_ring_pattern = 3\ncaller_id = 'mdmf'\ncaller_name = 'Desk'";
    let (_switch, _reports, gateway, [caller, called, third]) = start(keys).await;
    dial(&caller, "22").await;
    gateway.exchange("e1/1").unwrap().call_r2(R2Call::to("23"));
    called
        .until(|it| it.ring_pattern() == Some(2) && it.display().name.as_deref() == Some("Desk"))
        .await
        .unwrap();
    third.until(|it| it.ring_pattern() == Some(3)).await.unwrap();
}

#[tokio::test]
async fn with_overlap_a_lines_digits_go_out_while_it_dials() {
    let (_switch, _reports, gateway, [caller, ..]) = start("overlap = '00xx'").await;
    let far = gateway.exchange("ds/1").unwrap();
    dial(&caller, "0044").await;
    far.until(|it| it.received() == "0044").await.unwrap();
    caller.dial("20");
    far.until(|it| it.received() == "004420").await.unwrap();
}

#[tokio::test]
async fn a_collect_call_that_is_refused_is_reported_and_a_group_can_answer_twice() {
    let (_switch, mut reports, gateway, [caller, called, _]) = start("double_answer = true").await;
    dial(&caller, "").await;
    let far = gateway.exchange("e1/1").unwrap();
    far.call_r2(R2Call::to("22").from("42").category(8));
    let mut next_call = async || loop {
        let report = reports.next().await.unwrap();
        if report["event"] == "call" {
            break report;
        }
    };
    let call = next_call().await;
    assert!(call["calling"] == "42" && call["called"] == "22" && call["answered"] == false, "{call}");
    far.until(|it| it.is_idle()).await.unwrap();

    far.call_r2(R2Call::to("22").collect());
    called.until(Phone::is_ringing).await.unwrap();
    called.off_hook();
    far.until(|it| it.is_idle()).await.unwrap();
}

#[tokio::test]
async fn keys_that_cannot_work_together_are_refused_at_the_start_by_name() {
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = socket.local_addr().unwrap();
    for (keys, key) in [
        ("register = 'overlap', sequence = 'sc2/si'", "`sequence`"),
        ("register = 'generic', variant = 'brazil', immediate_accept = true", "`immediate_accept`"),
        ("register = 'end-to-end', keep_alive_ms = 0", "`keep_alive_ms`"),
    ] {
        let file = format!(
            "controller = {{ listen = '127.0.0.1:0', mid = '<switch>' }}
             gateway = [{{ name = 'g', mid = '<g>', address = '{address}' }}]
             trunks = [{{ name = 't', gateway = 'g', terminations = 'e1/1', signalling = 'r2', {keys} }}]"
        );
        let error = Switch::start(&Config::parse("switch.toml", file).unwrap()).await.unwrap_err();
        assert!(error.to_string().contains(key), "{error}");
    }
}
