//! A controller that is no more than a socket and H.248 text.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::message::{Message, Reply, Transaction};
use mgc_core::text::Reader;
use mgc_core::transport::{MemoryNetwork, MemorySocket, Packet, Transport};
use mgc_sim::{Exchange, Phone, SimGateway, SimGatewayBuilder, Tones, TrunkKind};

pub(crate) fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub(crate) async fn pass(milliseconds: u64) {
    tokio::time::sleep(ms(milliseconds)).await;
}

pub(crate) fn address(host: u8) -> SocketAddr {
    ([127, 0, 0, host], 2944).into()
}

pub(crate) fn builder() -> SimGatewayBuilder {
    SimGateway::builder("<mg>".parse().unwrap(), address(1))
        .lines("aln/{1..4}")
        .trunks("ds/1/{1..4}", TrunkKind::wink(Tones::Mf))
        .trunks("ds/2/1", TrunkKind::immediate(Tones::Dtmf))
        .trunks("ds/3/1", TrunkKind::delay_dial(Tones::Pulse))
        .trunks("ds/4/1", TrunkKind::wink(Tones::Mf).controls_glare(true))
        .seed(7)
}

pub(crate) fn trunk(id: &str) -> (Rig, Exchange) {
    let rig = Rig::new();
    let far = rig.gateway.exchange(id).unwrap();
    (rig, far)
}

pub(crate) fn lifted() -> (Rig, Phone) {
    let rig = Rig::new();
    let phone = rig.gateway.phone("aln/1").unwrap();
    phone.off_hook();
    (rig, phone)
}

pub(crate) struct Rig {
    pub(crate) gateway: SimGateway,
    pub(crate) network: MemoryNetwork,
    socket: MemorySocket,
    inbox: VecDeque<Message>,
    last_id: u32,
}

impl Rig {
    /// A gateway that believes it is registered.
    pub(crate) fn new() -> Self {
        Self::with(builder().registers(false))
    }

    pub(crate) fn with(builder: SimGatewayBuilder) -> Self {
        let network = MemoryNetwork::new();
        let socket = network.bind(address(1));
        let gateway = builder.start(network.bind(address(2))).unwrap();
        Self { gateway, network, socket, inbox: VecDeque::new(), last_id: 1000 }
    }

    /// Another controller of the same gateway.
    pub(crate) fn beside(&self, host: u8) -> Self {
        let (gateway, network) = (self.gateway.clone(), self.network.clone());
        let socket = network.bind(address(host));
        Self { gateway, network, socket, inbox: VecDeque::new(), last_id: 1000 * (1 + u32::from(host)) }
    }

    pub(crate) async fn send(&self, message: impl Into<Vec<u8>>) {
        self.socket.send(&mut vec![Packet::new(address(2), message.into())]).await.unwrap();
    }

    /// The next message. Whatever the gateway sends must itself pass the strict reader.
    pub(crate) async fn receive_within(&mut self, milliseconds: u64) -> Option<Message> {
        if self.inbox.is_empty() {
            let mut batch = Vec::new();
            tokio::time::timeout(ms(milliseconds), self.socket.receive(&mut batch)).await.ok()?.unwrap();
            self.inbox.extend(batch.iter().map(|packet| {
                let text = String::from_utf8_lossy(&packet.data);
                Reader::Strict.decode(&packet.data).unwrap_or_else(|error| panic!("{error} in {text}"))
            }));
        }
        self.inbox.pop_front()
    }

    /// The next message as compact text on one line.
    pub(crate) async fn text(&mut self) -> String {
        self.receive_within(60_000).await.expect("a message").to_string().replacen('\n', " ", 1)
    }

    pub(crate) async fn reply_to(&mut self, actions: &str) -> Reply {
        self.last_id += 1;
        self.send(format!("!/3 <mgc> T={}{{{actions}}}", self.last_id)).await;
        let mut others = Vec::new();
        loop {
            let message = self.receive_within(60_000).await.expect("a reply");
            if let [Transaction::Reply(reply)] = message.transactions() {
                others.into_iter().rev().for_each(|other| self.inbox.push_front(other));
                return reply.clone();
            }
            others.push(message);
        }
    }

    /// The actions of the reply to a request that must succeed.
    pub(crate) async fn ok(&mut self, actions: &str) -> String {
        let reply = self.reply_to(actions).await;
        assert_eq!(reply.first_error(), None, "{actions}");
        reply.actions.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
    }

    /// Modifies a termination in the null context, which must succeed.
    pub(crate) async fn modify(&mut self, id: &str, descriptors: &str) {
        self.ok(&format!("C=-{{MF={id}{{{descriptors}}}}}")).await;
    }

    pub(crate) async fn code(&mut self, actions: &str) -> u16 {
        self.reply_to(actions).await.first_error().map_or(0, |error| error.code.0)
    }

    /// Answers every Notify until there is silence for this long. Gives each as `request id:event{parameters}`.
    pub(crate) async fn events(&mut self, milliseconds: u64) -> Vec<String> {
        let mut events = Vec::new();
        while let Some(message) = self.receive_within(milliseconds).await {
            let [Transaction::Request(request)] = message.transactions() else { panic!("{message}") };
            let (context, command) = (request.actions[0].context, &request.actions[0].commands[0]);
            let observed = command.observed_events().expect("a Notify");
            for event in &observed.events {
                assert!(event.timestamp.is_some(), "{message}");
                let parameters =
                    event.parameters.iter().map(|it| format!("{}={}", it.name, it.value.values()[0]));
                let parameters = parameters.collect::<Vec<_>>().join(",");
                events.push(format!("{}:{}{{{parameters}}}", observed.request_id, event.name));
            }
            let termination = command.termination().unwrap();
            self.send(format!("!/3 <mgc> P={}{{C={context}{{N={termination}}}}}", request.id)).await;
        }
        events
    }
}

pub(crate) const NONE: [&str; 0] = [];
