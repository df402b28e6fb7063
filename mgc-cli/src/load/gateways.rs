//! The simulator's process. It takes orders on stdin, and ends when that is closed.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use mgc::message::TerminationId;
use mgc::transport::{MemoryNetwork, MemorySocket, Packet, Transport};
use mgc_sim::{Behaviour, Phone, SimError, SimGateway, Tones, TrunkKind};
use mgc_switch::config::Transport as Kind;
use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::arguments::{Arguments, Carrier};
use super::callers::Callers;
use super::layout::{self, Layout};
use super::pipe::{Frame, Order, TICK, Tally};
use crate::failure::{Failure, Status};
use crate::sockets;

pub(super) async fn serve(
    arguments: &Arguments,
    layout: Layout,
    controller: SocketAddr,
) -> Result<Status, Failure> {
    let (network, is_simulated) = (MemoryNetwork::new(), arguments.transport == Carrier::Memory);
    let stand_in = StandIn::start(network.bind(controller));
    let (mut gateways, mut phones) = (Vec::new(), Vec::new());
    for index in 0..layout.gateways as usize {
        let transport = match is_simulated {
            true => Box::new(network.bind(layout::memory_address(index))),
            false => sockets::for_gateway(Kind::Udp, (Ipv4Addr::LOCALHOST, 0).into(), controller).await?,
        };
        gateways.push(start(layout, index, controller, transport, &mut phones)?);
    }
    let callers =
        Callers::new(phones, (!arguments.crash).then(|| Duration::from_secs(arguments.hold.into())));
    let obey = |order| match order {
        Order::Introduce => {
            Tally { addresses: gateways.iter().map(SimGateway::local_address).collect(), ..Tally::default() }
        }
        Order::Call => {
            tokio::spawn(callers.clone().place(arguments.calls, arguments.rate));
            callers.count()
        }
        Order::Count => callers.count(),
        Order::HangUp => {
            callers.hang_up();
            callers.count()
        }
        Order::Conclude => Tally {
            contexts: gateways.iter().map(SimGateway::contexts).sum(),
            rtp_terminations: gateways.iter().map(SimGateway::ephemerals).sum(),
            ..callers.conclude()
        },
    };
    loop {
        // Simulated time stands still while the thread is blocked, and real time must not.
        let read = || Frame::<Order>::read(&mut io::stdin().lock());
        let frame = if is_simulated {
            read()
        } else {
            spawn_blocking(read).await.unwrap_or_else(|panic| Err(io::Error::other(panic)))
        };
        let Ok(mut frame) = frame else { return Ok(Status::Success) };
        if is_simulated {
            stand_in.socket.send(&mut frame.packets).await.map_err(Failure::System)?;
            sleep(TICK).await;
        }
        let answer = Frame { note: frame.note.map(obey), packets: stand_in.take() };
        answer.write(&mut io::stdout().lock()).map_err(Failure::Output)?;
    }
}

fn start(
    layout: Layout,
    index: usize,
    controller: SocketAddr,
    transport: Box<dyn Transport>,
    phones: &mut Vec<Phone>,
) -> Result<SimGateway, SimError> {
    let builder = SimGateway::builder(layout::mid(index).parse()?, controller).seed(index as u64);
    if index.is_multiple_of(2) {
        let gateway = builder.lines(layout.lines()).start(transport)?;
        for line in TerminationId::expand(&layout.lines())? {
            phones.push(gateway.phone(line.as_str())?);
        }
        return Ok(gateway);
    }
    let gateway = builder.trunks(layout.circuits(), TrunkKind::wink(Tones::Mf)).start(transport)?;
    let behaviour = Behaviour::default().answers_after(Duration::from_millis(200));
    for circuit in TerminationId::expand(&layout.circuits())? {
        gateway.exchange(circuit.as_str())?.set_behaviour(behaviour.clone());
    }
    Ok(gateway)
}

/// The controller, as the gateways of a memory network see it.
struct StandIn {
    socket: MemorySocket,
    received: Mutex<Vec<Packet>>,
}

impl StandIn {
    fn start(socket: MemorySocket) -> Arc<Self> {
        let stand_in = Arc::new(Self { socket, received: Mutex::default() });
        let this = stand_in.clone();
        tokio::spawn(tokio::task::unconstrained(async move {
            let mut batch = Vec::new();
            while this.socket.receive(&mut batch).await.is_ok() {
                this.received.lock().unwrap_or_else(PoisonError::into_inner).append(&mut batch);
            }
        }));
        stand_in
    }

    fn take(&self) -> Vec<Packet> {
        std::mem::take(&mut self.received.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
