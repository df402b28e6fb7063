//! The switch within another program.

use mgc::{Shutdown, Udp};
use mgc_sim::{SimGateway, Tone};
use mgc_switch::{Config, Switch};

#[tokio::test]
async fn a_switch_reports_each_call_and_its_reports_end_when_it_stops() {
    let socket = Udp::bind("127.0.0.1:0").await.unwrap();
    let address = mgc::transport::Transport::local_address(&socket);
    let file = format!(
        "controller = {{ listen = '127.0.0.1:0', mid = '<switch>' }}
         gateway = [{{ name = 'office', mid = '<office>', address = '{address}' }}]
         lines = [{{ gateway = 'office', terminations = 'aln/{{1..2}}', first_number = '21' }}]"
    );
    let (switch, mut reports) = Switch::start(&Config::parse("switch.toml", file).unwrap()).await.unwrap();
    let mid: mgc::message::Mid = "<office>".parse().unwrap();
    let gateway = SimGateway::builder(mid, switch.controller().local_address()).lines("aln/{1..2}");
    let gateway = gateway.start(socket).unwrap();
    let [caller, called] = ["aln/1", "aln/2"].map(|id| gateway.phone(id).unwrap());

    caller.off_hook();
    caller.until(|it| it.tone() == Some(Tone::Dial)).await.unwrap();
    caller.dial("22");
    called.until(|it| it.is_ringing()).await.unwrap();
    switch.stop(Shutdown::ClearCalls).await.unwrap();

    let mut calls = Vec::new();
    while let Some(report) = reports.next().await {
        calls.extend((report["event"] == "call").then_some(report));
    }
    let [call] = &calls[..] else { panic!("{calls:?}") };
    assert!(call["calling"] == "21" && call["called"] == "22" && call["answered"] == false, "{call}");
}
