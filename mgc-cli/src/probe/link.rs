//! The probe's sockets: its requests with their short deadlines, and its replies to the gateways' own.

use std::collections::BTreeMap;
use std::net::{SocketAddr, UdpSocket};
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use mgc::ber::{self, Codec};
use mgc::message::{
    AckRange, Action, Body, Command, ErrorCode, Message, Mid, Reply, Request, SegmentAck, Transaction, Verb,
    Version,
};
use mgc::package::Registry;
use mgc::text::{self, Style};
use mgc::transport::{Packet, TcpConfig};
use mgc_switch::config::Transport;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, sleep_until};

use super::answer::Answer;
use super::arguments::Plan;
use super::peer::Peer;
use crate::failure::{Failure, Status};
use crate::runtime::{self, Stop};

/// The wait for a reply. It is short, because silence is one of the ways in which gateways refuse.
pub(super) const PATIENCE: Duration = Duration::from_millis(1200);
/// The wait after a Pending, and for a command whose reply is needed to undo it.
pub(super) const LONG_PATIENCE: Duration = Duration::from_secs(5);
const MAX_PEERS: usize = 255;
const MAX_SEGMENTS: usize = 4096;

type Socket = Arc<dyn mgc::transport::Transport>;

pub(super) struct Link {
    sockets: Vec<(Transport, Socket)>,
    packets: mpsc::Receiver<(Transport, Packet)>,
    stop: Pin<Box<dyn Future<Output = Stop>>>,
    /// After a signal, only what undoes a change is still sent.
    pub(super) is_interrupted: bool,
    mid: Option<Mid>,
    registry: Registry,
    pub(super) peers: Vec<Peer>,
    /// For a gateway that registers; `None` if only those of `peers` are answered.
    template: Option<Peer>,
    next_id: u32,
    /// The requests that await a reply, by id.
    open: BTreeMap<u32, Open>,
    /// The last thing that came and was of no use, in words.
    pub(super) stray: Option<String>,
}

struct Open {
    peer: usize,
    deadline: Instant,
    latest: Instant,
    segments: BTreeMap<u16, Vec<Action>>,
    last_segment: Option<u16>,
    answer: Option<Answer>,
}

impl Link {
    /// Listens on UDP, and on TCP too if the port is free there.
    pub(super) async fn bind(plan: &Plan) -> Result<Self, Failure> {
        let (sender, packets) = mpsc::channel(1024);
        let (mut sockets, mut address) = (Vec::new(), plan.listen);
        for transport in [Transport::Udp, Transport::Tcp] {
            if plan.template.transport.is_some_and(|only| only != transport) {
                continue;
            }
            let tcp = plan.targets.iter().map(|it| it.address).fold(TcpConfig::default(), TcpConfig::peer);
            let socket: Socket = match transport.listen(address, tcp).await {
                Ok(socket) => socket.into(),
                Err(_) if !sockets.is_empty() => continue,
                Err(error) => {
                    let advice = "stop the controller that has this address, or give another with --listen";
                    return Err(Failure::Other(Status::Failed, format!("{error}; {advice}")));
                }
            };
            address = socket.local_address();
            tokio::spawn(receive(transport, socket.clone(), sender.clone()));
            sockets.push((transport, socket));
        }
        Ok(Self {
            sockets,
            packets,
            stop: Box::pin(runtime::stop_signal()?),
            is_interrupted: false,
            mid: plan.mid.clone(),
            registry: mgc::package::all(),
            peers: plan.targets.clone(),
            template: plan.targets.is_empty().then(|| plan.template.clone()),
            // A gateway still has its replies to the last controller's ids.
            next_id: fastrand::u32(1..1 << 30),
            open: BTreeMap::new(),
            stray: None,
        })
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.sockets[0].1.local_address()
    }

    /// Unless one is given, it is the address by which the system would reach the gateway.
    pub(super) fn mid_for(&self, gateway: SocketAddr) -> Mid {
        let own = self.address();
        let routed = || {
            let socket = UdpSocket::bind((own.ip(), 0)).ok()?;
            socket.connect(gateway).and_then(|()| socket.local_addr()).ok().map(|it| it.ip().to_canonical())
        };
        self.mid.clone().unwrap_or_else(|| Mid::Ip(routed().unwrap_or(own.ip()), Some(own.port())))
    }

    pub(super) fn open(&mut self, peer: usize, actions: Vec<Action>, patience: Duration) -> Request {
        self.next_id += 1;
        let (deadline, latest) = (Instant::now() + patience, Instant::now() + 4 * LONG_PATIENCE);
        let open =
            Open { peer, deadline, latest, segments: BTreeMap::new(), last_segment: None, answer: None };
        self.open.insert(self.next_id, open);
        Request::new(self.next_id, actions)
    }

    /// Ends a request, if it has its answer or its time is over.
    pub(super) fn close(&mut self, id: u32) -> Option<Answer> {
        let is_over = |it: &Open| it.answer.is_some() || Instant::now() >= it.deadline.min(it.latest);
        self.open.get(&id).is_none_or(is_over).then(|| self.abandon(id).unwrap_or(Answer::Silence))
    }

    pub(super) fn abandon(&mut self, id: u32) -> Option<Answer> {
        self.open.remove(&id)?.answer
    }

    pub(super) fn forget_requests(&mut self) {
        self.open.clear();
    }

    /// False if the message cannot be encoded. One that cannot be sent is as good as lost.
    pub(super) async fn send(&mut self, to: Envelope, peer: usize, transactions: Vec<Transaction>) -> bool {
        let mid = self.mid_for(to.address);
        let message = Message::new(to.version, self.mid.insert(mid).clone(), transactions);
        let peer = &self.peers[peer];
        let data = if to.is_binary {
            Codec::new(&self.registry, &peer.names).encode(&message).ok()
        } else {
            Some(text::encode(&message, Style::COMPACT.braces_on_empty_signals(peer.braces_on_empty_signals)))
        };
        let socket = self.sockets.iter().find(|(transport, _)| *transport == to.transport);
        let Some((data, (_, socket))) = data.zip(socket) else { return false };
        if let Err(error) = socket.send(&mut vec![Packet::new(to.address, data)]).await {
            self.stray.get_or_insert(format!("sending to {} has failed: {error}", to.address));
        }
        true
    }

    /// Handles the next message, unless the time comes first.
    pub(super) async fn turn(&mut self, until: Instant) {
        tokio::select! {
            biased;
            _ = &mut self.stop, if !self.is_interrupted => self.is_interrupted = true,
            Some((transport, packet)) = self.packets.recv() => {
                if let Err(what) = self.take(transport, &packet).await {
                    self.stray = Some(format!("{} has sent {what}", packet.peer));
                }
            }
            () = sleep_until(until) => {}
        }
    }

    fn decode(&self, packet: &Packet) -> Result<Message, String> {
        if !ber::is_binary(&packet.data) {
            let intact = |error: text::DecodeError| {
                let whole = error.intact().filter(|it| !it.transactions().is_empty());
                whole.cloned().ok_or_else(|| error.to_string())
            };
            return text::decode(&packet.data).or_else(intact);
        }
        let sender = ber::sender(&packet.data);
        let peer = self.peers.iter().find(|it| it.address == packet.peer || it.mid == sender);
        let names = peer.map(|it| it.names.clone()).unwrap_or_default();
        Codec::new(&self.registry, &names).decode(&packet.data).map_err(|error| error.to_string())
    }

    /// The peer that has sent a message. Several may share a host, and one may use several ports.
    fn sender(&mut self, from: SocketAddr, message: &Message) -> Result<usize, String> {
        let (mid, transactions) = (&message.mid, message.transactions());
        let replied = transactions.iter().find_map(|it| match it {
            Transaction::Reply(reply) => self.open.get(&reply.id).map(|open| open.peer),
            _ => None,
        });
        let is_on_host = |index: &usize| self.peers[*index].address.ip() == from.ip();
        let find = |is_it: &dyn Fn(&Peer) -> bool| self.peers.iter().position(is_it).filter(is_on_host);
        let known = (replied.filter(is_on_host))
            .or_else(|| find(&|it| it.address == from))
            .or_else(|| find(&|it| it.mid.as_ref() == Some(mid)))
            .or_else(|| find(&|it| Some(it.address) == mid.socket_address()));
        let mut requests = transactions.iter().filter_map(|it| match it {
            Transaction::Request(request) => Some(request.actions.iter().flat_map(|it| &it.commands)),
            _ => None,
        });
        let is_gateways = |it: &Command| matches!(it.verb, Verb::ServiceChange | Verb::Notify);
        if !requests.clone().flatten().all(is_gateways) {
            return Err("commands that only a controller sends".into());
        }
        let is_free =
            self.peers.len() < MAX_PEERS && self.peers.iter().all(|it| it.mid.as_ref() != Some(mid));
        match (known, &self.template) {
            (Some(index), _) => Ok(index),
            (None, Some(template)) if is_free && requests.next().is_some() => {
                self.peers.push(Peer { address: from, ..template.clone() });
                Ok(self.peers.len() - 1)
            }
            _ => Err(format!("a message as {mid}, which was not expected from there")),
        }
    }

    async fn take(&mut self, transport: Transport, packet: &Packet) -> Result<(), String> {
        let message = self.decode(packet).map_err(|error| format!("what is not H.248 ({error})"))?;
        let index = self.sender(packet.peer, &message)?;
        let (peer, is_binary) = (&mut self.peers[index], ber::is_binary(&packet.data));
        if !peer.is_heard && message.transactions().iter().any(|it| matches!(it, Transaction::Request(_))) {
            peer.version = message.version.clamp(Version::V1, Version::V3);
        }
        (peer.is_heard, peer.mid, peer.replies_in) =
            (true, Some(message.mid), message.version.max(Version::V1));
        (peer.transport, peer.is_binary) = (Some(transport), Some(is_binary));
        peer.ports.insert(packet.peer.port());
        let transactions = match message.body {
            Body::Transactions(transactions) => transactions,
            // It names no request, and a gateway answers in order.
            Body::Error(error) => {
                let oldest = self.open.iter().find(|(_, it)| it.peer == index && it.answer.is_none());
                oldest.map(|(id, _)| Transaction::Reply(Reply::error(*id, error))).into_iter().collect()
            }
        };
        let back = Envelope { address: packet.peer, transport, is_binary, version: message.version };
        for transaction in transactions {
            for response in self.respond(index, transaction, back) {
                self.send(back, index, vec![response]).await;
            }
        }
        Ok(())
    }

    fn respond(&mut self, index: usize, transaction: Transaction, from: Envelope) -> Vec<Transaction> {
        let (peer, mut responses) = (&mut self.peers[index], Vec::new());
        match transaction {
            Transaction::Request(request) => {
                let accept = |action: &Action| {
                    let replies = action.commands.iter().map(|command| peer.accept(command, from.version));
                    replies.fold(Action::new(action.context), Action::with)
                };
                responses.push(Transaction::Reply(Reply::new(
                    request.id,
                    request.actions.iter().map(accept).collect(),
                )));
            }
            Transaction::Pending(id) => {
                self.open.entry(id).and_modify(|open| open.deadline = Instant::now() + LONG_PATIENCE);
            }
            Transaction::Reply(reply) => {
                let id = reply.id;
                responses
                    .extend(reply.segment.map(|segment| Transaction::SegmentAck(SegmentAck { id, segment })));
                if reply.ack_required && reply.segment.is_none_or(|it| it.last) {
                    responses.push(Transaction::Ack(vec![AckRange { first: id, last: id }]));
                }
                let code = reply.first_error().map(|error| error.code);
                peer.awaits_registration = peer.registration.is_none() && code == Some(ErrorCode(505));
                if let Some(open) =
                    self.open.get_mut(&id).filter(|it| it.peer == index && it.answer.is_none())
                {
                    open.take(reply);
                }
            }
            _ => {}
        }
        responses
    }
}

impl Open {
    fn take(&mut self, mut reply: Reply) {
        if let Some(segment) = reply.segment.filter(|it| usize::from(it.number) <= MAX_SEGMENTS) {
            self.segments.insert(segment.number, reply.actions);
            self.last_segment = self.last_segment.or(segment.last.then_some(segment.number));
            self.deadline = self.deadline.max(Instant::now() + PATIENCE);
            if self.last_segment.is_none_or(|last| self.segments.len() < last.into()) {
                return;
            }
            reply.actions = std::mem::take(&mut self.segments).into_values().flatten().collect();
        }
        self.answer = Some(Answer::Reply(reply));
    }
}

async fn receive(
    transport: Transport,
    socket: Socket,
    packets: mpsc::Sender<(Transport, Packet)>,
) -> Option<()> {
    let mut batch = Vec::new();
    loop {
        if socket.receive(&mut batch).await.is_err() {
            sleep(Duration::from_millis(10)).await;
        }
        for packet in batch.drain(..) {
            packets.send((transport, packet)).await.ok()?;
        }
    }
}

/// Where and how a message is sent.
#[derive(Clone, Copy)]
pub(super) struct Envelope {
    pub(super) address: SocketAddr,
    pub(super) transport: Transport,
    pub(super) is_binary: bool,
    pub(super) version: Version,
}
