//! What the examples of recovery share: a switch that can be started again, and a call for it to lose.

use std::net::SocketAddr;
use std::time::Duration;

use mgc::recovery::{Block, BlockFormat, Recovery, RecoveryConfig, StandardFormat};
use mgc::transport::Transport;
use mgc::{
    Controller, Digits, Gateway, GatewayConfig, LineConfig, Lines, Signalling, TrunkGroup, Udp, bridge,
};
use mgc_sim::{Behaviour, Exchange, Phone, SimGateway, Tone, Tones, TrunkKind};

pub(crate) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// A controller for an access gateway and a trunking gateway.
pub(crate) struct Switch {
    pub(crate) controller: Controller,
    pub(crate) recovery: Recovery,
    pub(crate) gateways: [Gateway; 2],
    lines: Lines,
    trunks: TrunkGroup,
}

impl Switch {
    /// A standby sends nothing until a gateway turns to it.
    pub(crate) async fn start(
        listen: SocketAddr,
        gateways: [SocketAddr; 2],
        is_standby: bool,
    ) -> Outcome<Self> {
        let mid = |address: SocketAddr| format!("[{}]:{}", address.ip(), address.port());
        let socket = Udp::bind(listen).await?;
        let controller = Controller::builder(&mid(socket.local_address())).transport(socket).start()?;
        // Before anything is attached.
        let recovery = Recovery::start(&controller, RecoveryConfig::default())?;
        let add = |address| controller.add_gateway(GatewayConfig::new(&mid(address))?.passive(is_standby));
        let gateways = [add(gateways[0])?, add(gateways[1])?];
        let lines = Lines::attach(&gateways[0], "aln/1", LineConfig::new("9xxx")?)?;
        let trunks = TrunkGroup::attach(&gateways[1], "ds/1", Signalling::wink(Digits::Mf))?;
        Ok(Self { controller, recovery, gateways, lines, trunks })
    }
}

/// Simulated gateways, with an answered call from a phone on one to an exchange on the other.
pub(crate) struct Network {
    pub(crate) addresses: [SocketAddr; 2],
    pub(crate) gateways: [SimGateway; 2],
    pub(crate) phone: Phone,
    pub(crate) exchange: Exchange,
}

pub(crate) async fn call_in_progress() -> Outcome<(Switch, Network)> {
    let (access, trunking) = (Udp::bind("127.0.0.1:0").await?, Udp::bind("127.0.0.1:0").await?);
    let addresses = [access.local_address(), trunking.local_address()];
    let switch = Switch::start("127.0.0.1:0".parse()?, addresses, false).await?;
    let builder = |index: usize| {
        SimGateway::builder(switch.gateways[index].mid().clone(), switch.controller.local_address())
    };
    let gateways = [
        builder(0).lines("aln/1").start(access)?,
        builder(1).trunks("ds/1", TrunkKind::wink(Tones::Mf)).start(trunking)?,
    ];
    let (phone, exchange) = (gateways[0].phone("aln/1")?, gateways[1].exchange("ds/1")?);
    exchange.set_behaviour(Behaviour::default().answers_after(Duration::from_millis(100)));
    switch.trunks.ready().await?;

    phone.off_hook();
    phone.until(|it| it.tone() == Some(Tone::Dial)).await?;
    phone.dial("9123");
    let incoming = switch.lines.incoming().await.ok_or("the controller has stopped")?;
    let outgoing = switch.trunks.dial(incoming.address().clone());
    println!("call {} is being set up", incoming.id());
    tokio::spawn(bridge(incoming, outgoing));
    // Until both gateways have the answer in their blocks.
    while !gateways.iter().zip(["aln/1", "ds/1"]).all(is_answered) {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    Ok((switch, Network { addresses, gateways, phone, exchange }))
}

fn is_answered((gateway, termination): (&SimGateway, &str)) -> bool {
    let block = gateway.data_block(termination).and_then(|octets| StandardFormat.read(&octets).ok());
    matches!(block, Some(Block::Endpoint(calls)) if calls[0].answered_at.is_some())
}
