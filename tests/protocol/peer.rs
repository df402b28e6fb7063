//! A gateway that sends and expects what a test tells it to.

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use mgc::message::{Body, ContextId, Descriptor, Message, Reply, Request, Transaction, Verb};
use mgc::text::{self, Reader};
use mgc::transport::{MemoryNetwork, MemorySocket, Packet, Transport};
use mgc::{
    Address, Call, CallState, Controller, ControllerBuilder, Error, Gateway, GatewayConfig, GatewayEvent,
    GatewayEvents, LineConfig, Lines, Profile,
};
use tokio::time::{Instant, timeout, timeout_at};

pub(crate) const CONTROLLER: &str = "192.0.2.1:2944";
pub(crate) const GATEWAY: &str = "192.0.2.10:2944";
pub(crate) const MID: &str = "[192.0.2.10]:2944";
pub(crate) const COLD_BOOT: &str = "MT=RS,RE=\"901\",V=3";
/// A Notify for a termination that is in no group, so that each execution shows as an event.
pub(crate) const NOTIFY: &str = "C=-{N=x/1{OE=5{al/of}}}";

pub(crate) fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub(crate) fn secs(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub(crate) fn address(text: &str) -> SocketAddr {
    text.parse().unwrap()
}

pub(crate) fn transactions(body: &str) -> Vec<Transaction> {
    text::decode(format!("!/3 mg {body}").as_bytes()).unwrap().transactions().to_vec()
}

pub(crate) fn code(reply: &Reply) -> Option<u16> {
    reply.first_error().map(|error| error.code.0)
}

/// The events that have been published so far.
pub(crate) async fn published(events: &mut GatewayEvents) -> Vec<GatewayEvent> {
    let mut all = Vec::new();
    while let Ok(Some(event)) = timeout(ms(1), events.next()).await {
        all.push(event);
    }
    all
}

pub(crate) struct Peer {
    socket: MemorySocket,
    mid: String,
    pub(crate) version: u8,
    pub(crate) reader: Reader,
    packets: VecDeque<Packet>,
    unread: VecDeque<Transaction>,
    next_id: u32,
    /// The request id of each termination's Events descriptor.
    armed: HashMap<String, u32>,
    /// The context of each termination that is in one.
    pub(crate) placed: HashMap<String, ContextId>,
    last_context: u32,
}

impl Peer {
    pub(crate) fn new(network: &MemoryNetwork, at: &str, mid: &str) -> Self {
        Self {
            socket: network.bind(address(at)),
            mid: mid.into(),
            version: 1,
            reader: Reader::Strict,
            packets: VecDeque::new(),
            unread: VecDeque::new(),
            next_id: 1000,
            armed: HashMap::new(),
            placed: HashMap::new(),
            last_context: 0,
        }
    }

    pub(crate) async fn send_bytes(&self, bytes: &[u8]) {
        self.socket.send(&mut vec![Packet::new(address(CONTROLLER), bytes.to_vec())]).await.unwrap();
    }

    pub(crate) async fn send(&self, body: &str) {
        self.send_bytes(format!("MEGACO/{} {}\n{body}", self.version, self.mid).as_bytes()).await;
    }

    /// The next message, which by default must obey the grammar to the letter.
    pub(crate) async fn message_by(&mut self, deadline: Instant) -> Option<Message> {
        if self.packets.is_empty() {
            let mut batch = Vec::new();
            timeout_at(deadline, self.socket.receive(&mut batch)).await.ok()?.unwrap();
            self.packets.extend(batch);
        }
        let data = self.packets.pop_front()?.data;
        Some(self.reader.decode(&data).unwrap_or_else(|error| panic!("{}\n{error}", data.escape_ascii())))
    }

    pub(crate) async fn message(&mut self) -> Message {
        self.message_by(Instant::now() + secs(60)).await.expect("a message")
    }

    pub(crate) async fn messages_for(&mut self, time: Duration) -> Vec<Message> {
        let (deadline, mut all) = (Instant::now() + time, Vec::new());
        while let Some(message) = self.message_by(deadline).await {
            all.push(message);
        }
        all
    }

    async fn transaction_by(&mut self, deadline: Instant) -> Option<Transaction> {
        while self.unread.is_empty() {
            let message = self.message_by(deadline).await?;
            self.unread.extend(message.transactions().iter().cloned());
        }
        self.unread.pop_front()
    }

    /// Everything that comes within `time`, unanswered.
    pub(crate) async fn listen(&mut self, time: Duration) -> Vec<Transaction> {
        let (deadline, mut all) = (Instant::now() + time, Vec::new());
        while let Some(transaction) = self.transaction_by(deadline).await {
            all.push(transaction);
        }
        all
    }

    /// Exactly these transactions come at once.
    pub(crate) async fn expect(&mut self, body: &str) {
        assert_eq!(self.listen(ms(5)).await, transactions(body));
    }

    pub(crate) async fn expect_silence(&mut self, time: Duration) {
        assert_eq!(self.messages_for(time).await, []);
    }

    /// The code of the next message, which must be nothing but an error.
    pub(crate) async fn message_error(&mut self) -> u16 {
        match self.message().await.body {
            Body::Error(error) => error.code.0,
            other => panic!("not an error: {other:?}"),
        }
    }

    /// The next request; whatever else comes first is dropped.
    pub(crate) async fn request_by(&mut self, deadline: Instant) -> Option<Request> {
        loop {
            if let Transaction::Request(request) = self.transaction_by(deadline).await? {
                return Some(request);
            }
        }
    }

    pub(crate) async fn request(&mut self) -> Request {
        self.request_by(Instant::now() + secs(60)).await.expect("a request")
    }

    /// The id and the time of each request that comes within `time`.
    pub(crate) async fn requests_for(&mut self, time: Duration) -> Vec<(u32, Duration)> {
        let (start, mut all) = (Instant::now(), Vec::new());
        while let Some(request) = self.request_by(start + time).await {
            all.push((request.id, start.elapsed()));
        }
        all
    }

    /// The next reply; whatever else comes first is dropped.
    pub(crate) async fn reply(&mut self) -> Reply {
        let deadline = Instant::now() + secs(1);
        loop {
            if let Transaction::Reply(reply) = self.transaction_by(deadline).await.expect("a reply") {
                return reply;
            }
        }
    }

    /// Answers that every command succeeded.
    pub(crate) async fn accept(&mut self, request: &Request) {
        let mut actions = Vec::new();
        for action in &request.actions {
            let (mut results, mut context) = (Vec::new(), action.context);
            if context == ContextId::CHOOSE {
                self.last_context += 1;
                context = ContextId(self.last_context);
            }
            for command in &action.commands {
                let id = command.termination().unwrap().to_string();
                for descriptor in &command.descriptors {
                    if let Descriptor::Events(events) = descriptor {
                        self.armed.extend(events.request_id.map(|armed| (id.clone(), armed.0)));
                    }
                }
                match command.verb {
                    Verb::Add | Verb::Move => drop(self.placed.insert(id.clone(), context)),
                    Verb::Subtract => {
                        self.placed.retain(|other, at| *at != context || *other != id && id != "*")
                    }
                    _ if action.context == ContextId::ALL => {
                        context = self.placed.get(&id).copied().unwrap_or(ContextId::NULL)
                    }
                    _ => {}
                }
                results.push(format!("{}={id}", command.verb));
            }
            actions.push(format!("C={context}{{{}}}", results.join(",")));
        }
        self.send(&format!("P={}{{{}}}", request.id, actions.join(","))).await;
    }

    /// Accepts every request for `time`, and gives their commands.
    pub(crate) async fn serve(&mut self, time: Duration) -> Vec<String> {
        let (deadline, mut commands) = (Instant::now() + time, Vec::new());
        while let Some(request) = self.request_by(deadline).await {
            commands.extend(request.actions.iter().flat_map(|it| &it.commands).map(ToString::to_string));
            self.accept(&request).await;
        }
        commands
    }

    /// Serves until the controller has nothing more to ask or to acknowledge.
    pub(crate) async fn settle(&mut self) -> Vec<String> {
        self.serve(ms(1100)).await
    }

    /// Sends a request under a fresh id, and gives the reply.
    pub(crate) async fn ask(&mut self, actions: &str) -> Reply {
        self.next_id += 1;
        self.send(&format!("T={}{{{actions}}}", self.next_id)).await;
        let reply = self.reply().await;
        assert_eq!(reply.id, self.next_id);
        reply
    }

    pub(crate) async fn service_change(&mut self, termination: &str, parameters: &str) -> Reply {
        self.ask(&format!("C=-{{SC={termination}{{SV{{{parameters}}}}}}}")).await
    }

    /// Registers as a gateway that has just booted does: in version 1, as transaction 1.
    pub(crate) async fn boot(&mut self, parameters: &str) -> Reply {
        self.version = 1;
        self.send(&format!("T=1{{C=-{{SC=ROOT{{SV{{{parameters}}}}}}}}}")).await;
        let reply = self.reply().await;
        let agreed = reply.commands().find_map(|result| result.service_change()?.version);
        self.version = agreed.map_or(1, |version| version.0);
        reply
    }

    pub(crate) fn armed(&self, line: &str) -> u32 {
        self.armed[line]
    }

    pub(crate) async fn report(&mut self, line: &str, event: &str) {
        self.ask(&format!("C=-{{N={line}{{OE={}{{{event}}}}}}}", self.armed(line))).await;
        self.settle().await;
    }
}

pub(crate) fn builder(network: &MemoryNetwork) -> ControllerBuilder {
    Controller::builder("<mgc.example.net>").transport(network.bind(address(CONTROLLER))).seed(248)
}

/// A controller, one gateway, and the peer that plays it.
pub(crate) struct Rig {
    pub(crate) network: MemoryNetwork,
    pub(crate) controller: Controller,
    pub(crate) gateway: Gateway,
    pub(crate) peer: Peer,
}

impl Rig {
    /// The gateway has been added, and has said nothing yet.
    pub(crate) fn unregistered(change: impl FnOnce(&mut Profile)) -> Self {
        let (network, mut profile) = (MemoryNetwork::new(), Profile::default());
        profile.audits_packages = false;
        change(&mut profile);
        let peer = Peer::new(&network, GATEWAY, MID);
        let controller = builder(&network).start().unwrap();
        let gateway = controller.add_gateway(GatewayConfig::new(MID).unwrap().profile(profile)).unwrap();
        Self { network, controller, gateway, peer }
    }

    pub(crate) async fn with_profile(change: impl FnOnce(&mut Profile)) -> Self {
        let mut rig = Self::unregistered(change);
        rig.peer.request().await;
        rig.peer.boot(COLD_BOOT).await;
        rig
    }

    /// The gateway has registered with version 3.
    pub(crate) async fn new() -> Self {
        Self::with_profile(|_| {}).await
    }

    pub(crate) fn transact(&self, actions: &str) -> impl Future<Output = Result<Reply, Error>> + use<> {
        self.gateway.transact(text::decode_actions(actions).unwrap())
    }

    /// Attaches `a/1` to `a/12`, and lets them be set up.
    pub(crate) async fn lines(&mut self) -> Lines {
        let lines = Lines::attach(&self.gateway, "a/{1..12}", LineConfig::new("xxxx").unwrap()).unwrap();
        self.peer.settle().await;
        lines
    }

    pub(crate) async fn ring(&mut self, lines: &Lines, line: &str) -> Call {
        let call = lines.ring(&line.parse().unwrap(), Address::new("1000".parse().unwrap()));
        self.peer.settle().await;
        call
    }

    /// Whether a new call gets as far as ringing the line.
    pub(crate) async fn rings(&mut self, lines: &Lines, line: &str) -> bool {
        let rings = is_up(&self.ring(lines, line).await);
        self.peer.settle().await;
        rings
    }

    pub(crate) async fn answered(&mut self, lines: &Lines, line: &str) -> Call {
        let call = self.ring(lines, line).await;
        self.peer.report(line, "al/of").await;
        assert_eq!(call.state(), CallState::Answered);
        call
    }

    /// `a/1` and `a/2`, talking in one context.
    pub(crate) async fn conversation(&mut self, lines: &Lines) -> [Call; 2] {
        let calls = [self.answered(lines, "a/1").await, self.answered(lines, "a/2").await];
        let (joined, _) = tokio::join!(calls[0].join(&calls[1]), self.peer.settle());
        joined.unwrap();
        calls
    }
}

pub(crate) fn is_up(call: &Call) -> bool {
    call.record().release.is_none()
}
